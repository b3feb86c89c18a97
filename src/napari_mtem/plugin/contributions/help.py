"""The window's help, which needs no network: the keys, the first steps and the glossary."""

from importlib.resources import files

from qtpy.QtGui import QTextTable
from qtpy.QtWidgets import QDialog, QTextBrowser, QVBoxLayout, QWidget

from napari_mtem.io.stored.log import log_path
from napari_mtem.plugin.session.section import text


class Help(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("napari-mtem help")
        self.resize(720, 640)
        self.pages = QTextBrowser()
        self.pages.setMarkdown(files("napari_mtem.plugin").joinpath("help.md").read_text(encoding="utf-8"))
        for table in self.pages.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                style = table.format()
                style.setCellPadding(3)
                table.setFormat(style)
        layout = QVBoxLayout(self)
        layout.addWidget(self.pages)
        layout.addWidget(text(f"The whole manual is in the project's folder docs. The log is {log_path()}"))
