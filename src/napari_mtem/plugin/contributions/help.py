"""The window's help, which needs no network: the keys, the first steps and the glossary."""

from collections.abc import Iterable, Sequence
from importlib.resources import files

from qtpy.QtGui import QTextTable
from qtpy.QtWidgets import QDialog, QTextBrowser, QVBoxLayout, QWidget

from napari_mtem.io.stored.log import log_path
from napari_mtem.plugin.session.tools import Action
from napari_mtem.plugin.session.widgets import text

_KEYS = """# Keys

<!-- scripts/make_docs.py writes this page from the tools and the commands. -->

On a Mac, use Cmd for Ctrl. With a Hebrew keyboard layout, the keys in the same places work.

{}

On the Letters tab, some keys have other uses.

{}
"""


def _table(actions: Iterable[Action]) -> str:
    rows = [f"| {each.key} | {each.title}. {each.about}".rstrip() + " |" for each in actions if each.key]
    return "\n".join(["| Key | What it does |", "|---|---|", *rows])


def keys_page(actions: Sequence[Action]) -> str:
    """Return the page of the keys, as Markdown."""
    return _KEYS.format(*(_table(each for each in actions if each.view == view) for view in (None, "letters")))


class Help(QDialog):
    def __init__(self, parent: QWidget, actions: Sequence[Action]) -> None:
        super().__init__(parent)
        self.setWindowTitle("napari-mtem help")
        self.resize(720, 640)
        self.pages = QTextBrowser()
        first_steps = files("napari_mtem.plugin").joinpath("help.md").read_text(encoding="utf-8")
        self.pages.setMarkdown(f"{keys_page(actions)}\n{first_steps}")
        for table in self.pages.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                style = table.format()
                style.setCellPadding(3)
                table.setFormat(style)
        layout = QVBoxLayout(self)
        layout.addWidget(self.pages)
        layout.addWidget(text(f"The whole manual is in the project's folder docs. The log is {log_path()}"))
