"""The state that all widgets of one viewer share. It outlives them, so closing a widget loses nothing."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from napari.utils.notifications import show_error
from qtpy.QtCore import QEvent, QObject, QTimer, Signal

from napari_mtem.annotation.work import Work
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.segmentation import FINAL_LAYERS, THRESHOLD_LAYERS
from napari_mtem.plugin.actions.correcting import Tools
from napari_mtem.plugin.actions.opening import Opener
from napari_mtem.plugin.actions.recovering import Recoveries
from napari_mtem.plugin.actions.saving import Saver
from napari_mtem.plugin.actions.shortcuts import bind_shortcuts
from napari_mtem.plugin.actions.tuning import Tuner
from napari_mtem.plugin.canvas.band_layers import linked, show_wavelengths
from napari_mtem.plugin.jobs.runner import Runner
from napari_mtem.plugin.jobs.solver_process import SOLVER
from napari_mtem.plugin.state.session import Session

_AUTOSAVE_MS = 3000
_POLL_MS = 10


class Notice(NamedTuple):
    text: str
    is_error: bool = False


class Workspace(QObject):
    changed = Signal()
    progressed = Signal()

    @classmethod
    def of(cls, viewer: Any) -> "Workspace":
        viewer = getattr(viewer, "__wrapped__", viewer)
        return viewer.window._qt_window.findChild(cls) or cls(viewer)

    def __init__(self, viewer: Any) -> None:
        super().__init__(viewer.window._qt_window)
        self.viewer = viewer
        self.sessions: list[Session] = []
        self.current: Session | None = None
        self.live = True
        self.notice: Notice | None = None
        self.open_docks = 0
        self._is_arranging = self._may_close = False
        self._hidden: dict[Session, list[Any]] = {}
        self._announcing = self._timer(0, self._announce, once=True)
        self._polling = self._timer(_POLL_MS, self._poll)
        self._reviewing = self._timer(0, self.review_layers, once=True)
        self._timer(_AUTOSAVE_MS, self.autosave).start()
        self.runner = Runner(self._polling.start, self.fail)
        self.opener, self.saver, self.tuner, self.tools = Opener(self), Saver(self), Tuner(self), Tools(self)
        self.recoveries = Recoveries(self)
        bind_shortcuts(self)
        show_wavelengths(viewer)
        viewer.layers.events.inserted.connect(self._on_inserted)
        viewer.layers.events.removed.connect(self._on_removed)
        viewer.layers.selection.events.active.connect(self._on_selected)
        self.window.installEventFilter(self)
        with contextlib.suppress(OSError):
            SOLVER.start()

    @property
    def window(self) -> Any:
        """Not kept in an attribute: the viewer's key bindings would then keep a closed window alive."""
        return self.parent()

    def _timer(self, milliseconds: int, slot: Callable[[], None], once: bool = False) -> QTimer:
        timer = QTimer(self)
        timer.setInterval(milliseconds)
        timer.setSingleShot(once)
        timer.timeout.connect(slot)
        return timer

    # Telling the widgets and the user

    def announce(self) -> None:
        """The widgets refresh once, when the event loop is next free."""
        self._announcing.start()

    def _announce(self) -> None:
        for session in self.sessions:
            is_busy = session.is_computing or session.work.history.in_stroke
            session.layers.mark_stale(() if is_busy else session.work.state.out_of_date)
        self.changed.emit()

    def _poll(self) -> None:
        before = set(self.runner.jobs().values())
        self.runner.poll()
        if self.runner.is_idle:
            self._polling.stop()
        self.progressed.emit()
        if self.runner.is_idle or before != set(self.runner.jobs().values()):
            self.announce()

    def tell(self, text: str | None) -> None:
        self.notice = Notice(text) if text else None
        self.announce()

    def fail(self, error: MtemError) -> None:
        self.notice = Notice(str(error), is_error=True)
        if not self.open_docks:
            show_error(str(error))
        self.announce()

    @contextlib.contextmanager
    def reporting(self) -> Iterator[None]:
        try:
            yield
        except MtemError as error:
            self.fail(error)

    def cancel(self) -> None:
        for lane, job in self.runner.jobs().items():
            if job.title:
                self.runner.cancel(lane)
        self.tell("Cancelled.")

    # Sessions

    @property
    def session(self) -> Session:
        if self.current is None:
            raise MtemError("Open a fragment first.")
        return self.current

    @contextlib.contextmanager
    def arranging(self) -> Iterator[None]:
        """Layers added, removed or selected meanwhile are our own doing, not the user's."""
        before, self._is_arranging = self._is_arranging, True
        try:
            yield
        finally:
            self._is_arranging = before

    def add(self, work: Work, image: Any) -> Session:
        with self.arranging():
            session = Session(self, work, image)
            self.sessions.append(session)
            if (truth := linked(image.metadata, "truth")) is not None:
                session.set_truth(truth)
            self.activate(session)
            session.set_view("result")
            self.tools.apply()
        return session

    def activate(self, session: Session) -> None:
        """Show one fragment and hide the others, since all lie at the same place."""
        if session is self.current:
            return
        if self.current is not None:
            self._hidden[self.current] = [layer for layer in self.current.own_layers() if layer.visible]
            for layer in self._hidden[self.current]:
                layer.visible = False
        self.current = session
        for layer in self._hidden.pop(session, []):
            layer.visible = True
        self.show_last_band()
        self.viewer.reset_view()
        self.announce()

    def show_last_band(self) -> None:
        """Ink shows best in the infrared."""
        if (fragment := self.session.work.fragment) and self.session.image.ndim == 3:
            self.viewer.dims.set_point(self.viewer.dims.ndim - 3, fragment.pair[1])

    def close(self, session: Session) -> None:
        """Unsaved work is autosaved, and offered for recovery."""
        self._forget(session)
        with self.arranging(), self.viewer.layers.batched_update():  # or napari collects garbage for each
            for layer in session.own_layers():
                self.viewer.layers.remove(layer)
            if self.sessions and self.current is None:
                self.activate(self.sessions[-1])

    def _forget(self, session: Session) -> None:
        session.stop()
        session.store.autosave_now()
        self.sessions.remove(session)
        self._hidden.pop(session, None)
        if self.current is session:
            self.current = None
        self.recoveries.look()
        self.announce()

    def end_drag(self) -> None:
        for session in self.sessions:
            session.end_drag()

    def autosave(self) -> None:
        for session in self.sessions:
            session.store.autosave()

    # What the user does in napari's own controls

    def review_layers(self) -> None:
        """Start work on fragments that the reader opened, and clear away what is left of deleted ones."""
        with self.arranging():
            for layer in list(self.viewer.layers):
                session = linked(layer.metadata, "session")
                if session is not None and session not in self.sessions:
                    self.viewer.layers.remove(layer)
                elif session is None and (fragment := linked(layer.metadata, "fragment")):
                    self.opener.adopt(fragment, layer)
            if self.sessions and self.current is None:
                self.activate(self.sessions[-1])

    def _on_inserted(self) -> None:
        if not self._is_arranging and self.open_docks:
            self._reviewing.start()

    def _on_removed(self, event: Any) -> None:
        session = linked(event.value.metadata, "session")
        if session in self.sessions and event.value is session.image:
            self._forget(session)
            self._reviewing.start()

    def _on_selected(self, event: Any) -> None:
        session = None if event.value is None else linked(event.value.metadata, "session")
        if self._is_arranging or session not in self.sessions or session.image not in self.viewer.layers:
            return
        self.activate(session)
        # A hidden layer cannot be painted, so choosing one shows it.
        key = session.layers.key_of(event.value)
        if key in THRESHOLD_LAYERS and not event.value.visible:
            session.set_view("thresholds")
        elif key == "result" and not event.value.visible:
            session.set_view("result")
        elif key in FINAL_LAYERS and not event.value.visible:
            session.set_view("final")
        self.announce()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Close:
            self._may_close = self.saver.may_leave(list(self.sessions))
            if not self._may_close:
                event.ignore()
                return True
        # napari asks its own question after ours, so only the window's going shows that it has closed.
        elif event.type() == QEvent.Type.Hide and self._may_close and not event.spontaneous():
            for session in self.sessions:
                session.store.discard()
            for lane in self.runner.jobs():
                self.runner.cancel(lane)
        return False
