"""A manuscript's export. It opens each fragment once, and hands it to every format that was asked for."""

from dataclasses import replace
from pathlib import Path

from napari_mtem.annotation.cutting_out import exported_as
from napari_mtem.annotation.exporting import NothingToWriteError
from napari_mtem.annotation.manuscript.fragments import Fragments
from napari_mtem.core.cuts.control import UNWATCHED, Control, Unreported
from napari_mtem.core.letters.chart import ChartColumn, pooled
from napari_mtem.core.manuscript.reconstruction import Reconstruction, text_of
from napari_mtem.core.manuscript.table import Table
from napari_mtem.core.manuscript.writing import Writing
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.exports.chart import chart_column, files_of_column
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.exports.measurements import measurement_rows, measurements_table
from napari_mtem.io.exports.request import ExportRequest
from napari_mtem.io.exports.text import Part, plain_text, word_document
from napari_mtem.io.exports.writing import Destination, Files, Outcome
from napari_mtem.io.names import file_stem
from napari_mtem.io.stored.texts import book_for

FORMATS = {
    "figure": "The plate as a photograph",
    "facsimile": "The plate as a facsimile",
    "chart": "One script chart",
    "measurements": "One table of measurements",
    "text": "The whole text",
}


def _formats_of(request: ExportRequest) -> list[str]:
    formats = list(FORMATS) if request.formats == ("all",) else request.each_format
    for name in formats:
        if name not in FORMATS:
            raise MtemError(f"'{name}' is no export of a manuscript. Choose from {', '.join(FORMATS)}.")
    if request.figure.beside != "nothing" or request.figure.line_numbers:
        raise MtemError("A manuscript's plate has no line numbers, and nothing beside it. Leave those options out.")
    return formats


def _chart_column(work: Exported) -> ChartColumn:
    """Return the column of the letters that lie on the fragment itself."""
    (subject,) = work.subjects()
    lettering = work.letters()
    on_it = {glyph for line in work.writing_on(subject) for glyph in line}
    own = replace(lettering, signs=[glyph for glyph in lettering.signs if glyph in on_it])
    column = chart_column(work._replace(letters=lambda: own))
    lines = [] if lettering.is_guess else [lettering.text.lines[glyph.line - 1] for glyph in own.signs]
    return column._replace(sources=lettering.text.sources(lines))


def _parts_of(table: Table) -> list[Part]:
    parts = []
    for number, placement in table.placements.items():
        text = parse(text_of(table, number))
        rows = {mark.row for mark in table.cut_outs[number].writing.marks}
        if columns := [column for column in text.columns if not rows.isdisjoint(column.rows)]:
            parts.append(Part(placement.label, text, columns))
    return parts


def _without_missing_writing(table: Table) -> Table:
    """Return a table whose missing fragments have only their outlines, since their text may have changed."""
    blank = {number: replace(table.cut_outs[number], writing=Writing(), forms={}) for number in table.missing}
    return replace(table, cut_outs={**table.cut_outs, **blank})


def export_manuscript(
    table: Table, fragments: Fragments, request: ExportRequest, folder: Path, control: Control = UNWATCHED
) -> Outcome:
    """Write what can be written. Everything is encoded first, so that cancelling leaves the folder as it was."""
    from napari_mtem.io.exports.plate import Plate  # matplotlib is slow to import
    from napari_mtem.io.exports.plate_facsimile import PlateFacsimile
    from napari_mtem.io.exports.plate_figure import PlateFigure

    formats = _formats_of(request)
    name = table.layout.siglum or "manuscript"
    table = _without_missing_writing(fragments.brought_up_to_date(table))
    present = [each for each in table.layout.placements if each.number not in table.missing]
    outcome = Outcome(
        errors=[NothingToWriteError(f"{name} was exported without it. {why}") for why in table.missing.values()]
    )
    if not present:
        raise MtemError(" ".join([f"{name}: it has no fragment to export. Add one.", *table.missing.values()]))

    options = request.figure
    if options.caption is None:
        options = replace(options, caption=table.layout.caption)
    if options.credit is None:
        options = replace(options, credit=table.layout.credit)
    plate = Plate(table, Reconstruction(table, book_for, control) if request.restorations else None)
    plates: dict[str, PlateFigure | PlateFacsimile] = {}
    if "figure" in formats:
        plates["figure"] = PlateFigure(plate, options)
    if "facsimile" in formats:
        plates["facsimile"] = PlateFacsimile(plate)

    columns = {}
    rows = {}
    for done, placement in enumerate(sorted(present, key=lambda each: each.work) if formats != ["text"] else []):
        control.report(f"Exporting {placement.label}", done / len(present))
        work = exported_as(placement, fragments.work_of(placement).state, request.dotted, Unreported(control))
        if work.fragment is None and "figure" in plates:
            del plates["figure"]
            told = (
                f"{name}: figure could not be written. The bands of {placement.label} are missing. Say where they are."
            )
            outcome.errors.append(MtemError(told))
        for each in plates.values():
            each.add(work, work.subjects()[0], placement)
        if "chart" in formats:
            columns[placement] = _chart_column(work)
        if "measurements" in formats:
            rows[placement] = measurement_rows(work)

    control.report("Writing", 1)
    stem = file_stem(name)
    made: dict[str, Files] = {format_: each.files(folder) for format_, each in plates.items()}
    if columns:
        made["chart"] = files_of_column(pooled(name, [columns[each] for each in present]), folder, control)
    if rows:
        table_file = measurements_table([row for each in present for row in rows[each]], has_scale=True)
        made["measurements"] = {folder / f"{stem}_measurements.csv": table_file}
    if "text" in formats and (parts := _parts_of(table)):
        plain = plain_text(name, parts)
        made["text"] = {folder / f"{stem}_text.txt": plain, folder / f"{stem}_text.docx": word_document(name, parts)}
    elif "text" in formats:
        outcome.errors.append(
            NothingToWriteError(f"{name}: text could not be written. No fragment has a transcription.")
        )
    control.check()
    outcome.add(Destination(folder, name, request.replaces).write(made))
    return outcome
