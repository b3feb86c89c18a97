"""The script chart in a window of its own: the open fragment, and the folder's saved work that has a text."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
from qtpy.QtCore import QPoint, Qt, QUrl
from qtpy.QtGui import QColor, QFont, QFontMetrics, QPainter, QPixmap, QTextDocument
from qtpy.QtWidgets import QApplication, QDialog, QTextBrowser, QVBoxLayout

from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.editing import letter_edits
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.letters.chart import ChartColumn, Example, characters_in, letter_heights
from napari_mtem.core.letters.lettering import Lettering
from napari_mtem.core.rendering.colours import BLUE, VERMILION, rgb
from napari_mtem.core.values.arrays import Array
from napari_mtem.io.exports.chart import chart_file
from napari_mtem.io.exports.markup import escaped
from napari_mtem.io.exports.writing import Outcome, write_file
from napari_mtem.plugin.features.letters import folder_letters, letters
from napari_mtem.plugin.features.letters.state import Letters, Place
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import pixmap_of, row, text
from napari_mtem.plugin.session.workspace import Workspace

_LETTER_HEIGHT = 30  # screen pixels, in the column of middling size
_WIDTH = 470
_COLUMNS_A_PAGE = 4  # so that drawing takes as long for any number of fragments
_HINT = (
    "A click goes to the letter, and one with Shift stars it. A right click drops a bad example, or takes it back. "
    "Red marks a doubtful one."
)
_LABEL_PIXELS = 10


def _picture(example: Example, shows_photograph: bool, height: float) -> Array:
    source = example.photograph if shows_photograph and example.photograph is not None else example.shape
    size = [max(round(side * height), 1) for side in example.size[::-1]]
    picture = np.atleast_3d(cv2.resize(source, size, interpolation=cv2.INTER_AREA)) * np.ones(3, np.uint8)
    picture = np.pad(picture, ((2, 6), (4, 4), (0, 0)), constant_values=255)
    if example.is_doubtful:
        picture[-3:, 3:-3] = rgb(VERMILION)
    return 255 - (255 - picture) // 6 if example.is_dropped else picture


def _labelled(picture: Array, example: Example) -> QPixmap:
    """Return an example with its line's number below it. Its fragment heads the column."""
    label = f"★{example.line_name}" if example.is_starred else example.line_name
    font = QFont()
    font.setPixelSize(_LABEL_PIXELS)
    sides = max(QFontMetrics(font).horizontalAdvance(label) + 4 - picture.shape[1], 0) // 2
    pixmap = pixmap_of(np.pad(picture, ((0, _LABEL_PIXELS + 2), (sides, sides), (0, 0)), constant_values=255))
    painter = QPainter(pixmap)
    painter.setFont(font)
    painter.setPen(QColor(BLUE if example.is_starred else "gray"))
    painter.drawText(pixmap.rect(), Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom, label)
    painter.end()
    return pixmap


def _flip_dropped(place: Place, decisions: Decisions, lettering: Lettering) -> Decisions:
    glyph = lettering.find(*place)
    return letter_edits.dropping(decisions, lettering, [glyph], not glyph.is_dropped) if glyph else decisions


def _flip_starred(place: Place, decisions: Decisions, lettering: Lettering) -> Decisions:
    glyph = lettering.find(*place)
    return letter_edits.starring(decisions, lettering, [glyph], not glyph.is_starred) if glyph else decisions


def _without_doubtful(decisions: Decisions, lettering: Lettering) -> Decisions:
    doubtful = [glyph for glyph in lettering.inked if glyph.is_doubtful and not (glyph.is_dropped or glyph.is_starred)]
    return letter_edits.dropping(decisions, lettering, doubtful, True) if doubtful else decisions


