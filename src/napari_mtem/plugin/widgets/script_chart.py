"""The script chart in a window of its own: the open fragment, and the folder's saved work that has a text."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from qtpy.QtCore import QPoint, Qt, QUrl
from qtpy.QtGui import QTextDocument
from qtpy.QtWidgets import QDialog, QTextBrowser, QVBoxLayout

from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.letters.chart import Column, Example, characters_in, letter_heights
from napari_mtem.core.rendering.colours import VERMILION, rgb
from napari_mtem.core.values.arrays import Array
from napari_mtem.io.exports.chart import as_chart
from napari_mtem.io.exports.markup import escaped
from napari_mtem.io.exports.writing import write_file
from napari_mtem.plugin.actions import dialogs, folder_letters, letters
from napari_mtem.plugin.state.letters import Place
from napari_mtem.plugin.state.session import Session
from napari_mtem.plugin.state.workspace import Workspace
from napari_mtem.plugin.widgets.section import Section, pixmap_of, text

_LETTER_HEIGHT = 30  # screen pixels, in the column of middling size
_WIDTH = 470
_HINT = "A click goes to the letter. A right click drops a bad example, or takes it back. Red marks a doubtful one."


def _picture(example: Example, shows_photograph: bool, height: float) -> Array:
    source = example.photograph if shows_photograph and example.photograph is not None else example.shape
    size = [max(round(side * height), 1) for side in example.size[::-1]]
    picture = np.atleast_3d(cv2.resize(source, size, interpolation=cv2.INTER_AREA)) * np.ones(3, np.uint8)
    picture = np.pad(picture, ((2, 6), (4, 4), (0, 0)), constant_values=255)
    if example.is_doubtful:
        picture[-3:, 3:-3] = rgb(VERMILION)
    return 255 - (255 - picture) // 6 if example.is_dropped else picture


def _flip_dropped(place: Place, session: Session) -> None:
    session.letters.choose(place)
    letters.flip_dropped(session)


class ScriptChart(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._columns: dict[object, tuple[Entry, Column]] = {}
        self._links: list[tuple[Entry, Place]] = []
        self._charted: object = None
        self.page = QTextBrowser()
        self.page.setOpenLinks(False)
        self.page.setStyleSheet("QTextBrowser { background: white; color: black }")
        self.page.anchorClicked.connect(self.action(lambda url: self._follow(url.toString())))
        self.page.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.page.customContextMenuRequested.connect(self.action(self._drop_at))
        self.photographs = self.tick("Photographs", "Show them in place of the shapes.", lambda _: self._draw())
        drop = self.button("Drop the doubtful", "Of the open fragment.", self.on_session(letters.drop_doubtful))
        self.add(text(_HINT))
        self.add(self.page)
        self.add(self.photographs, drop, self.button("Save as a web page…", "It can be printed.", self._save))
        self.dialog = QDialog(self.app.canvas.window)
        self.dialog.setWindowTitle("Script chart")
        window = self.app.canvas.window.geometry()
        self.dialog.setGeometry(window.x(), window.y() + 30, _WIDTH, window.height() - 40)  # beside the canvas's middle
        QVBoxLayout(self.dialog).addWidget(self.native)

    def open(self) -> None:
        self._columns, self._charted = {}, None
        self.dialog.show()
        self.dialog.raise_()
        self.refresh()
        folder_letters.chart_saved_work(self.workspace, folder_letters.others_with_work(self.workspace), self._put)

    def stop(self) -> None:
        self.app.runner.cancel("chart")
        self.dialog.deleteLater()

    def show_session(self, session: Session) -> None:
        work = session.work
        charted = session.letters.shown, work.state.true_ppi
        if self.dialog.isVisible() and session.letters.is_current and charted != self._charted:
            self._charted, state = charted, work.state

            def make(_: object) -> Column:
                return folder_letters.column_for(state)

            session.submit("column", "", make, partial(self._put, session.entry))

    def _put(self, entry: Entry, column: Column) -> None:
        self._columns[entry.home or entry.name] = entry, column
        self._draw()

    def _cells(self, document: QTextDocument) -> Iterator[str]:
        columns = [column for _, column in self._columns.values()]
        heights = np.array(letter_heights(columns))
        heights *= _LETTER_HEIGHT / np.median(heights)
        yield '<table border="1" cellspacing="0" cellpadding="4" width="100%" style="color: black"><tr><th width="30">'
        yield from (f"<th>{escaped(column.name)}<br><small>{column.remarks}</small>" for column in columns)
        for character in characters_in(columns):
            yield f'<tr><th valign="middle"><font size="6">{escaped(character)}</font>'
            for (entry, column), height in zip(self._columns.values(), heights, strict=True):
                yield "<td>"
                for example in column.examples.get(character, []):
                    picture, number = _picture(example, self.photographs.value, height), len(self._links)
                    document.addResource(
                        QTextDocument.ResourceType.ImageResource, QUrl(f"e{number}"), pixmap_of(picture)
                    )
                    self._links.append((entry, (example.line, example.rank)))
                    yield f'<a href="{number}"><img src="e{number}"></a>'

    def _draw(self) -> None:
        if self._columns:
            scrolled, self._links = self.page.verticalScrollBar().value(), []
            self.page.setHtml(" ".join(self._cells(self.page.document())))
            self.page.verticalScrollBar().setValue(scrolled)

    def _follow(self, link: str) -> None:
        entry, place = self._links[int(link)]
        folder_letters.with_letters(self.workspace, entry, partial(letters.go_to, place=place))

    def _drop_at(self, point: QPoint) -> None:
        if link := self.page.anchorAt(point):
            entry, place = self._links[int(link)]
            folder_letters.with_letters(self.workspace, entry, partial(_flip_dropped, place))

    def _save(self) -> None:
        self.app.runner.finish("chart")
        start = (self.app.last_folder or Path.home()) / "chart.html"
        if path := dialogs.file_to_save(self.dialog, "Save the chart", start, "Web pages (*.html)"):
            outcome = write_file(path, as_chart([column for _, column in self._columns.values()]))
            self.app.tell(" ".join([f"Saved the chart as {path}", *outcome.notes]))
