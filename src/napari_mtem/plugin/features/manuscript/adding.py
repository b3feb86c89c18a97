"""Bringing fragments onto the table, and going from the table to a fragment's own work."""

import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractItemView, QLineEdit, QListWidget

from napari_mtem.annotation.cutting_out import mm_a_pixel_of
from napari_mtem.annotation.manuscript.fragments import OpenWork
from napari_mtem.annotation.manuscript.table_work import NewFragment
from napari_mtem.annotation.storage import write_annotation
from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.cuts.control import Unreported
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.stored.saved_file import SavedFile
from napari_mtem.io.stored.user_data import read_places
from napari_mtem.plugin.features.manuscript.desk import WIDGET, Desk, open_work_of
from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.features.photographs import matching
from napari_mtem.plugin.features.photographs.underlay import Underlay
from napari_mtem.plugin.features.review import teaching
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session import dialogs, saving
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command
from napari_mtem.plugin.session.widgets import text
from napari_mtem.plugin.session.workspace import Workspace

_WIDTH = 190


def _free_label(desk: Desk) -> str:
    taken = {placement.label for placement in desk.work.layout.placements}
    labels = (f"frg. {number}" for number in count(len(taken) + 1))
    return next(label for label in labels if label not in taken)


def _session_for(workspace: Workspace, entry: Entry) -> Session | None:
    return next(
        (
            each
            for each in workspace.sessions
            if each.entry is entry or entry.home in (each.entry.home, each.store.path)
        ),
        None,
    )


def add_entries(desk: Desk, entries: Sequence[Entry], pieces: Sequence[int], errors: tuple[str, ...] = ()) -> None:
    """Add some entries one after another in the background, whole or by their pieces. One with no work gets some."""
    if not entries:
        if errors:
            more = f" And {len(errors) - 1} more could not be added." if len(errors) > 1 else ""
            raise MtemError(f"{errors[0]}{more}")
        return
    entry = entries[0]
    session = _session_for(desk.workspace, entry)
    if session:
        session.settled_state()
        if session.store.path is None and not saving.save_now(session):
            return
    opened = (open_work_of(session), session.store.path) if session else None
    wanted: Sequence[int | None] = pieces or (None,)
    hand_on = teaching.handing_on(desk.workspace, entry)

    def saved_work(job: Job) -> tuple[OpenWork, Path | None]:
        work = entry.look_up(read_places()).open() if entry.source or entry.record else entry.open()
        hand_on(work)
        state = work.up_to_date(Unreported(job))
        if work.file is None and entry.home:
            mm_a_pixel_of(state)
            state.lettering(Unreported(job))
            work.file = write_annotation(state, entry.home, replacing=SavedFile(entry.home, None))
        return OpenWork(state, work.file and work.file.checksum), work.saved_at

    def cut_out(job: Job) -> list[NewFragment] | MtemError:
        try:
            work, path = opened or saved_work(job)
            return [NewFragment.of(work, path, "new", piece, Unreported(job)) for piece in wanted]
        except MtemError as error:
            return error

    def lay_down(outcome: list[NewFragment] | MtemError) -> None:
        failures = [str(outcome)] if isinstance(outcome, MtemError) else []
        for new in [] if isinstance(outcome, MtemError) else outcome:
            try:
                desk.work.add(new._replace(placement=new.placement.replace(label=_free_label(desk))), entry.name)
            except MtemError as error:
                failures.append(str(error))
        desk.app.saved.emit(entry)
        desk.wants_all_in_view.emit()
        add_entries(desk, entries[1:], pieces, (*errors, *failures))

    desk.app.runner.submit((desk, "adding"), f"Adding {entry.name}", cut_out, lay_down)


def open_fragment(desk: Desk, number: int) -> None:
    """Show a fragment's own work in the panel. If that is missing, ask where it is."""
    app = desk.app
    placement = desk.table.placements[number]
    path = Path(placement.work)
    if number in desk.table.missing and not desk.session_of(path):
        question = desk.table.missing[number]
        answers = ["Say where it is…", "Open it"] if path.is_file() else ["Say where it is…"]
        answer = dialogs.ask(app.canvas.window, question, answers)
        if answer != "Open it":
            title = f"The saved work of {placement.label}"
            if answer and (
                found := dialogs.file_to_open(app.canvas.window, title, app.last_folder, dialogs.ANNOTATIONS)
            ):
                desk.work.find_work(number, found)
            return

    def look_at_piece(session: Session) -> None:
        piece = session.work.pieces().at(*placement.pixel) if placement.is_piece else None
        if piece:
            session.layers.view.fit(piece.box)

    app.canvas.show_dock("Panel")
    if session := desk.session_of(path):
        desk.workspace.activate(session)
        look_at_piece(session)
        return
    listed = desk.workspace.worklist.entries if desk.workspace.worklist else []
    entry = next((each for each in listed if each.saved == path), None) or Entry.of_file(path)
    opening.open_entry(desk.workspace, entry, then=look_at_piece)


def _has_a_join(session: Session) -> bool:
    other = Underlay.of(session).other
    return bool(other and other.found_by == "hand" and other.path and not other.alignment.is_mirrored)


def _lay_join_on_table(workspace: Workspace) -> None:
    other = matching.chosen(workspace.session)
    assert other.path is not None
    workspace.app.canvas.show_dock(WIDGET)
    add_entries(Desk.of(workspace), [workspace.session.entry, Entry.of_file(other.path)], ())


LAY_JOIN = Command(
    "Lay both on the table",
    on_workspace=_lay_join_on_table,
    about="If they are two fragments, go on in the Manuscript widget. A join that you have saved keeps its place.",
    place="Mend the fit",
    applies=_has_a_join,
)


class FolderChoice(Section):
    """The folder's list, from which fragments are added."""

    needs_fragment = False

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk.workspace)
        self._desk = desk
        self._entries: list[Entry] = []
        self.list = QListWidget()
        self.list.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.itemDoubleClicked.connect(self.action(lambda _: self._add()))
        self.pieces = QLineEdit()
        self.pieces.setPlaceholderText("All, or 3, 7")
        self.pieces.setToolTip("The numbers of some pieces of a plate. Each then lies by itself.")
        self.add(
            self.button("Choose a folder…", "List its fragments here.", lambda: opening.choose_folder(self.workspace))
        )
        self.native.layout().addWidget(self.list, 1)
        self.add(text("Pieces", wrap=False), self.pieces)
        self.add(self.button("Add the chosen", "One that has no saved work is segmented and saved first.", self._add))
        self.native.setFixedWidth(_WIDTH)

    def _add(self) -> None:
        rows = sorted(self.list.row(item) for item in self.list.selectedItems())
        if not rows:
            raise MtemError("Choose some fragments in the list first. Shift or Ctrl chooses several.")
        if (self._desk, "adding") in self.app.runner.jobs():
            raise MtemError("Other fragments are still being added. Try again in a moment.")
        pieces = [int(each) for each in re.findall(r"\d{1,9}", self.pieces.text())]
        add_entries(self._desk, [self._entries[row] for row in rows], pieces)

    def show_workspace(self) -> None:
        entries = self.workspace.worklist.entries if self.workspace.worklist else []
        if entries is not self._entries and (entries or self._entries):
            self._entries = entries
            self.list.clear()
            self.list.addItems([entry.name for entry in entries])
