"""Opening. A path, a layer, the sample and an autosaved copy each make an `Entry`, and all go through `_Opening`."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from napari_mtem.annotation.untouched import with_free_sliders
from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import REPLACED, Entry, Worklist
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.candidates import MissingBandError
from napari_mtem.io.bands.discovery import candidate_of
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.bands.sample import SAMPLE_NAME, sample_fragment
from napari_mtem.io.stored.log import log
from napari_mtem.io.stored.saved_file import SavedFile
from napari_mtem.io.stored.user_data import Recovery, read_places, remember
from napari_mtem.plugin.canvas.band_layers import annotation_layers
from napari_mtem.plugin.features.photographs import matching
from napari_mtem.plugin.features.review import reviewing, teaching
from napari_mtem.plugin.session import dialogs, saving
from napari_mtem.plugin.session.prefetcher import Opened
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace

_SHOW_OLD_WORK = "Show the old work"


def _read(entry: Entry, prepare: Callable[[Work], None] = lambda _: None, with_pictures: bool = True) -> Opened:
    """Do all of opening that can be done off the window's thread."""
    work = entry.open()
    if not entry.saved:
        work.amend(with_free_sliders(work.decisions))
    prepare(work)
    _ = work.main_box, work.relative_scale, work.state.true_ppi
    return work, annotation_layers(work) if with_pictures else []


def _read_ahead(workspace: Workspace) -> None:
    place = workspace.place_in_list()
    entries = workspace.worklist.entries if workspace.worklist else []
    if place is not None and place + 1 < len(entries) and not workspace.prefetcher.has(entry := entries[place + 1]):
        workspace.prefetcher.prepare(entry, partial(_read, entry, teaching.handing_on(workspace, entry)))


def _ask_about_new_picture(workspace: Workspace, entry: Entry) -> str | None:
    question = (
        f"{entry.picture} is not the picture that the saved work on {entry.name} was made on; perhaps it is a new "
        "scan. If you start afresh, the old work is kept under another name."
    )
    return dialogs.ask(workspace.app.canvas.window, question, ["Start afresh", _SHOW_OLD_WORK])


@dataclass(frozen=True)
class _Opening:
    """An entry on its way to the screen: in place of the current fragment, or `beside` it and at once."""

    workspace: Workspace
    entry: Entry
    beside: bool = False
    photograph: Any = None  # a layer that shows it already
    then: Callable[[Session], None] | None = None
    otherwise: Callable[[MtemError], None] | None = None  # in place of telling the user that it cannot be read
    _own_lane: object = field(default_factory=object)

    @property
    def _lane(self) -> object:
        return self._own_lane if self.beside else "open"

    def begin(self) -> None:
        runner = self.workspace.app.runner
        if self.beside:
            self._read_unless_ready(None)
            runner.finish(self._lane)
        else:
            runner.cancel(self._lane)
            self.workspace.prefetcher.take(self.entry, self._read_unless_ready)

    def _read_unless_ready(self, ready: Opened | None) -> None:
        if ready:
            self._on_read(ready)
        else:
            self.workspace.app.runner.submit(self._lane, "Opening", self._read, self._on_read)

    def _read(self, _: object) -> Opened | MtemError:
        try:
            return _read(self.entry, with_pictures=self.photograph is None)
        except MtemError as error:
            return error

    def _on_read(self, outcome: Opened | MtemError) -> None:
        """Show what has been read. Questions are asked only now, so that a bad file closes nothing."""
        entry = self.entry
        if isinstance(outcome, MtemError):
            self._fail(outcome)
            return
        work, _ = outcome
        if entry.state == REPLACED:
            answer = _ask_about_new_picture(self.workspace, entry)
            if answer != _SHOW_OLD_WORK:
                if answer and work.file:
                    _start_afresh(self.workspace, entry, work.file, self.beside)
                return
        if not self.beside:
            if not _may_leave_current(self.workspace):
                return
            if entry.has_newer_work_than(work):  # a colleague may save while the question is open
                self._read_unless_ready(None)
                return
        self._show(outcome)

    def _fail(self, error: MtemError) -> None:
        self.entry.state = "unreadable"
        if self.otherwise:
            self.otherwise(error)
        else:
            _refuse(self.workspace, error)

    def _show(self, opened: Opened) -> None:
        """Put the work on the screen, and start on its masks or on the next fragment."""
        workspace = self.workspace
        entry = self.entry
        work, pictures = opened
        teaching.handing_on(workspace, entry)(work)  # only now is it known whether the last one was saved
        if self.beside:
            photograph = self.photograph or workspace.app.canvas.add_data(pictures)[0]
            session = workspace.add(work, entry, photograph)
            session.finish_layers()
        else:
            session = workspace.replace_current(work, entry, pictures)
        log.info("Opened %s", entry.saved or entry.picture or entry.name)
        session.store.mark_saved(work.state)
        teaching.look_for_withdrawn_lessons(workspace, session)
        session.computing.settled.connect(lambda _: _read_ahead(workspace))
        has_lessons_to_learn = work.state.out_of_date and work.state.recipe.teaching_key
        if entry.saved and not has_lessons_to_learn:
            _read_ahead(workspace)
        else:
            session.computing.begin()
        if workspace.worklist and entry.home and workspace.place_in_list() is not None:
            remember("stopped_at", workspace.worklist.folder, entry.home)
        if self.then:
            self.then(session)
        matching.offer_other_side(workspace)