class ScriptChart(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._columns: dict[object, tuple[Entry, ChartColumn]] = {}
        self._page = 0
        self._links: list[tuple[Entry, Place]] = []
        self._open_column: Derived[ChartColumn] = Derived(self.app.runner)
        self.page = QTextBrowser()
        self.page.setOpenLinks(False)
        self.page.setTextInteractionFlags(Qt.TextInteractionFlag.LinksAccessibleByMouse)  # or Shift would select
        self.page.setStyleSheet("QTextBrowser { background: white; color: black }")
        self.page.anchorClicked.connect(self.action(lambda url: self._follow(url.toString())))
        self.page.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.page.customContextMenuRequested.connect(self.action(self._drop_at))
        self.photographs = self.tick("Photographs", "Show them in place of the shapes.", lambda _: self._draw())
        self.dotted = self.tick(
            "Dotted letters", "Show those that the editor was unsure of too.", lambda _: self.open()
        )
        drop = self.button("Drop the doubtful", "In all the columns. Saved work is saved again.", self._drop_doubtful)
        self.add(text(_HINT))
        self.add(self.page)
        self.paging = text()
        earlier = self.button("Earlier fragments", "", partial(self._turn, -1))
        self._pager = row(earlier, self.paging, self.button("Later fragments", "", partial(self._turn, 1)))
        self._pager.hide()
        self.add(self._pager)
        self.add(self.photographs, self.dotted)
        self.add(
            drop,
            self.button("Save as a web page…", "It can be printed.", partial(self._save, "chart.html", "Web pages")),
            self.button("Save as PDF…", "On pages of A4.", partial(self._save, "chart.pdf", "PDF files")),
        )
        self.dialog = QDialog(self.app.canvas.window)
        self.dialog.setWindowTitle("Script chart")
        window = self.app.canvas.window.geometry()
        self.dialog.setGeometry(window.x(), window.y() + 30, _WIDTH, window.height() - 40)  # beside the canvas's middle
        QVBoxLayout(self.dialog).addWidget(self.native)

    def open(self) -> None:
        self._columns = {}
        self._page = 0
        self._open_column.forget()
        self.dialog.show()
        self.dialog.raise_()
        self.refresh()
        others = folder_letters.others_with_work(self.workspace)
        folder_letters.chart_saved_work(self.workspace, others, self.dotted.value, self._put)

    def stop(self) -> None:
        self.app.runner.cancel("chart")
        self._open_column.forget()
        self.dialog.deleteLater()

    def show_session(self, session: Session) -> None:
        state = session.work.state
        shown = Letters.of(session)
        if self.dialog.isVisible() and shown.is_current:
            with_dotted = self.dotted.value

            def make(_: object) -> ChartColumn:
                return folder_letters.column_for(state, with_dotted)

            self._open_column.ask((shown.shown, state.true_ppi), make, partial(self._put, session.entry))

    def _put(self, entry: Entry, column: ChartColumn) -> None:
        key = entry.home or entry.name
        self._columns[key] = entry, column
        self._show_paging()
        if key in self._on_page():
            self._draw()

    def _on_page(self) -> list[object]:
        start = self._page * _COLUMNS_A_PAGE
        return list(islice(self._columns, start, start + _COLUMNS_A_PAGE))

    def _show_paging(self) -> None:
        first = self._page * _COLUMNS_A_PAGE
        self._pager.setVisible(len(self._columns) > _COLUMNS_A_PAGE)
        self.paging.setText(f"{first + 1} to {first + len(self._on_page())} of {len(self._columns)}")

    def _turn(self, pages: int) -> None:
        self._page = (self._page + pages) % math.ceil(len(self._columns) / _COLUMNS_A_PAGE)
        self._show_paging()
        self._draw()

    def _cells(self, document: QTextDocument) -> Iterator[str]:
        """Yield the chart as HTML, and give the document its pictures."""
        shown = [self._columns[key] for key in self._on_page()]
        columns = [column for _, column in shown]
        heights = np.array(letter_heights(columns))
        heights *= _LETTER_HEIGHT / np.median(heights)
        yield '<table border="1" cellspacing="0" cellpadding="4" width="100%" style="color: black"><tr><th width="30">'
        yield from (f"<th>{escaped(column.name)}<br><small>{escaped(column.remarks)}</small>" for column in columns)
        for character in characters_in(columns):
            yield f'<tr><th valign="middle"><font size="6">{escaped(character)}</font>'
            for (entry, column), height in zip(shown, heights, strict=True):
                yield "<td>"
                for example in column.examples.get(character, []):
                    picture = _picture(example, self.photographs.value, height)
                    number = len(self._links)
                    document.addResource(
                        QTextDocument.ResourceType.ImageResource, QUrl(f"e{number}"), _labelled(picture, example)
                    )
                    self._links.append((entry, (example.line, example.rank)))
                    title = escaped(f"{column.name}, {example.label}")
                    yield f'<a href="{number}" title="{title}"><img src="e{number}"></a>'

    def _draw(self) -> None:
        if self._columns:
            scrolled = self.page.verticalScrollBar().value()
            self._links = []
            self.page.setHtml(" ".join(self._cells(self.page.document())))
            self.page.verticalScrollBar().setValue(scrolled)

    def _edit(self, entry: Entry, edit: folder_letters.LetterEdit) -> None:
        folder_letters.edit_letters(self.workspace, entry, edit, self.dotted.value, self._put)

    def _follow(self, link: str) -> None:
        entry, place = self._links[int(link)]
        if QApplication.keyboardModifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._edit(entry, partial(_flip_starred, place))
        else:
            folder_letters.with_letters(self.workspace, entry, partial(letters.go_to, place=place))

    def _drop_at(self, point: QPoint) -> None:
        if link := self.page.anchorAt(point):
            entry, place = self._links[int(link)]
            self._edit(entry, partial(_flip_dropped, place))

    def _drop_doubtful(self) -> None:
        if self.app.wait_for("chart"):
            for entry, _ in list(self._columns.values()):
                self._edit(entry, _without_doubtful)

    def _save(self, name: str, kind: str) -> None:
        if not self.app.wait_for("chart"):
            return
        start = (self.app.last_folder or Path.home()) / name
        path = dialogs.file_to_save(self.dialog, "Save the chart", start, f"{kind} (*{start.suffix})")
        if path is None:
            return
        columns = [column for _, column in self._columns.values()]

        def write(job: Job) -> Outcome:
            return write_file(path, chart_file(columns, path, job))

        def tell(outcome: Outcome) -> None:
            self.app.tell(" ".join([f"Saved the chart as {path}", *outcome.notes]))

        self.app.runner.submit(object(), "Writing the chart", write, tell)
