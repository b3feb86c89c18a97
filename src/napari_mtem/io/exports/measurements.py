"""A table of each piece's size and writing."""

from typing import Any

from napari_mtem.core.letters.measuring import MEANS, measure
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.files import as_csv


def as_measurements(work: Exported) -> bytes:
    return measurements_table(measurement_rows(work), has_scale=work.ppi is not None)


def measurements_table(rows: list[list[Any]], has_scale: bool) -> bytes:
    unit = "mm" if has_scale else "px"
    header = ["fragment", "piece", f"width_{unit}", f"height_{unit}", "area_mm2" if has_scale else "area_px", "lines"]
    header += [f"{name.replace(' ', '_')}_{part}" for name in MEANS for part in (unit, f"sd_{unit}", "count")]
    return as_csv([*header, "ppi", "scale_from", "column"], rows)


def measurement_rows(work: Exported) -> list[list[Any]]:
    """Return a row for each column of each piece: in millimetres, or in pixels if the scale is not known."""
    factor = MM_AN_INCH / work.ppi if work.ppi else 1
    origin = work.scale.origin if work.scale else "the scale is not known"

    def length(pixels: float | None) -> float | None:
        return None if pixels is None else round(pixels * factor, 3)

    rows = []
    for piece in work.chosen_pieces():
        found = measure(piece.box, piece.mask, work.letters())
        of_piece = [
            work.name,
            piece.number,
            length(found.width),
            length(found.height),
            round(found.area * factor**2, 2),
        ]
        for number, column in enumerate(found.columns, 1):
            row = [*of_piece, column.lines]
            for name in MEANS:
                mean, deviation, count = column.spreads[name] or (None, None, 0)
                row += [length(mean), length(deviation), count]
            rows.append([*row, work.ppi, origin, number])
    return rows