def _start_afresh(workspace: Workspace, entry: Entry, old: SavedFile, beside: bool) -> None:
    # A colleague may have started afresh while the question was open, and their new work must stay in its place.
    is_still_old = SavedFile.look_at(old.path) == old
    told = f"The old work is kept as {entry.set_work_aside().name}." if is_still_old else None

    def tell(session: Session) -> None:
        workspace.app.tell(told)
        _list_neighbours(workspace, session)

    _Opening(workspace, entry.look_up(read_places()), beside=beside, then=tell).begin()


def open_entry(workspace: Workspace, entry: Entry, beside: bool = False, **callbacks: Any) -> None:
    for session in workspace.sessions:
        if entry.home in (session.entry.home, session.store.path):
            workspace.activate(session)
            return
    is_known = entry.saved and not (entry.source or entry.record)  # an annotation that was chosen itself
    _Opening(workspace, entry if is_known else entry.look_up(read_places()), beside=beside, **callbacks).begin()


def _open_first_readable(workspace: Workspace, entries: list[Entry], errors: tuple[MtemError, ...] = ()) -> None:
    """Open the first entry that can be read, and say why those before it could not."""

    def report(*_: Any) -> None:
        if errors:
            more = f" And {len(errors) - 1} more could not be opened." if len(errors) > 1 else ""
            workspace.app.fail(MtemError(f"{errors[0]}{more}"))

    def go_on(error: MtemError) -> None:
        if len(entries) == 1 and not errors:
            _refuse(workspace, error)
        else:
            _open_first_readable(workspace, entries[1:], (*errors, error))

    report()
    if entries:
        open_entry(workspace, entries[0], then=report, otherwise=go_on)


def open_path(workspace: Workspace, path: Path) -> None:
    """Open a file, or the fragment of a folder at which the user had stopped."""
    app = workspace.app
    path = path.absolute()
    app.last_folder = path if path.is_dir() else path.parent

    def use(worklist: Worklist) -> None:
        workspace.worklist = worklist
        _open_first_readable(workspace, worklist.entries[worklist.entries.index(worklist.resume_at()) :])

    if path.is_dir():
        app.runner.submit("scan", "Reading the folder", lambda _: Worklist.scan(path), use)
    else:
        with app.reporting():
            open_entry(workspace, Entry.of_file(path), then=partial(_list_neighbours, workspace))


def _list_neighbours(workspace: Workspace, session: Session) -> None:
    """List the folder of a picture that was opened alone. A folder that the user has opened stays listed."""
    home = session.entry.home

    def scan(_: Any) -> Worklist | None:
        with contextlib.suppress(MtemError):  # nobody has asked for that folder
            return Worklist.scan(home.parent, has_subfolders=False) if home else None
        return None

    def use(worklist: Worklist | None) -> None:
        if not (workspace.worklist and workspace.worklist.has_subfolders):
            workspace.worklist = worklist
            matching.offer_other_side(workspace)

    if workspace.place_in_list() is None and "scan" not in workspace.app.runner.jobs():
        workspace.app.runner.submit("neighbours", "", scan, use)


def choose_file(workspace: Workspace) -> None:
    app = workspace.app
    title = "Open a picture, a band file, a stack or an annotation"
    if path := dialogs.file_to_open(app.canvas.window, title, app.last_folder, dialogs.FRAGMENTS):
        open_path(workspace, path)


