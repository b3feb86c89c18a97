"""A viewer's open fragments and its work list. It outlives the widgets, so closing one loses nothing."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QObject

from napari_mtem.annotation.handing_on import FolderLessons
from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import Entry, Worklist
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.stored.annotation_file import saved_annotations
from napari_mtem.io.stored.user_data import Recovery, read_places, recoveries, remember_name
from napari_mtem.plugin.canvas.band_layers import LayerData, annotation_layers
from napari_mtem.plugin.canvas.fragment_layers import FragmentLayers
from napari_mtem.plugin.session.app_state import AppState, timer
from napari_mtem.plugin.session.prefetcher import Prefetcher
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import LOOK

_AUTOSAVE_MS = 3000


class Workspace(QObject):
    """The open fragments of one viewer, and the list of their folder."""

    def __init__(self, app: AppState) -> None:
        super().__init__(app)
        self.app = app
        self.sessions: list[Session] = []
        self.current: Session | None = None
        self.worklist: Worklist | None = None
        self.prefetcher = Prefetcher(app.runner)
        self.recoveries: list[Recovery] = []
        self._orphans: list[Session] = []
        self._tidying = timer(self, 0, self._clear_orphans, once=True)
        timer(self, _AUTOSAVE_MS, self.autosave).start()
        app.changed.connect(self._mark_stale)
        app.saved.connect(self._on_saved)
        app.canvas.layer_removed.connect(self._on_removed)
        app.canvas.layer_chosen.connect(self._on_chosen)
        self.look_for_recoveries()

    @property
    def session(self) -> Session:
        if self.current is None:
            raise MtemError("Open a fragment first.")
        return self.current

    def add(self, work: Work, entry: Entry, photograph: Any) -> Session:
        return self._start(Session(self.app, work, entry, FragmentLayers(self.app.canvas, work, photograph)))

    def replace_current(self, work: Work, entry: Entry, pictures: list[LayerData]) -> Session:
        """Show other work in place of the current one, in the same layers if they can hold it."""
        old = self.current
        if old is not None and old.layers.can_switch_to(pictures):
            self._forget(old)
            self._orphans.remove(old)
            old.layers.switch_to(work, pictures)
            return self._start(Session(self.app, work, entry, old.layers))
        if old is not None:
            self.close(old)
        return self.add(work, entry, self.app.canvas.add_data(pictures)[0])

    def _start(self, session: Session) -> Session:
        # A forgotten brush would punch a hole where the user means to click, and a forgotten switch holds all up.
        if not self.app.tool.is_kept:
            self.app.tool = LOOK
        self.app.live = True
        self.sessions.append(session)
        self.activate(session)
        session.set_view("result")
        session.arm_tool()
        self.app.canvas.take_keys()
        return session

    def show_anew(self, session: Session, change: Callable[[Work], None]) -> None:
        """Make a change that needs new layers, such as other bands. What is unsaved stays so."""
        session.catch_up()
        session.store.finish_saving()
        was_unsaved = session.store.is_unsaved
        work = session.work
        with work.changed.blocked():
            change(work)
            session.store.discard()
        fresh = self.replace_current(work, session.entry, annotation_layers(work))
        fresh.store.mark_saved(None if was_unsaved else work.state)
        fresh.computing.run()

    def activate(self, session: Session) -> None:
        """Show one fragment and hide the others, since all lie at the same place."""
        if session is self.current:
            return
        if self.current is not None:
            self.current.layers.drop_unfinished()
            self.current.layers.hide()
            self.current.withdraw_notices()
        self.current = session
        session.layers.reveal()
        session.layers.show_best_band()
        session.layers.view.fit(session.work.main_box)
        self.app.announce()

    def close(self, session: Session) -> None:
        """Close a fragment. Unsaved work is autosaved, and offered for recovery."""
        self._forget(session)
        self._clear_orphans()

    def _forget(self, session: Session) -> None:
        session.layers.drop_unfinished()
        session.catch_up()
        session.store.autosave_now()
        session.stop()
        self.sessions.remove(session)
        self._orphans.append(session)
        if self.current is session:
            self.current = None
        self.look_for_recoveries()

    def _clear_orphans(self) -> None:
        while self._orphans:
            self._orphans.pop().layers.remove()
        if self.sessions and self.current is None:
            self.activate(self.sessions[-1])

    def set_user_name(self, name: str) -> None:
        """Verify by this name from now on, in later runs too."""
        self.app.user_name = name
        for session in self.sessions:
            session.work.verifier = name
        remember_name(name)

    def end_drag(self) -> None:
        for session in self.sessions:
            session.computing.end_drag()

    def autosave(self) -> None:
        for session in self.sessions:
            if not session.computing.is_busy:
                session.layers.masks.take_up_direct_edits(shown_only=True)
            session.store.autosave()

    def look_for_recoveries(self) -> None:
        in_use = {session.store.autosave_path for session in self.sessions}
        self.recoveries = [recovery for recovery in recoveries() if recovery.path not in in_use]
        self.app.announce()

    def place_in_list(self) -> int | None:
        home = self.current and self.current.entry.home
        entries = self.worklist.entries if self.worklist else []
        return next((n for n, entry in enumerate(entries) if entry.home == home), None)

    def lessons_for(self, entry: Entry) -> FolderLessons:
        """Return what the saved work beside an entry teaches."""
        listed = self.worklist.entries if self.worklist else []
        if any(each.home == entry.home for each in listed):
            return FolderLessons(each.saved for each in listed if each.saved)
        return FolderLessons(saved_annotations(entry.home.parent) if entry.home else ())

    def _on_saved(self, entry: Entry) -> None:
        places = read_places()
        for listed in [entry, *(self.worklist.entries if self.worklist else [])]:
            if listed.home == entry.home:
                listed.look_up(places)

    def _mark_stale(self) -> None:
        for session in self.sessions:
            session.layers.masks.mark_stale(() if session.computing.is_busy else session.work.state.out_of_date)

    # What the user does in napari's layer list

    def owner_of(self, layer: Any) -> Session | None:
        return next((session for session in self.sessions if session.layers.owns(layer)), None)

    def _on_removed(self, layer: Any) -> None:
        if (session := self.owner_of(layer)) and layer is session.layers.photograph:
            self._forget(session)
            self._tidying.start()  # not now: napari may be in the middle of clearing the list

    def _on_chosen(self, layer: Any) -> None:
        if (session := self.owner_of(layer)) and self.app.canvas.holds(session.layers.photograph):
            self.activate(session)
            if view := session.layers.view_for(layer):
                session.set_view(view)
        self.app.announce()
