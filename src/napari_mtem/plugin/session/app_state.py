"""What all the open fragments of a viewer share: the canvas, background work, notices and the user's choices."""

import contextlib
from collections.abc import Callable, Hashable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from qtpy.QtCore import QObject, Qt, QTimer, Signal
from qtpy.QtWidgets import QApplication, QProgressDialog

from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.figure_options import FigureOptions
from napari_mtem.core.values.segmentation import INK
from napari_mtem.io.stored.log import log, log_fault, versions
from napari_mtem.io.stored.profiles import shipped_profiles
from napari_mtem.io.stored.user_data import read_name
from napari_mtem.plugin.canvas.notifications import show_error
from napari_mtem.plugin.canvas.viewer import Canvas
from napari_mtem.plugin.jobs.runner import Runner, give_back_memory
from napari_mtem.plugin.session.feature import Feature
from napari_mtem.plugin.session.tools import LOOK, Action
from napari_mtem.plugin.session.widgets import text

_POLL_MS = 10
_REST_MS = 1000
_PATIENCE = 0.7  # seconds for which the window may simply stand still


class Offer(NamedTuple):
    """A button that goes with a notice."""

    title: str
    take: Callable[[], None]


class Notice(NamedTuple):
    text: str
    is_error: bool = False
    topic: str = ""
    offer: Offer | None = None


def timer(parent: QObject, milliseconds: int, slot: Callable[[], None], once: bool = False) -> QTimer:
    made = QTimer(parent)
    made.setInterval(milliseconds)
    made.setSingleShot(once)
    made.timeout.connect(slot)
    return made


class AppState(QObject):
    """The state of one viewer that belongs to no single fragment."""

    changed = Signal()
    progressed = Signal()
    saved = Signal(object)  # a work list's entry
    tab_wanted = Signal(str)  # by its title

    def __init__(self, canvas: Canvas, features: Sequence[Feature]) -> None:
        super().__init__(canvas)
        self.canvas = canvas
        self.features = features
        self.actions: list[Action] = [LOOK, *(action for feature in features for action in feature.actions)]
        self.notice: Notice | None = None
        self.open_docks = 0
        self.open_panels = 0
        self.live = self.is_learning = True
        self.shows_numbers = False
        name = read_name()
        self.user_name = name or ""
        self.is_introducing = name is None
        self.tool = LOOK
        self.label = INK
        self.figure = FigureOptions()
        self.profiles = list(shipped_profiles().values())
        self.last_folder: Path | None = None
        self.folder_for_saving: Path | None = None  # once the user has chosen another than the bands'
        self._announcing = timer(self, 0, self._announce, once=True)
        self._polling = timer(self, _POLL_MS, self._poll)
        self._resting = timer(self, _REST_MS, give_back_memory, once=True)
        self.runner = Runner(self._polling.start, self.fail)
        canvas.faults.happened.connect(self._on_fault)
        log.info("A window was opened: %s", versions())

    def actions_in(self, place: str) -> list[Action]:
        return [action for action in self.actions if action.place == place]

    def announce(self) -> None:
        """Let the widgets refresh once, when the event loop is next free."""
        self._announcing.start()

    def _announce(self) -> None:
        self.changed.emit()

    def _poll(self) -> None:
        before = set(self.runner.jobs().values())
        self.runner.poll()
        if self.runner.is_idle:
            self._polling.stop()
            self._resting.start()
        self.progressed.emit()
        if self.runner.is_idle or before != set(self.runner.jobs().values()):
            self.announce()

    def tell(self, text: str | None, topic: str = "", offer: Offer | None = None) -> None:
        self.notice = Notice(text, topic=topic, offer=offer) if text else None
        self.announce()

    def mention(self, text: str, topic: str, offer: Offer | None = None) -> None:
        """Show a notice, unless something else is being said."""
        if self.notice is None or self.notice.topic == topic:
            self.tell(text, topic, offer)

    def withdraw(self, topic: str) -> None:
        if self.notice is not None and self.notice.topic == topic:
            self.tell(None)

    def fail(self, error: MtemError) -> None:
        log.warning(error)
        self.notice = Notice(str(error), is_error=True)
        if not self.open_docks:
            show_error(str(error))
        self.announce()

    def _on_fault(self, error: Exception) -> None:
        report = log_fault(error)

        def copy() -> None:
            QApplication.clipboard().setText(report)
            self.tell("The report is on the clipboard. It may name your files. Nothing was sent.")

        told = f"Something went wrong in the plugin ({type(error).__name__}). Save your work, and please report this."
        self.notice = Notice(told, is_error=True, offer=Offer("Copy a bug report", copy))
        self.announce()

    @contextlib.contextmanager
    def reporting(self) -> Iterator[None]:
        try:
            yield
        except MtemError as error:
            self.fail(error)

    @contextlib.contextmanager
    def acting(self) -> Iterator[None]:
        """Wrap what a key or a control does: end any stroke under way, drop the last notice, and report bad input."""
        self.canvas.pointer.end_stroke()
        self.tell(None)
        with self.reporting():
            yield

    def wait_for(self, lane: Hashable) -> bool:
        """Wait until a lane is empty, and return False if the user gives up. A long wait shows its progress."""
        self.runner.finish(lane, _PATIENCE)
        if lane not in self.runner.jobs():
            return True
        dialog = QProgressDialog("", "Cancel", 0, 100, self.canvas.window)
        dialog.setLabel(label := text())
        dialog.setWindowTitle("MTEM")
        dialog.setWindowModality(Qt.WindowModality.ApplicationModal)
        dialog.show()
        while (job := self.runner.jobs().get(lane)) and not dialog.wasCanceled():
            label.setText(job.stage)
            dialog.setValue(min(round(100 * job.share_done), 99))
            QApplication.processEvents()
            self.runner.finish(lane, 2 * _POLL_MS / 1000)
        dialog.hide()
        dialog.deleteLater()
        self.runner.cancel(lane)
        return job is None

    def cancel(self) -> None:
        for lane, job in self.runner.jobs().items():
            if job.title:
                self.runner.cancel(lane)
        self.tell("Cancelled.")
