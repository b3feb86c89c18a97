import re

import make_docs


def test_the_help_names_every_key(window):
    window.press("Help")
    dialog = window.panel.header.help
    shown = dialog.pages.toPlainText()
    words = set(re.findall(r"[\w+]+", shown.split("First steps")[0]))
    keys = {action.key for action in window.workspace.app.actions if action.key}
    assert dialog.isVisible() and {"Q", "Shift+W", "PageDown"} <= keys <= words and "](" not in shown
    dialog.close()


def test_the_manuals_page_of_keys_is_up_to_date():
    assert make_docs.KEYS.read_text(encoding="utf-8") == make_docs.keys(), "run python scripts/make_docs.py"
