"""Give each fragment of a run an output name that no other fragment has, in this run or an earlier one."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.candidates import Candidate
from napari_mtem.io.files import identity
from napari_mtem.io.names import file_stem, folded
from napari_mtem.io.stored.records import Record, read_record, record_names

_LONGEST_NAME = 150


def _names(candidate: Candidate, is_shared: bool) -> Iterator[str]:
    name = file_stem(candidate.name)
    if not is_shared:
        yield name
    name = file_stem(f"{candidate.folder.resolve().name}_{name}"[-_LONGEST_NAME:])
    yield name
    yield from (f"{name}_{number}" for number in count(2))


def _has_moved_here(record: Record, candidate: Candidate, folder: Path) -> bool:
    if any(path.exists() for path in record.sources.resolved_from(folder).paths):
        return False
    with contextlib.suppress(MtemError):
        return candidate.open(record.options.bands).checksums == record.sources.checksums
    return False


def output_names(candidates: list[Candidate], folder: Path) -> list[str]:
    """Return a different name for each fragment's output.

    Names are compared without case, as Windows and macOS compare them.
    """
    owners: dict[object, str] = {}
    recorded = set()
    for name in record_names(folder):
        if record := read_record(folder, name):
            recorded.add(folded(name))
            owners.update(dict.fromkeys(map(identity, record.sources.resolved_from(folder).paths), name))
    sharing = Counter(folded(file_stem(candidate.name)) for candidate in candidates)
    given: set[str] = set()

    def is_free(name: str, candidate: Candidate) -> bool:
        if folded(name) in given or folded(name) not in recorded:
            return folded(name) not in given
        record = read_record(folder, name)
        return record is not None and _has_moved_here(record, candidate, folder)

    names = []
    for candidate in candidates:
        known = (owners[file] for file in map(identity, candidate.band_files) if file in owners)
        fresh = _names(candidate, sharing[folded(file_stem(candidate.name))] > 1)
        names.append(
            next((name for name in known if folded(name) not in given), None)
            or next(name for name in fresh if is_free(name, candidate))
        )
        given.add(folded(names[-1]))
    return names
