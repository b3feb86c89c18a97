"""The dock widgets of the manifest. All of them show the same workspace."""

import weakref
from collections.abc import Callable
from typing import Any

from magicgui.widgets import Container
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import (
    QAbstractButton,
    QAbstractScrollArea,
    QComboBox,
    QDockWidget,
    QFrame,
    QGraphicsView,
    QScrollArea,
    QSizePolicy,
    QTabBar,
    QTabWidget,
    QTextEdit,
    QWidget,
)

from napari_mtem.plugin.contributions.header import PanelHeader
from napari_mtem.plugin.contributions.status import Status
from napari_mtem.plugin.contributions.wiring import workspace_of
from napari_mtem.plugin.features.exporting.tab import Exporting
from napari_mtem.plugin.features.letters import letters
from napari_mtem.plugin.features.letters.tab import LettersTab
from napari_mtem.plugin.features.manuscript.controls import ManuscriptTable
from napari_mtem.plugin.features.opening.opening import open_new_layers
from napari_mtem.plugin.features.opening.tab import Opening
from napari_mtem.plugin.features.photographs import matching
from napari_mtem.plugin.features.photographs.tab import OtherPhotographs
from napari_mtem.plugin.features.review import correcting
from napari_mtem.plugin.features.review.tab import ReviewTab
from napari_mtem.plugin.features.stages.tab import StagesTab
from napari_mtem.plugin.features.tuning.tab import Tuning
from napari_mtem.plugin.session.app_state import timer
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import LOOK

_WIDTH = 392
_WIDTH_FOR_TEXT = 640
_WIDTH_FOR_A_TABLE, _SHARE_FOR_A_TABLE = 4000, 0.85
_OURS = "mtem dock"


class _CloseWatcher(QObject):
    """A dock's X sends no close event; it only takes the widget out of the window."""

    def __init__(self, widget: QWidget, on_closed: Callable[[], None], on_hidden: Callable[[], None]) -> None:
        super().__init__(widget)
        self._on_closed = on_closed
        self._on_hidden = on_hidden
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ParentChange and watched.parent() is None:
            watched.removeEventFilter(self)
            self._on_closed()
        elif event.type() == QEvent.Type.Hide and (dock := watched.parent()) is not None and dock.isHidden():
            self._on_hidden()
        return False


def _scrolling(section: Section) -> QScrollArea:
    section.margins = (5, 6, 5, 4)
    section.native.layout().addStretch(1)
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(section.native)
    return area


