"""Exporting many annotations to one folder, with the table that makes it a data set."""

import contextlib
import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from napari_mtem.annotation.exporting import Export
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.storage import renamed_fragment
from napari_mtem.annotation.worklist import REPLACED, Entry
from napari_mtem.core.cuts.control import UNWATCHED, Control, Unreported
from napari_mtem.core.editing.corrections import UNSURE, VERIFIERS
from napari_mtem.core.editing.verifiers import verification
from napari_mtem.core.values.arrays import whole
from napari_mtem.core.values.errors import MtemError, is_out_of_memory
from napari_mtem.core.values.segmentation import label_image
from napari_mtem.io.exports.bookkeeping import Notices
from napari_mtem.io.exports.chart import ENDINGS, chart_column, chart_file
from napari_mtem.io.exports.request import ExportRequest
from napari_mtem.io.exports.writing import Outcome, write_file
from napari_mtem.io.files import as_csv, identity, reading
from napari_mtem.io.masks import DATASET_TABLE
from napari_mtem.io.names import file_stem, folded, natural_key
from napari_mtem.io.stored.annotation_file import read_summary

CHART = "chart"  # of all the fragments
_FIRST_COLUMNS = ("name", "verified", "verified_percent", "corrected_pixels", "corrected_percent", "minutes", "method")
_COLUMNS = (*_FIRST_COLUMNS, "verified_by", "verified_by_percent", "unsure_pixels")  # earlier releases had the first
Row = list[str | float]


def _row_on(state: Snapshot, name: str) -> Row:
    """Return a fragment's row of the table.

    Shares are of the fragment's own pixels. Corrected pixels are those that differ from the method's result.
    """
    labels = state.labels()
    area = int(np.count_nonzero(labels)) or 1
    corrected = np.count_nonzero(labels != label_image(*(state.computed[k].framed() for k in ("S_I", "S_P"))))
    corrections = state.recipe.corrections
    verifiers = corrections[VERIFIERS].read(whole(state.shape))
    verified = verification(labels > 0, state.verified(), verifiers, corrections.names)
    return [
        file_stem(name),
        "yes" if state.is_all_verified else "no",
        verified.percent,
        int(corrected),
        round(100 * corrected / area, 2),
        round(state.seconds / 60, 1) if state.seconds or not corrected else "",  # version 1 kept no time
        state.recipe.settings.method,
        "; ".join(verified.by_name),
        "; ".join(f"{percent:g}" for percent in verified.by_name.values()),
        corrections[UNSURE].count(),
    ]


def _write_table(folder: Path, rows: list[Row]) -> Outcome:
    """Write the table, keeping the rows of earlier exports to the same folder."""
    path = folder / DATASET_TABLE
    table = dict[str, Row]()
    if path.exists():
        with reading(path, "our table", "Move it away, and export again."), path.open(encoding="utf-8-sig") as file:
            header, *earlier = csv.reader(file)
            if tuple(header) not in (_COLUMNS, _FIRST_COLUMNS):
                raise ValueError("it has other columns")
        table = {row[0].removeprefix("'"): [*row, *[""] * (len(_COLUMNS) - len(row))] for row in earlier if row}
    table |= {str(row[0]).removeprefix("'"): row for row in rows}
    return write_file(path, as_csv(_COLUMNS, [table[name] for name in sorted(table, key=natural_key)]))


def _stored_name(entry: Entry) -> str:
    """Return the name that an entry's work will have when it is opened."""
    with contextlib.suppress(MtemError):
        if entry.saved:
            document = read_summary(entry.saved)
            return (renamed_fragment(entry.saved, document.name, document.sources) or document).name
    return entry.name


def without_twins(entries: Sequence[Entry]) -> list[Entry]:
    """Return a folder's entries, less the pictures whose saved work is listed under another name."""
    annotated = set()
    for entry in entries:
        with contextlib.suppress(MtemError):
            if entry.saved:
                document = read_summary(entry.saved)
                if _stored_name(entry) == document.name:  # or else it was renamed with its picture
                    sources = document.sources.resolved_from(entry.saved.resolve().parent)
                    annotated |= {identity(path) for path in sources.paths}
    return [entry for entry in entries if entry.saved or not (entry.picture and identity(entry.picture) in annotated)]


def _own_names(entries: Sequence[Entry]) -> Iterator[str]:
    """Yield a different name for each entry.

    Namesakes get their folder's name in front, as in a batch, and a number if need be.
    """
    names = [file_stem(_stored_name(entry)) for entry in entries]
    sharing = Counter(map(folded, names))
    taken = {name for name, times in sharing.items() if times == 1}
    for entry, name in zip(entries, names, strict=True):
        if sharing[folded(name)] > 1:
            name = file_stem(f"{entry.home.resolve().parent.name}_{name}") if entry.home else name
            numbered = (f"{name}_{n}" if n > 1 else name for n in count(1))
            name = next(each for each in numbered if folded(each) not in taken)
            taken.add(folded(name))
        yield name


def export_entries(
    entries: Sequence[Entry], folder: Path, request: ExportRequest, with_table: bool, control: Control = UNWATCHED
) -> Outcome:
    """Export each entry. One that fails stops no other, and one without its picture still gets its masks."""
    outcome = Outcome()
    rows = []
    columns = []
    # Work that was saved under another name is listed twice.
    places = (entry.saved or entry.home for entry in entries)
    entries = list({place and place.resolve(): entry for place, entry in zip(places, entries, strict=True)}.values())
    notices = Notices("the data set", [folder / DATASET_TABLE] if with_table else [])
    notices.put_up()
    for done, (entry, name) in enumerate(zip(entries, _own_names(entries), strict=True)):
        control.report(f"Exporting {name}", done / len(entries))  # if this stops it, the notice stays
        try:
            work = entry.open()
            export = Export(work.up_to_date(Unreported(control)), request, entry.saved, name=name)
            own = export.write(folder, Unreported(control))
            outcome.add(own)
            if len(entries) > 1 and any(path.stem.endswith(f"_{CHART}") for path in own.written):
                columns.append(chart_column(export.source()))
            rows.append(_row_on(work.state, name) if with_table else [])
            if entry.state == REPLACED or (work.missing_bands and own.errors):
                raise MtemError(f"{name} was exported without its pictures. {work.missing_bands}")
        except MtemError as error:
            outcome.errors.append(error)
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            advice = "memory ran out. Close other programs, or export fewer formats at a time."
            outcome.errors.append(MtemError(f"{entry.saved or entry.picture or name}: {advice}"))
    for ending in ENDINGS if columns else ():
        path = folder / f"{CHART}{ending}"
        try:
            outcome.add(write_file(path, chart_file(columns, path, control), request.replaces))
        except MtemError as error:
            outcome.errors.append(error)
    if with_table and rows:
        try:
            outcome.add(_write_table(folder, rows))
        except MtemError as error:
            told = f"The data set is incomplete, because its table is not up to date. {error}"
            outcome.errors.append(MtemError(told))
            return outcome
    if rows:
        notices.take_down()
    else:
        notices.restore()
    return outcome
