"""Exporting many annotations to one folder, with the table that makes it a data set."""

import contextlib
import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

import numpy as np

from napari_mtem.annotation.exporting import exported
from napari_mtem.annotation.renaming import renamed_fragment
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.transcribing import import_text, notes_on, text_file_of
from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import REPLACED, Entry
from napari_mtem.core.editing.corrections import UNSURE, VERIFIERS
from napari_mtem.core.editing.verifiers import verification
from napari_mtem.core.values.arrays import whole
from napari_mtem.core.values.errors import MtemError, is_out_of_memory
from napari_mtem.core.values.figure_options import FigureOptions
from napari_mtem.core.values.scale import Scale
from napari_mtem.core.values.segmentation import label_image
from napari_mtem.io.exports.chart import as_chart, chart_column
from napari_mtem.io.exports.exported import ChosenPieces
from napari_mtem.io.exports.formats import FORMATS, check_formats, export, scale_note
from napari_mtem.io.exports.incomplete import Notices
from napari_mtem.io.exports.writing import write_all
from napari_mtem.io.files import reading, write_csv
from napari_mtem.io.masks import DATASET_TABLE
from napari_mtem.io.names import file_stem, folded, natural_key
from napari_mtem.io.stored.annotation_file import read_summary

DATASET_FORMATS = ("masks", "verified", "unsure", "bands")
CHART = "chart.html"  # of all the fragments
_FIRST_COLUMNS = ("name", "verified", "verified_percent", "corrected_pixels", "corrected_percent", "minutes", "method")
_COLUMNS = (*_FIRST_COLUMNS, "verified_by", "verified_by_percent", "unsure_pixels")  # earlier releases had the first
Row = list[str | float]


def _row_on(state: Snapshot) -> Row:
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
        file_stem(state.name),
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


def _write_table(folder: Path, rows: list[Row]) -> Path:
    """Write the table, keeping the rows of earlier exports to the same folder."""
    path, table = folder / DATASET_TABLE, dict[str, Row]()
    if path.exists():
        with reading(path, "our table", "Move it away, and export again."), path.open(encoding="utf-8-sig") as file:
            header, *earlier = csv.reader(file)
            if tuple(header) not in (_COLUMNS, _FIRST_COLUMNS):
                raise ValueError("it has other columns")
        table = {row[0].removeprefix("'"): [*row, *[""] * (len(_COLUMNS) - len(row))] for row in earlier if row}
    table |= {str(row[0]).removeprefix("'"): row for row in rows}
    write_csv(path, _COLUMNS, [table[name] for name in sorted(table, key=natural_key)])
    return path


@dataclass
class Outcome:
    written: list[Path] = field(default_factory=list)
    errors: list[MtemError] = field(default_factory=list)
    table: Path | None = None
    text_errors: list[MtemError] = field(default_factory=list)  # they stop only the formats that use the text
    notes: list[str] = field(default_factory=list)


def _find_text(work: Work, outcome: Outcome) -> bool:
    """Give work that has no text the one beside its picture, if any. Return False if that cannot be used."""
    try:
        if not work.corrections.letters.text and (path := text_file_of(work)):
            import_text(work, path)
    except MtemError as error:
        outcome.text_errors.append(error)
        return False
    work.up_to_date()
    outcome.notes += (f"{work.name}: {note}" for note in notes_on(work.lettering()))
    return True


def _stored_name(entry: Entry) -> str:
    """Return the name that an entry's work will have when it is opened."""
    with contextlib.suppress(MtemError):
        if entry.saved:
            document = read_summary(entry.saved)
            return (renamed_fragment(entry.saved, document.name, document.sources) or document).name
    return entry.name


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
            name = next(each for n in count(1) if folded(each := f"{name}_{n}" if n > 1 else name) not in taken)
            taken.add(folded(name))
        yield name


def export_entries(
    entries: Sequence[Entry],
    folder: Path,
    formats: Sequence[str],
    overwrite: bool,
    with_table: bool,
    pieces: ChosenPieces = None,
    figure: FigureOptions | None = None,
    ppi: float | None = None,
) -> Outcome:
    """Export each entry. One that fails stops no other, and one without its picture still gets its masks.

    `ppi` is the scale of those that have none.
    """
    check_formats(formats)
    outcome, rows, columns = Outcome(), [], []
    # Work that was saved under another name is listed twice.
    entries = list({(place := entry.saved or entry.home) and place.resolve(): entry for entry in entries}.values())
    notices = Notices("the data set", [folder / DATASET_TABLE] * with_table)
    notices.put_up()
    for entry, name in zip(entries, _own_names(entries), strict=True):
        try:
            work = entry.open()
            state = replace(work.up_to_date(), name=name)
            possible = [each for each in formats if work.fragment or not FORMATS[each].needs_bands]
            has_text = not any(FORMATS[each].uses_text for each in possible) or _find_text(work, outcome)
            source = exported(replace(work.state, name=name), pieces, work.letter_cache)
            scale = source.scale or (Scale(ppi, "given") if ppi else None)
            source = source._replace(figure=figure or FigureOptions(), scale=scale)
            wanted = [each for each in possible if has_text or not FORMATS[each].uses_text]
            outcome.written += export(source, folder, wanted, overwrite)
            outcome.notes += filter(None, [scale_note(source, wanted)])
            columns += [chart_column(source)] if "chart" in wanted and len(entries) > 1 else []
            rows.append(_row_on(state))
            if len(possible) < len(formats) or entry.state == REPLACED:
                raise MtemError(f"{name} was exported without its pictures. {work.missing_bands}")
        except MtemError as error:
            outcome.errors.append(error)
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            advice = "memory ran out. Close other programs, or export fewer formats at a time."
            outcome.errors.append(MtemError(f"{entry.saved or entry.picture or name}: {advice}"))
    try:
        outcome.written += write_all("the chart", {folder / CHART: as_chart(columns)}, overwrite) if columns else []
    except MtemError as error:
        outcome.errors.append(error)
    if with_table and rows:
        try:
            outcome.table = _write_table(folder, rows)
        except MtemError as error:
            outcome.errors.append(
                MtemError(f"The data set is incomplete, because its table is not up to date. {error}")
            )
            return outcome
    if rows:
        notices.take_down()
    else:
        notices.restore()
    return outcome