def choose_folder(workspace: Workspace) -> None:
    app = workspace.app
    if path := dialogs.folder(app.canvas.window, "Open a folder of fragments", app.last_folder):
        open_path(workspace, path)


def open_sample(workspace: Workspace) -> None:
    _Opening(workspace, Entry.at(None, SAMPLE_NAME, sample_fragment)).begin()


def _entry_for(fragment: Fragment) -> Entry:
    entry = Entry.at(fragment.folder, fragment.name, lambda: fragment)
    entry.picture = fragment.path
    return entry


def open_new_layers(workspace: Workspace) -> None:
    """Start work on what our reader has opened. If there is saved work on it, the panel offers that."""

    def note_saved_work(session: Session) -> None:
        session.entry.look_up(read_places())
        _list_neighbours(workspace, session)

    for fragment, layer in workspace.app.canvas.unclaimed_photographs():
        _Opening(workspace, _entry_for(fragment), beside=True, photograph=layer, then=note_saved_work).begin()


def open_selected_layers(workspace: Workspace) -> None:
    _Opening(workspace, _entry_for(Fragment.from_arrays(*workspace.app.canvas.selected_bands())), beside=True).begin()


def open_saved_instead(workspace: Workspace) -> None:
    _Opening(workspace, workspace.session.entry).begin()


def recover(workspace: Workspace, recovery: Recovery) -> None:
    def take_over(session: Session) -> None:
        fragment = session.work.fragment
        session.entry = Entry.at(fragment.folder if fragment else None, session.work.name)
        session.store.mark_recovered(recovery.path)
        session.computing.run()
        workspace.look_for_recoveries()

    _Opening(workspace, Entry.of_file(recovery.path), then=take_over).begin()


def delete_recovery(workspace: Workspace, recovery: Recovery) -> None:
    question = f"Delete the autosaved work on {recovery.name} for good?"
    if dialogs.ask(workspace.app.canvas.window, question, ["Delete"]):
        recovery.path.unlink(missing_ok=True)
        workspace.look_for_recoveries()


def _refuse(workspace: Workspace, error: MtemError) -> None:
    workspace.app.fail(error)
    if isinstance(error, MissingBandError):
        _offer_other_bands(workspace, error)


def _offer_other_bands(workspace: Workspace, error: MissingBandError) -> None:
    window = workspace.app.canvas.window
    numbers = list(error.choices)
    labels = list(error.choices.values())
    if error.path is None or len(numbers) < 2 or not dialogs.ask(window, str(error), ["Choose other bands"]):
        return
    first = dialogs.choose(window, "The first band (blue):", labels)
    last = None if first is None else dialogs.choose(window, "The last band (infrared):", labels, len(labels) - 1)
    if first is not None and last is not None:
        open_entry(workspace, Entry.of(candidate_of(error.path), (numbers[first], numbers[last])))


def _may_leave_current(workspace: Workspace) -> bool:
    """Ask about unsaved work, and return False if the user would rather stay."""
    if (current := workspace.current) is not None:
        if not saving.may_leave(current):
            return False
        current.store.discard()
    workspace.app.tell(None)
    return True


def close_current(workspace: Workspace) -> None:
    if _may_leave_current(workspace) and workspace.current is not None:
        workspace.close(workspace.current)


def step(workspace: Workspace, offset: int) -> None:
    """Go to the next or the previous fragment of the list that can be opened."""
    if workspace.worklist is None:
        raise MtemError("Open a folder first.")
    entries = workspace.worklist.entries
    place = workspace.place_in_list()
    place = 0 if place is None else place + offset
    if 0 <= place < len(entries):
        _open_first_readable(workspace, entries[place::offset])
    else:
        workspace.app.tell(f"This is the {'last' if offset > 0 else 'first'} fragment of the folder.")


def finish_and_go_on(workspace: Workspace) -> None:
    session = workspace.session
    if reviewing.mark_done(session) and saving.save_now(session) and workspace.worklist:
        step(workspace, 1)


def find_bands(workspace: Workspace) -> None:
    session = workspace.session
    app = workspace.app
    title = f"Choose a band file of {session.work.name}"
    if path := dialogs.file_to_open(app.canvas.window, title, app.last_folder, dialogs.IMAGES):
        workspace.show_anew(session, lambda work: work.find_bands(path))
