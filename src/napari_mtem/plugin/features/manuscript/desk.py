"""A viewer's manuscript. It follows the fragments' work, and outlives the dock, so closing that loses nothing."""

from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

from qtpy.QtCore import QObject, Signal

from napari_mtem.annotation.manuscript.fragments import Fragments, OpenWork, picture_of
from napari_mtem.annotation.manuscript.table_work import TableWork
from napari_mtem.core.manuscript.arranging import arranged
from napari_mtem.core.manuscript.checking import Remark, remarks_on
from napari_mtem.core.manuscript.gap import Gap
from napari_mtem.core.manuscript.layout import Layout
from napari_mtem.core.manuscript.reconstruction import Reconstruction, key_of
from napari_mtem.core.manuscript.restoring import gaps_of
from napari_mtem.core.manuscript.rulings import margins
from napari_mtem.core.manuscript.table import Table
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.exports.restored_letters import outline_for
from napari_mtem.io.files import stamp_of
from napari_mtem.io.stored.texts import book_for, library_files
from napari_mtem.plugin.features.manuscript.keeping import Keeper
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.app_state import timer
from napari_mtem.plugin.session.derived import Derived, LastKey
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace

WIDGET = "Manuscript"
_LOOKING_MS = 3000


class Findings(NamedTuple):
    """All that the text says of a table."""

    table: Table
    key: Hashable  # of the reconstruction
    reconstruction: Reconstruction
    gaps: list[Gap]
    remarks: list[Remark]
    margins: list[Array]


def open_work_of(session: Session) -> OpenWork:
    file = session.work.file
    is_as_saved = file and not session.store.is_unsaved and not file.has_changed()
    return OpenWork(session.work.state, file.checksum if file and is_as_saved else None)


class Desk(QObject):
    changed = Signal()  # the table or the findings have
    wants_all_in_view = Signal()
    about_to_leave = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.workspace = workspace
        self.app = workspace.app
        self.is_on_show = False
        self.keeper = Keeper(self.app, TableWork(Table()), self._begin)
        self._finding: Derived[Findings] = Derived(self.app.runner, title="Comparing the texts")
        self._begin()
        self.app.changed.connect(self.follow)
        timer(self, _LOOKING_MS, self._look_around).start()

    @classmethod
    def of(cls, workspace: Workspace) -> "Desk":
        return workspace.findChild(Desk) or cls(workspace)

    @property
    def work(self) -> TableWork:
        return self.keeper.work

    @property
    def table(self) -> Table:
        return self.keeper.work.table

    def _begin(self) -> None:
        """Start on the manuscript that the keeper now has."""
        for lane in ("cut-outs", "adding", "arranging"):
            self.app.runner.cancel((self, lane))
        self.findings: Findings | None = None
        self._looked_at = LastKey()
        self._asked = LastKey()
        self.work.changed.connect(self._on_changed)
        self._on_changed()
        self.wants_all_in_view.emit()

    def _on_changed(self) -> None:
        self.follow()
        self.changed.emit()
        self.app.announce()

    def _look_around(self) -> None:
        self.keeper.autosave()
        self.follow()  # a colleague may have saved a fragment

    def may_leave(self) -> bool:
        self.about_to_leave.emit()
        return self.keeper.may_leave()

    def session_of(self, path: Path) -> Session | None:
        return next((each for each in self.workspace.sessions if each.work.file and each.work.file.is_at(path)), None)

    def _sessions(self) -> dict[int, Session]:
        """Return the fragments that are open in the window, by their numbers."""
        sessions = {}
        for number, placement in self.table.placements.items() if self.workspace.sessions else ():
            session = self.session_of(Path(placement.work))
            if session and picture_of(session.work.state) == placement.picture:
                sessions[number] = session
        return sessions

    def opened(self) -> dict[int, OpenWork]:
        """Return the work of the fragments that are open, once its masks are up to date."""
        sessions = self._sessions()
        for session in sessions.values():
            session.settled_state()
        return {number: open_work_of(session) for number, session in sessions.items()}

    def follow(self) -> None:
        """Bring the cut-outs and the findings up to date in the background, while they can be seen."""
        if not self.is_on_show:
            return
        self._cut_out_anew()
        table = self.table
        key = key_of(table), tuple(library_files())
        if self._asked.is_new((key, table.layout)):
            earlier = self.findings
            self._finding.ask(object(), lambda job: _findings_on(table, key, earlier, job), self._take_findings)

    def _cut_out_anew(self) -> None:
        """Look at the fragments again if any file or any open work has changed, and its masks have settled."""
        table = self.table
        sessions = self._sessions()
        states = {number: session.work.state for number, session in sessions.items()}
        if any(Stage.FINAL in each.work.state.out_of_date or each.work.history.in_stroke for each in sessions.values()):
            return
        files = [(number, each.work, stamp_of(Path(each.work))) for number, each in table.placements.items()]
        if self._looked_at.is_new((files, [(each.masks_key, each.decisions) for each in states.values()])):
            opened = {number: open_work_of(session) for number, session in sessions.items()}

            def cut_out(job: Job) -> Table:
                return Fragments(opened, job).brought_up_to_date(table)

            self.app.runner.submit((self, "cut-outs"), "Cutting out", cut_out, self.work.take_cut_outs)

    def _take_findings(self, findings: Findings) -> None:
        self.findings = findings
        self.changed.emit()

    def arrange(self, moves_all: bool) -> None:
        """Lay the fragments out by their text in the background, as one undo step."""
        table = self.table
        opened = self.opened()
        if not table.placements:
            raise MtemError("There is nothing to arrange. Add some fragments first.")

        def lay_out(job: Job) -> tuple[Table, Layout, bool]:
            newest = Fragments(opened, job).brought_up_to_date(table)
            reconstruction = Reconstruction(newest, book_for, job)
            return newest, arranged(newest, reconstruction, moves_all), bool(reconstruction.relations)

        def take(outcome: tuple[Table, Layout, bool]) -> None:
            newest, layout, has_relations = outcome
            if self.work.layout != table.layout:
                raise MtemError("The table was changed meanwhile, so nothing was moved. Press Arrange again.")
            self.work.take_cut_outs(newest)
            self.work.decide(layout)
            self.wants_all_in_view.emit()
            if not has_relations:
                self.app.tell("No two fragments share a text. Transcribe or identify them on the Letters tab.")

        self.app.runner.submit((self, "arranging"), "Arranging", lay_out, take)


def _findings_on(table: Table, key: Hashable, earlier: Findings | None, job: Job) -> Findings:
    reconstruction = earlier.reconstruction if earlier and earlier.key == key else Reconstruction(table, book_for, job)
    gaps = gaps_of(table, reconstruction)
    for character in {letter.character for gap in gaps for letter in gap.letters}:
        outline_for(
            character, reconstruction
        )  # a stand-in needs fonts, which must not be loaded on the window's thread
    remarks = sorted(remarks_on(table, reconstruction), key=lambda remark: not remark.is_contradiction)
    return Findings(table, key, reconstruction, gaps, remarks, list(margins(table, reconstruction)))
