"""A table of each piece's size and writing."""

from napari_mtem.core.letters.measuring import MARGINS, measure
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.files import as_csv

_MEANS = ("line spacing", "letter height", "stroke width", *(f"{name} margin" for name in MARGINS))


def as_measurements(work: Exported) -> bytes:
    """Return a row for each piece: in millimetres, or in pixels if the scale is not known."""
    unit, factor = ("mm", MM_AN_INCH / work.ppi) if work.ppi else ("px", 1)
    header = [
        "fragment",
        "piece",
        f"width_{unit}",
        f"height_{unit}",
        f"area_{unit}2" if work.ppi else "area_px",
        "lines",
    ]
    header += [f"{name.replace(' ', '_')}_{part}" for name in _MEANS for part in (unit, f"sd_{unit}", "count")]

    def length(pixels: float | None) -> float | None:
        return None if pixels is None else round(pixels * factor, 3)

    rows = []
    for piece in work.chosen_pieces():
        width, height, area, lines, spreads = measure(piece.box, piece.mask, work.letters())
        row = [work.name, piece.number, length(width), length(height), round(area * factor**2, 2), lines]
        for mean, deviation, count in (spreads[name] or (None, None, 0) for name in _MEANS):
            row += [length(mean), length(deviation), count]
        rows.append([*row, work.ppi, work.scale.origin if work.scale else "the scale is not known"])
    return as_csv([*header, "ppi", "scale_from"], rows)
