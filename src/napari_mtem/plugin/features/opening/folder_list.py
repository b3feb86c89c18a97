"""The list of a folder's fragments. Thumbnails are made in the background, for the rows in sight only."""

import html
from functools import partial
from typing import Any

from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QColor, QIcon, QPixmap
from qtpy.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from napari_mtem.annotation.thumbnails import Thumbnail, thumbnail_of
from napari_mtem.annotation.worklist import Entry
from napari_mtem.io.files import stamp_of
from napari_mtem.plugin.session.app_state import timer
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.widgets import pixmap_of
from napari_mtem.plugin.session.workspace import Workspace

NAME, STATE, VERIFIED, DOUBT = range(4)
_WIDTHS = {STATE: 76, VERIFIED: 58, DOUBT: 46}
_SIDE, _LARGE_SIDE = 48, 96  # screen pixels; the second is for screens that have two for each
_AT_REST_MS = 60
_LANE = "thumbnail"


def _as_tooltip(words: str) -> str:
    return f"<p>{html.escape(words)}</p>"


class FolderList(QTreeWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._entries: list[Entry] = []
        self._rows: list[list[str]] = []
        self._thumbnails: dict[int, Derived[Thumbnail]] = {}  # by their rows
        self._place: int | None = None
        self.setHeaderLabels(["Fragment", "State", "Verified", "Doubt"])
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setWordWrap(True)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # names of one folder differ at either end
        self.setIconSize(QSize(_SIDE, _SIDE))
        self.setMinimumHeight(110)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        for column, width in _WIDTHS.items():
            self.setColumnWidth(column, width)
        self.setColumnHidden(DOUBT, True)
        blank = QPixmap(_SIDE, _SIDE)
        blank.fill(QColor(0, 0, 0, 0))
        self._blank = QIcon(blank)
        self._resting = timer(self, _AT_REST_MS, self._make_next_thumbnail, once=True)
        self.verticalScrollBar().valueChanged.connect(lambda _: self._resting.start())

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._show_current()
        self._resting.start()

    def stop(self) -> None:
        self._workspace.app.runner.cancel(_LANE)

    def refresh(self) -> None:
        """Bring the rows up to date, and mark the open fragment."""
        worklist = self._workspace.worklist
        entries, passed_over = (worklist.entries, worklist.passed_over) if worklist else (self._entries[:0], {})
        rows = [[e.name, e.state, "", f"{e.record.doubt:.3f}" if e.record else ""] for e in entries]
        if entries is not self._entries and (entries or self._entries):
            self._entries = entries
            self.stop()
            self._thumbnails = {}
            self._place = None
            self.clear()
            self.addTopLevelItems([self._item(cells) for cells in rows])
            self.addTopLevelItems([self._item([path.name, "passed over"], why) for path, why in passed_over.items()])
            self.setColumnHidden(DOUBT, not any(entry.record for entry in entries))
        elif rows != self._rows:
            for number, (old, new) in enumerate(zip(self._rows, rows, strict=True)):
                if old != new:
                    self.topLevelItem(number).setText(STATE, new[STATE])
        self._rows = rows
        place = self._workspace.place_in_list()
        current = self.topLevelItem(-1 if place is None else place)
        if place != self._place or current is not self.currentItem():  # or it would scroll back under the user's hand
            self._place = place
            self.setCurrentItem(current)
            self._show_current()
        self._resting.start()

    def _show_current(self) -> None:
        if (current := self.currentItem()) is not None:
            self.scrollToItem(current)

    def _item(self, cells: list[str], reason: str = "") -> QTreeWidgetItem:
        item = QTreeWidgetItem(cells)
        item.setIcon(NAME, self._blank)
        item.setToolTip(NAME, _as_tooltip(reason or cells[NAME]))
        for column in (NAME, STATE) if reason else ():
            item.setForeground(column, QColor("grey"))
        return item

    def _make_next_thumbnail(self) -> None:
        """Make one, unless other work is under way. The end of any job refreshes the list, which leads back here."""
        runner = self._workspace.app.runner
        first = max(self.indexAt(self.viewport().rect().topLeft()).row(), 0)
        if not (self.isVisible() and runner.is_idle):
            return
        for number in range(first, min(first + self.viewport().height() // _SIDE + 2, len(self._entries))):
            if self._ask_for_thumbnail(number):
                return

    def _ask_for_thumbnail(self, number: int) -> bool:
        """Start on a row's thumbnail, and return whether it needed a new one."""
        entry = self._entries[number]
        thumbnail = self._thumbnails.setdefault(number, Derived(self._workspace.app.runner, _LANE))
        key = entry.saved, entry.saved and stamp_of(entry.saved), entry.state
        show = partial(self._show_thumbnail, self.topLevelItem(number))
        return thumbnail.ask(key, lambda _: thumbnail_of(entry, _LARGE_SIDE), show)

    def _show_thumbnail(self, item: QTreeWidgetItem, thumbnail: Thumbnail) -> None:
        picture, verified = thumbnail
        item.setIcon(NAME, self._blank if picture is None else QIcon(pixmap_of(picture)))
        names = verified.by_name if verified else {}
        item.setText(VERIFIED, "\n".join([f"{int(verified.percent)} %", ", ".join(names)]).strip() if verified else "")
        shares = "; ".join(f"{name}: {percent:g} %" for name, percent in names.items())
        item.setToolTip(VERIFIED, shares and _as_tooltip(shares))
