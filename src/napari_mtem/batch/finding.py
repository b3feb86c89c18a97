"""Searching many plates for some fragments. Each plate is indexed once."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.annotation.matching import grey_of, miniature_for
from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import Entry
from napari_mtem.batch.schedulers import run_anywhere
from napari_mtem.batch.task import Receiver, Row
from napari_mtem.core.matching.miniature import Miniature
from napari_mtem.core.matching.searching import Finding, find, glance_at, seen_as
from napari_mtem.core.matching.signature import NO_SIGNATURE, Signature
from napari_mtem.core.values.arrays import Array, Mask
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.threads import in_threads, one_blas_thread
from napari_mtem.io.bands.candidates import Candidate
from napari_mtem.io.bands.discovery import find_candidates
from napari_mtem.io.exports.matches import PlateMatch, check_way_for_matches, write_matches
from napari_mtem.io.exports.writing import Leave, Outcome
from napari_mtem.io.files import identity
from napari_mtem.io.stored.plate_index import index_path, is_indexed, key_of, read_index, write_index
from napari_mtem.io.stored.user_data import home, read_places

_SIDE_SHOWN = 520  # pixels
_SHORTLIST = 40  # plates with the likest outlines, which are searched beside those whose writing seems to agree


class Plate(NamedTuple):
    """A picture to search, and the task of indexing it."""

    candidate: Candidate
    saved: Path | None  # work on it, whose corrected masks count
    index_file: Path

    @property
    def name(self) -> str:
        return str(self.candidate.path)

    @property
    def _key(self) -> str:
        return key_of([*self.candidate.band_files, *filter(None, [self.saved])])

    def signature(self) -> Signature | None:
        """Return None if it has not been indexed. An index that is damaged is made again."""
        key = self._key
        signature = read_index(self.index_file, key)
        if signature is None and is_indexed(self.index_file, key):
            self.run()
            return read_index(self.index_file, self._key)
        return signature

    def is_indexed(self) -> bool:
        return is_indexed(self.index_file, self._key)

    def open(self) -> Work:
        entry = Entry.of(self.candidate)
        entry.saved = self.saved
        work = entry.open()
        return work if work.fragment else Entry.of(self.candidate).open()  # that work was on another picture

    def run(self) -> Row:
        key, miniature = self._key, miniature_for(self.open().up_to_date())
        write_index(self.index_file, key, miniature.signature if miniature else NO_SIGNATURE)
        return Row(self.name, self.candidate.path, "indexed")


class Sought(NamedTuple):
    """A fragment to search for."""

    name: str
    picture: Path | None
    sides: tuple[Miniature, Miniature]  # as it is, and mirrored
    views: tuple[Array, Array]  # its photograph in their frames

    @classmethod
    def of(cls, work: Work) -> "Sought":
        if (miniature := miniature_for(work.up_to_date())) is None:
            raise MtemError(f"{work.name}: no fragment was found on it to search for. Open it, and correct its masks.")
        fragment, sides = work.with_bands(), (miniature, miniature.mirrored())
        plain, mirrored = (_for_show(seen_as(each, each.matrix, grey_of(work.state))) for each in sides)
        return cls(work.name, fragment.path, sides, (plain, mirrored))


def _for_show(grey: Array) -> Array:
    zoom = min(_SIDE_SHOWN / max(grey.shape), 1)
    small = cv2.resize(grey, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    least, most = np.percentile(small, (0.2, 99.8))
    return np.clip((small - least) * 255 / max(most - least, 1e-9), 0, 255).astype(np.uint8)


def plates_in(folders: Iterable[Path], index: Path) -> tuple[list[Plate], list[MtemError]]:
    (candidates, errors), places = find_candidates(folder.absolute() for folder in folders), read_places()
    return [Plate(each, Entry.of(each).saved_at(places), index_path(index, each.path)) for each in candidates], errors


def index_plates(plates: Sequence[Plate], receive: Receiver, workers: int | None, scheduler: str | None) -> None:
    """Index those that need it. Each is kept as soon as it is done, so a run that was stopped goes on from there."""
    due = []
    for plate, is_done in zip(plates, in_threads(Plate.is_indexed, plates), strict=True):
        if not is_done:
            due.append(plate)
        else:
            receive(Row(plate.name, plate.candidate.path, "up to date"))
    run_anywhere(due, workers, scheduler, receive)


def _found(
    sought: Sought, plate: Plate, signature: Signature, finding: Finding, grey: Callable[[], Array]
) -> PlateMatch:
    """Return where a fragment lies on a plate, with the means to show both."""
    own = sought.sides[finding.is_mirrored]
    onward = np.linalg.solve(signature.matrix, finding.fit.matrix)
    x, y, _ = onward @ (*np.argwhere(own.sheet).mean(axis=0)[::-1], 1)

    def pictures() -> tuple[Array, Array]:
        return sought.views[finding.is_mirrored], _for_show(seen_as(own, np.linalg.inv(onward), grey()))

    turn = float(np.degrees(np.angle(finding.fit.factor)))
    names = sought.name, sought.picture, plate.candidate.name, plate.candidate.path
    return PlateMatch(
        *names, finding.strength, finding.by, finding.is_mirrored, round(x), round(y), round(turn), pictures
    )


def _shortlists(fragments: Sequence[Sought], plates: Sequence[Plate], on_plate: Callable[[], None]) -> Mask:
    """Return for each plate which of the fragments it is to be searched for."""

    def glance(plate: Plate) -> list[float]:
        on_plate()
        with contextlib.suppress(MtemError):  # the search will tell of it
            if signature := plate.signature():
                return [glance_at(sought.sides[0].signature, signature) for sought in fragments]
        return [0] * len(fragments)

    unlikeness = np.array(in_threads(glance, plates))
    chosen = unlikeness == 0
    likest = np.argsort(np.where(chosen, np.inf, unlikeness), axis=0, kind="stable")[:_SHORTLIST]
    np.put_along_axis(chosen, likest, True, axis=0)
    return chosen


def search(
    fragments: Sequence[Sought],
    plates: Sequence[Plate],
    report: Callable[[str, int, int], None],
    is_shortlisted: bool = False,
) -> tuple[list[PlateMatch], list[MtemError]]:
    """Return the matches on the plates that are indexed, by fragment and the best first; and what went wrong.

    A shortlist saves most of the time among many plates, but it can drop a match.
    """
    errors: list[MtemError] = []
    glanced = count(1)
    searched = count(1)

    def grey_of_plate(plate: Plate) -> Array:
        return grey_of(plate.open().state)

    def on_one(row: int) -> list[tuple[int, PlateMatch]]:
        """Search one plate for the fragments on its shortlist."""
        plate = plates[row]
        grey = cache(partial(grey_of_plate, plate))
        own_files = set(map(identity, plate.candidate.files))
        found = []
        try:
            signature = plate.signature()
            for place in np.flatnonzero(shortlists[row]).tolist():
                sought = fragments[place]
                is_itself = sought.picture is not None and identity(sought.picture) in own_files
                if signature and not is_itself and (finding := find(sought.sides, signature, grey, is_thorough=False)):
                    found.append((place, _found(sought, plate, signature, finding, partial(grey_of_plate, plate))))
        except MtemError as error:
            errors.append(error)
        report("Searching", next(searched), len(rows))
        return found

    for side in (side for sought in fragments for side in sought.sides):
        _ = side.signature  # before the threads ask for it
    with one_blas_thread():
        if is_shortlisted:
            shortlists = _shortlists(fragments, plates, lambda: report("Shortlisting", next(glanced), len(plates)))
        else:
            shortlists = np.ones((len(plates), len(fragments)), bool)
        rows = np.flatnonzero(shortlists.any(axis=1)).tolist()
        found = [each for own in in_threads(on_one, rows) for each in own]
    return [each for _, each in sorted(found, key=lambda pair: (pair[0], -pair[1].strength))], errors


def find_all(
    pictures: Sequence[Path],
    among: Sequence[Path],
    output: Path,
    report: Callable[[str, int, int], None],
    index: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    replaces: Leave = "ours",
    is_shortlisted: bool = False,
) -> tuple[list[PlateMatch] | None, Outcome]:
    """Index, search, and write the table and the page. Return the matches, if a search was possible, and the outcome.

    `report` is told the stage, how many plates are done, and how many there are.
    """
    check_way_for_matches(output, replaces)
    plates, errors = plates_in(among, (index or home() / "index").absolute())
    fragments = []
    indexed = count(1)
    for path in pictures:
        try:
            fragments.append(Sought.of(Entry.of_file(path.absolute()).look_up(read_places()).open()))
        except MtemError as error:
            errors.append(error)
    if not (fragments and plates):
        return None, Outcome(errors=errors)

    def on_indexed(row: Row) -> None:
        if row.status == "failed":
            errors.append(MtemError(row.message))
        report("Indexing", next(indexed), len(plates))

    report("Indexing", 0, len(plates))
    index_plates(plates, on_indexed, workers, scheduler)
    matches, more_errors = search(fragments, plates, report, is_shortlisted)
    outcome = Outcome(errors=errors + more_errors)
    outcome.add(write_matches(output, [each.name for each in fragments], matches, replaces))
    return matches, outcome
