"""Identifying the text of many pictures. Each is done once, and its work is saved with its sure passages."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby
from pathlib import Path
from typing import NamedTuple

from napari_mtem.annotation.identifying import passages_of, with_sure_passages
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.storage import check_replaceable, write_annotation
from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import Entry
from napari_mtem.batch.plan import output_names
from napari_mtem.batch.schedulers import run_anywhere
from napari_mtem.batch.task import Row
from napari_mtem.core.identifying.identified import Identified, IdentifiedPiece
from napari_mtem.core.identifying.passage import Passage
from napari_mtem.core.values.arrays import size_of
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.version import VERSION
from napari_mtem.io.bands.candidates import Candidate
from napari_mtem.io.bands.discovery import find_candidates
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.exports.passages import check_way_for_passages, picture_of, write_passages
from napari_mtem.io.exports.writing import Leave, Outcome
from napari_mtem.io.files import as_on_disk, identity, relative_path, resolve_path
from napari_mtem.io.images.fingerprint import Fingerprint
from napari_mtem.io.names import folded
from napari_mtem.io.stored.annotation_file import SUFFIX
from napari_mtem.io.stored.identified import read_identified, write_identified
from napari_mtem.io.stored.saved_file import SavedFile
from napari_mtem.io.stored.texts import chosen_files, library_of
from napari_mtem.io.stored.user_data import read_places


def _pieces(state: Snapshot, passages: Sequence[Passage]) -> Iterator[IdentifiedPiece]:
    """Yield each piece that has a passage, with its box and its picture."""
    assert state.fragment is not None
    reader = state.reader()
    blocks = dict(zip(reader.pieces, reader.blocks, strict=True))
    photograph = appearance_of(state.fragment).in_8_bits().pixels
    for number, own in groupby(passages, lambda passage: passage.piece or 0):
        block = blocks[number]
        height, width = size_of(block.box)
        yield IdentifiedPiece(
            number=number,
            left=block.box[1].start,
            top=block.box[0].start,
            width=width,
            height=height,
            picture=picture_of(block, photograph),
            passages=list(own),
        )


class Identification(NamedTuple):
    """The task of identifying one picture. Work that somebody has saved in the folder is read, and never replaced."""

    candidate: Candidate
    name: str
    folder: Path
    texts: tuple[Path, ...]
    saved: Path | None  # work beside the picture, whose corrected masks count

    def _look(self) -> tuple[SavedFile, Path | None, str]:
        """Return the annotation in the folder, the saved work to start from, and the key of the result."""
        in_folder = SavedFile.look_at(as_on_disk(self.folder / f"{self.name}{SUFFIX}"))
        earlier = read_identified(self.folder, self.name)
        start = self.saved
        if start and in_folder.is_at(start):
            start = None
        if in_folder.checksum and not (earlier and earlier.copy_checksum == in_folder.checksum):
            start = in_folder.path
        files = [*self.candidate.band_files, *self.texts, *filter(None, [start])]
        return in_folder, start, f"{VERSION} {Fingerprint.of(files).stamp}"

    def result(self) -> Identified | None:
        """Return what an earlier run has found, if that still holds."""
        in_folder, _, key = self._look()
        earlier = read_identified(self.folder, self.name)
        return earlier if earlier and earlier.key == key and in_folder.checksum else None

    def _open(self, start: Path | None) -> Work:
        entry = Entry.of(self.candidate)
        entry.saved = start
        work = entry.open()
        if work.fragment is None:
            raise MtemError(f"{start} was not made on {self.candidate.path.name}. Move it away, and run again.")
        return work

    def run(self) -> Row:
        """Find the passages, and write the work and then the record."""
        in_folder, start, key = self._look()
        work = self._open(start)
        state = work.up_to_date()
        if start == in_folder.path:
            check_replaceable(in_folder.path, Work.on(self.candidate.open(), state.recipe).state)
        passages = passages_of(state, library_of(self.texts))
        pieces = list(_pieces(state, passages))
        copy_checksum = None
        if start != in_folder.path:
            state = replace(state, name=self.name, decisions=with_sure_passages(state, passages))
            state.lettering()
            copy_checksum = write_annotation(state, in_folder.path, make_folder=True, replacing=in_folder).checksum
        picture = relative_path(self.candidate.path, self.folder)
        identified = Identified(key=key, picture=picture, copy_checksum=copy_checksum, pieces=pieces)
        write_identified(self.folder, self.name, identified)
        return Row(self.name, self.candidate.path, "identified")


def _names(candidates: list[Candidate], folder: Path) -> list[str]:
    """Return a name for each picture that no other has, in this run or in an earlier one."""

    def is_anothers(name: str, candidate: Candidate) -> bool:
        earlier = read_identified(folder, name)
        picture = earlier and resolve_path(earlier.picture, folder)
        return bool(picture and picture.exists() and identity(picture) != identity(candidate.path))

    wanted = output_names(candidates, folder)
    taken = set(map(folded, wanted))
    names = []
    for name, candidate in zip(wanted, candidates, strict=True):
        if is_anothers(name, candidate):
            numbered = (f"{name}_{number}" for number in count(2))
            name = next(each for each in numbered if folded(each) not in taken and not is_anothers(each, candidate))
            taken.add(folded(name))
        names.append(name)
    return names


def identify_all(
    pictures: Sequence[Path],
    folder: Path,
    texts: Sequence[Path] | None,
    report: Callable[[int, int], None],
    workers: int | None = None,
    scheduler: str | None = None,
    replaces: Leave = "ours",
) -> tuple[dict[str, Identified], Outcome]:
    """Identify some pictures, and write the table and the page. `report` is told how many are done, and of how many."""
    folder = folder.resolve()
    files = chosen_files(texts)
    library_of(files)  # so that a bad text is refused once, and not for each picture
    check_way_for_passages(folder, replaces)
    candidates, errors = find_candidates(path.absolute() for path in pictures)
    places = read_places()
    tasks = [
        Identification(candidate, name, folder, files, Entry.of(candidate).saved_at(places))
        for candidate, name in zip(candidates, _names(candidates, folder), strict=True)
    ]
    due = [task for task in tasks if task.result() is None]
    done = count(len(tasks) - len(due) + 1)

    def receive(row: Row) -> None:
        if row.status == "failed":
            errors.append(MtemError(row.message))
        report(next(done), len(tasks))

    report(len(tasks) - len(due), len(tasks))
    run_anywhere(due, workers, scheduler, receive)
    results = {task.name: task.result() for task in tasks}
    found = {name: result for name, result in results.items() if result}
    outcome = Outcome(errors=errors)
    if found:
        outcome.add(write_passages(folder, found, replaces))
    return found, outcome