class _Dock(Container):
    """One of our widgets. The controls of the settings are its children, so a script finds them by their names."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(labels=False)
        self.workspace = workspace_of(napari_viewer)

    def _fill(self, sections: list[Section], body: QWidget, has_header: bool = True) -> None:
        """Put a body between the header and the status, and begin to follow the workspace."""
        workspace = self.workspace
        self.status = Status(workspace, advises=has_header)
        self._sections = [*sections, self.status]
        if has_header:
            self.header = PanelHeader(workspace)
            self._sections.insert(0, self.header)
            self.native.layout().addWidget(self.header.native)
        self.margins = (4, 4, 4, 4)
        self.native.setMinimumWidth(_WIDTH)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.native.layout().addWidget(body, 1)
        self.native.layout().addWidget(self.status.native)
        # A clicked control must not keep the keyboard: Space would press it, and a list would eat letters.
        for control in self.native.findChildren(QWidget):
            is_clicked = isinstance(control, QAbstractButton | QComboBox | QAbstractScrollArea | QTabBar | QTabWidget)
            if is_clicked and not isinstance(control, QTextEdit | QGraphicsView):
                control.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        workspace.app.open_docks += 1
        workspace.app.changed.connect(self.refresh)
        workspace.app.progressed.connect(self.status.show_progress)
        self._watcher = _CloseWatcher(self.native, self._detach, self._put_tool_away)
        self.native.setObjectName(_OURS)
        timer(self.native, 0, self._share_a_place, once=True).start()  # napari has yet to dock it
        open_new_layers(workspace)
        self.refresh()

    def _share_a_place(self) -> None:
        """Become a tab beside another of our widgets. Stacked, neither would have room on a small screen."""
        window = self.workspace.app.canvas.window
        own = self.native.parent()
        if not isinstance(own, QDockWidget) or own.isFloating():
            return
        window.resizeDocks([own], [_WIDTH], Qt.Orientation.Horizontal)
        for other in (widget.parent() for widget in window.findChildren(QWidget, _OURS)):
            is_docked = isinstance(other, QDockWidget) and not (other is own or other.isHidden() or other.isFloating())
            if is_docked and window.dockWidgetArea(other) == window.dockWidgetArea(own):
                window.tabifyDockWidget(other, own)
                own.show()
                own.raise_()
                return

    def refresh(self) -> None:
        for section in self._sections:
            section.refresh()

    def _put_tool_away(self) -> None:
        """Put the tool away when the widget is hidden, since nothing on screen would say that a click relabels."""
        app = self.workspace.app
        if app.tool.on_point:
            app.tool = LOOK
            app.announce()

    def _detach(self) -> None:
        self.workspace.app.open_docks -= 1
        self._put_tool_away()
        self.workspace.app.changed.disconnect(self.refresh)
        self.workspace.app.progressed.disconnect(self.status.show_progress)
        for section in self._sections:
            section.stop()


class Panel(_Dock):
    """The main widget, with a tab for each step of the work."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        workspace = self.workspace
        self.opening = Opening(workspace)
        self.tuning = Tuning(workspace, self)
        self.stages = StagesTab(workspace, self)
        self.review = ReviewTab(workspace)
        self.letters = LettersTab(workspace)
        self.exporting = Exporting(workspace)
        self.photographs = OtherPhotographs(workspace)
        self._pages: dict[str, Section] = {
            "Open": self.opening,
            "Tune": self.tuning,
            "Segment": self.stages,
            "Review": self.review,
            "Letters": self.letters,
            "Export": self.exporting,
            matching.TAB: self.photographs,
        }
        self._was_busy = False
        self._lettered: weakref.WeakSet[Session] = weakref.WeakSet()  # the one that the Letters tab has taken up
        self.tabs = QTabWidget()
        self.tabs.tabBar().setStyleSheet("QTabBar::tab { padding-left: 3px; padding-right: 3px }")
        for title, section in self._pages.items():
            self.tabs.addTab(_scrolling(section), title)
        self._fill(list(self._pages.values()), self.tabs)
        self.tabs.currentChanged.connect(self._on_tab_changed)
        workspace.app.open_panels += 1
        workspace.app.tab_wanted.connect(self._show_tab)

    def _detach(self) -> None:
        self.workspace.app.open_panels -= 1
        self.workspace.app.tab_wanted.disconnect(self._show_tab)
        super()._detach()

    def _put_tool_away(self) -> None:
        self.workspace.app.canvas.room.give_back()
        super()._put_tool_away()

    def _show_tab(self, title: str) -> None:
        self.tabs.setCurrentIndex(list(self._pages).index(title))

    @property
    def _is_on_letters(self) -> bool:
        return self.tabs.currentWidget().isAncestorOf(self.letters.native)

    def _on_tab_changed(self, _index: int) -> None:
        app = self.workspace.app
        if self._is_on_letters:
            app.canvas.room.take_for(self.native.parent(), _WIDTH_FOR_TEXT)
        else:
            app.canvas.room.give_back()
        app.announce()

    def _follow_tab(self, session: Session) -> None:
        """Show the letters while their tab is open, and the result on the others."""
        if self._is_on_letters and session not in self._lettered:
            self._lettered = weakref.WeakSet([session])
            letters.enter(session)
        elif not self._is_on_letters and session in self._lettered:
            self._lettered.clear()
            letters.leave(session)

    def refresh(self) -> None:
        session = self.workspace.current
        # A review, or a tool that was taken by its key, must not go on behind another tab.
        is_busy = session is not None and (session.is_reviewing or session.tool in correcting.TOOLS)
        if is_busy and not self._was_busy:
            self._show_tab("Review")
        self._was_busy = is_busy
        if session is not None:
            self._follow_tab(session)
        super().refresh()


class TuningDock(_Dock):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.tuning = Tuning(self.workspace, self)
        self._fill([self.tuning], _scrolling(self.tuning))


class StagesDock(_Dock):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.stages = StagesTab(self.workspace, self)
        self._fill([self.stages], _scrolling(self.stages))


class OtherPhotographsDock(_Dock):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.photographs = OtherPhotographs(self.workspace)
        self._fill([self.photographs], _scrolling(self.photographs))


class SpectraDock(_Dock):
    def __init__(self, napari_viewer: Any) -> None:
        from napari_mtem.plugin.features.tuning.spectra import Spectra  # matplotlib is slow to import

        super().__init__(napari_viewer)
        self.spectra = Spectra(self.workspace)
        self._fill([self.spectra], _scrolling(self.spectra))


class ManuscriptDock(_Dock):
    """While it is on show, it takes most of the window."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.table = ManuscriptTable(self.workspace)
        self._fill([self.table], self.table.native, has_header=False)

    def _share_a_place(self) -> None:
        super()._share_a_place()
        if isinstance(dock := self.native.parent(), QDockWidget):
            # Not at once: the signal also comes while the window is being destroyed.
            dock.visibilityChanged.connect(timer(self.native, 0, self._look_at_visibility, once=True).start)
        self._on_visibility(True)

    def _look_at_visibility(self) -> None:
        self._on_visibility(not self.native.visibleRegion().isEmpty())

    def _on_visibility(self, is_visible: bool) -> None:
        desk = self.table.desk
        if is_visible == desk.is_on_show:
            return
        desk.is_on_show = is_visible
        room = self.workspace.app.canvas.room
        room.give_back()
        if is_visible:
            room.take_for(self.native.parent(), _WIDTH_FOR_A_TABLE, _SHARE_FOR_A_TABLE)
            desk.follow()

    def _detach(self) -> None:
        self._on_visibility(False)
        super()._detach()
