"""The letters of a folder's saved work: searching them, charting them, and going to one."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.storage import write_annotation
from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.cuts.control import Unreported
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.letters.chart import ChartColumn, column_of
from napari_mtem.core.letters.lettering import Lettering
from napari_mtem.core.text.search import Hit, hits_in
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.stored.annotation_file import read_summary
from napari_mtem.plugin.features.letters import letters
from napari_mtem.plugin.features.letters.state import Letters
from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace

LetterEdit = Callable[[Decisions, Lettering], Decisions]
_CHANGING_A_FILE = threading.Lock()  # or of two quick clicks, one would find the file changed by the other


def others_with_work(workspace: Workspace) -> list[Entry]:
    """Return the listed entries that have saved work, less the one that is open."""
    listed = workspace.worklist.entries if workspace.worklist else []
    home = workspace.session.entry.home
    return [entry for entry in listed if entry.saved and entry.home != home]


def _saved_text(path: Path | None) -> str:
    with contextlib.suppress(MtemError):  # the folder's list shows which files cannot be read
        return read_summary(path).decisions.letters.text if path else ""
    return ""


def search_for(workspace: Workspace, wanted: str) -> Callable[[Job], list[tuple[Entry, Hit]]]:
    """Mark a word in the open picture's text or guess. Return the work of finding it in the folder's saved work too."""
    session = workspace.session
    others = others_with_work(workspace) if wanted.strip() else []
    text = session.work.decisions.letters.text
    shown = Letters.of(session).shown
    own = list(hits_in(text or shown.as_text(), wanted, heeds_spaces=bool(text)))
    if not text:
        own = [hit._replace(is_unchecked=True) for hit in own]
    Letters.of(session).found = [(hit.line, rank) for hit in own for rank in hit.ranks]
    Letters.of(session).draw_marks()

    def find(job: Job) -> list[tuple[Entry, Hit]]:
        found = [(session.entry, hit) for hit in own]
        for entry in others:
            job.check()
            found += ((entry, hit) for hit in hits_in(_saved_text(entry.saved), wanted))
        return found

    return find


def column_for(state: Snapshot, with_dotted: bool) -> ChartColumn:
    photograph = appearance_of(state.fragment).in_8_bits().pixels if state.fragment else None
    return column_of(state.name, state.lettering(), photograph, state.true_ppi, with_dotted)


def chart_saved_work(
    workspace: Workspace, entries: list[Entry], with_dotted: bool, show: Callable[[Entry, ChartColumn], None]
) -> None:
    """Make the column of each entry whose saved work has a transcription, one after another in the background."""

    def make(job: Job) -> None:
        for done, entry in enumerate(entries):
            job.report(f"Charting {entry.name}", done / len(entries))
            with contextlib.suppress(MtemError):
                if _saved_text(entry.saved):
                    columns.append((entry, column_for(entry.open().up_to_date(Unreported(job)), with_dotted)))
                    job.hand_over(show_new)

    def show_new() -> None:
        while columns:
            show(*columns.popleft())

    columns: deque[tuple[Entry, ChartColumn]] = deque()
    workspace.app.runner.submit("chart", "Charting", make, lambda _: show_new())


def _session_of(workspace: Workspace, entry: Entry) -> Session | None:
    for session in workspace.sessions:
        if session.entry is entry or (entry.home is not None and session.entry.home == entry.home):
            return session
    return None


def edit_letters(
    workspace: Workspace, entry: Entry, edit: LetterEdit, with_dotted: bool, show: Callable[[Entry, ChartColumn], None]
) -> None:
    """Change some letters of an entry, and show its new column. Work that is not open is changed in its file."""
    if session := _session_of(workspace, entry):
        work = session.work

        def change() -> None:
            work.decide(edit(work.decisions, Letters.of(session).shown))
            state = work.state
            session.submit("column", "Charting", lambda _: column_for(state, with_dotted), partial(show, entry))

        Letters.of(session).when_current(change)
        return

    def change_file(_: Job) -> ChartColumn:
        with _CHANGING_A_FILE:
            work = entry.open()
            before = work.decisions
            work.decide(edit(before, work.up_to_date().lettering()))
            if work.file and work.decisions != before:
                write_annotation(work.state, work.file.path, replacing=work.file)
            return column_for(work.state, with_dotted)

    workspace.app.runner.submit(object(), f"Changing {entry.name}", change_file, partial(show, entry))


def with_letters(workspace: Workspace, entry: Entry, act: Callable[[Session], None]) -> None:
    """Open an entry unless it is open, show its letters, and then act."""

    def go_on(session: Session) -> None:
        letters.enter(session)
        Letters.of(session).when_current(lambda: act(session))

    if session := _session_of(workspace, entry):
        workspace.activate(session)
        go_on(session)
    else:
        opening.open_entry(workspace, entry, then=go_on)
