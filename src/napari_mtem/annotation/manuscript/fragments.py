"""The work on a manuscript's fragments: that which is open in this program, and else that in their files."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from napari_mtem.annotation.cutting_out import cut_out_of
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.core.cuts.control import UNWATCHED, Control, Unreported
from napari_mtem.core.manuscript.layout import Placement
from napari_mtem.core.manuscript.table import Table
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.stored.saved_file import SavedFile


class OpenWork(NamedTuple):
    state: Snapshot  # whose masks are up to date
    checksum: str | None  # of its file, if that holds just this

    @property
    def key(self) -> Hashable:
        return self.checksum or (self.state.masks_key, self.state.decisions)


def picture_of(state: Snapshot) -> str:
    """Return what tells the picture of some work from any other."""
    return state.current_sources().checksums[1]


class Fragments:
    """It keeps only the last file open, since each has a whole picture. `opened` goes by the fragments' numbers."""

    def __init__(self, opened: Mapping[int, OpenWork], control: Control = UNWATCHED) -> None:
        self._opened = opened
        self._control = control
        self._last: tuple[str, OpenWork] | None = None

    def _key_of(self, placement: Placement) -> Hashable:
        if work := self._opened.get(placement.number):
            return work.key
        if checksum := SavedFile.look_at(Path(placement.work)).checksum:
            return checksum
        raise MtemError(f"{placement.work}: the work on {placement.label} is missing. Put it back, or say where it is.")

    def _read(self, path: str) -> OpenWork:
        if self._last is None or self._last[0] != path:
            self._last = None
            work = Work.load(Path(path))
            self._last = path, OpenWork(work.up_to_date(Unreported(self._control)), work.file and work.file.checksum)
        return self._last[1]

    def work_of(self, placement: Placement) -> OpenWork:
        work = self._opened.get(placement.number) or self._read(placement.work)
        if placement.number not in self._opened and picture_of(work.state) != placement.picture:
            raise MtemError(
                f"{placement.work}: it is of another picture than {placement.label}. Say where that one's work is."
            )
        return work

    def brought_up_to_date(self, table: Table) -> Table:
        """Return a table on which each fragment shows its present work. One that cannot be opened stays as it was."""
        cut_outs = dict(table.cut_outs)
        missing = {}
        placements = sorted(table.layout.placements, key=lambda placement: placement.work)
        for done, placement in enumerate(placements):
            self._control.report(f"Cutting out {placement.label}", done / len(placements))
            try:
                if self._key_of(placement) != cut_outs[placement.number].made_from:
                    work = self.work_of(placement)
                    cut_outs[placement.number] = cut_out_of(placement, work.state, work.key, Unreported(self._control))
            except MtemError as error:
                missing[placement.number] = str(error)
        return replace(table, cut_outs=cut_outs, missing=missing)
