"""Saved work goes along with its picture into a batch's folder."""

import contextlib
from dataclasses import replace
from pathlib import Path

from napari_mtem.annotation.storage import write_annotation
from napari_mtem.annotation.untouched import is_untouched
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.candidates import Candidate
from napari_mtem.io.files import identity
from napari_mtem.io.stored.records import Record
from napari_mtem.io.stored.saved_file import SavedFile


class CarriedWork:
    """A fragment's saved work: what lies beside its picture, unless somebody has worked on it in the batch's folder."""

    def __init__(self, beside_picture: Path | None, in_batch: Path, earlier: Record | None) -> None:
        self._in_batch = SavedFile.look_at(in_batch)
        self._earlier = earlier
        self._is_our_copy = bool(earlier and earlier.copy_checksum and earlier.copy_checksum == self._in_batch.checksum)
        if beside_picture and (self._is_our_copy or not self._in_batch.checksum):
            self.file = SavedFile.look_at(beside_picture)
        else:
            self.file = self._in_batch
        self.passed_over = beside_picture if beside_picture and not self.file.is_at(beside_picture) else None

    def is_as_recorded(self, record: Record) -> bool:
        """Whether the work is unchanged since a record was made, and any copy of it is still there."""
        return record.work_checksum == self.file.checksum and (self._is_our_copy or not record.copy_checksum)

    def is_somebodys(self, work: Work, candidate: Candidate) -> bool:
        """Whether the work differs in anything from what opening the picture, or the batch's result, gives."""
        bands = work.decisions.bands
        with contextlib.suppress(MtemError):  # some fragments open only with bands that the user chooses
            bands = candidate.open().pair_numbers
        starts = [Decisions(bands=bands)]
        if self._earlier and self.is_the_batchs_own:
            starts.append(replace(self._earlier.recipe.as_decisions(), bands=bands))
        return not is_untouched(work.state, starts)

    @property
    def is_the_batchs_own(self) -> bool:
        """Whether it is work that somebody saved in the batch's folder."""
        return self.file is self._in_batch and not self._is_our_copy

    def open(self, candidate: Candidate) -> Work | None:
        """Return the work, or None if there is none. Work on another picture raises an error."""
        if self.file.checksum is None:
            return None
        work = Work.load(self.file.path)
        path = work.fragment.path if work.fragment else None
        if path is None or identity(path) not in map(identity, candidate.files):
            try:
                work.find_bands(candidate.path)
            except MtemError:
                raise MtemError(f"{self.file.path} was made on another picture than {candidate.path.name}.") from None
        return work

    def copy(self, work: Work | None, name: str) -> str | None:
        """Put any work into the batch's folder. Return the checksum of the file there, if that is the batch's copy."""
        if work is None or self.file is self._in_batch:
            return self._in_batch.checksum if self._is_our_copy else None
        state = replace(work.state, name=name)
        return write_annotation(state, self._in_batch.path, make_folder=True, replacing=self._in_batch).checksum
