import re

from napari_mtem.plugin.contributions import wiring


def test_the_help_names_every_key(window):
    window.press("Help")
    dialog = window.panel.header.help
    shown = dialog.pages.toPlainText()
    words = set(re.findall(r"[\w+]+", shown.split("First steps")[0]))
    assert dialog.isVisible() and {*wiring._KEYS, *wiring._LETTER_KEYS, "Q"} <= words and "](" not in shown
    dialog.close()
