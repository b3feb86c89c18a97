"""Each letter as a cut-out, and a table of them."""

import re
from pathlib import Path

import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.letters.chart import is_example
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.values.scale import IAA_PPI, MM_AN_INCH
from napari_mtem.core.values.threads import in_threads
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.exports.outlines import outlines_at, wkt_of
from napari_mtem.io.files import as_csv
from napari_mtem.io.images.encoding import encode_png
from napari_mtem.io.names import file_stem

FOLDER = "letters"
_COLUMNS = (
    *("line", "position", "character", "is_guess", "confidence", "in_chart", "file"),
    *("left", "top", "width_px", "height_px", "width_mm", "height_mm", "wkt"),
    *("wkt_px", "column", "source"),
)


def _yes_or_no(is_so: bool) -> str:
    return "yes" if is_so else "no"


def _row(work: Exported, glyph: Glyph, file: str) -> list[object]:
    """Return a letter's row of the table. What cannot be known is empty."""
    lettering = work.letters()
    cells: dict[str, object] = {
        "line": lettering.line_number(glyph.line),
        "position": glyph.rank + 1,
        "character": glyph.character,
        "is_guess": _yes_or_no(lettering.is_guess),
        "confidence": round(glyph.confidence, 2),
        "in_chart": _yes_or_no(is_example(lettering, glyph, work.dotted) and not glyph.is_dropped),
    }
    if not lettering.is_guess:
        column = lettering.text.column_of(glyph.line)
        cells |= {"column": lettering.text.column_name(column), "source": column.source}
    if glyph.has_ink and glyph.frame:
        top, left = (side.start for side in glyph.box)
        height, width = glyph.mask.shape
        outline = outlines_at(glyph.mask, left, top)
        cells |= {"file": file, "left": left, "top": top, "width_px": width, "height_px": height}
        cells["wkt_px"] = wkt_of(outline)
        if work.ppi:
            sides = np.ptp(glyph.extent, axis=0) * glyph.frame.height * MM_AN_INCH / work.ppi
            cells["height_mm"], cells["width_mm"] = sides.round(2).tolist()
            cells["wkt"] = wkt_of(outline, IAA_PPI / work.ppi)  # which Scripta Qumranica's editor assumes
    return [cells.get(name) for name in _COLUMNS]


def _file_names(lettering: Lettering) -> dict[int, str]:
    """Return what stands for each line in its letters' file names: the edition's number, if that tells it apart."""
    names = {line: lettering.line_name(line) for line in lettering.lines}
    names = {line: re.sub(r"[^0-9A-Za-z]+", "_", name).zfill(2) for line, name in names.items()}
    if len({name.lower() for name in names.values()}) < len(names):
        return {line: f"{line:02}" for line in names}
    return names


def letter_files(work: Exported, folder: Path, control: Control) -> dict[Path, bytes]:
    """Return a cut-out of each letter that has ink, and the table."""
    appearance = appearance_of(work.with_bands()).visible()
    stem = file_stem(work.name)
    glyphs = work.letters().glyphs
    lines = _file_names(work.letters())

    def cut_out(done: int) -> tuple[str, bytes, list[object]]:
        control.report("Cutting out the letters", done / len(glyphs))
        glyph = glyphs[done]
        file = f"{stem}_line{lines[glyph.line]}_{glyph.rank + 1:03}.png"
        content = b""
        if glyph.has_ink:
            content = encode_png(appearance.with_alpha(glyph.mask, glyph.box), work.ppi, True, appearance.profile)
        return file, content, _row(work, glyph, file)

    made = in_threads(cut_out, range(len(glyphs)))
    contents = {folder / FOLDER / file: content for file, content, _ in made if content}
    rows = [row for _, _, row in made]
    return contents | {folder / FOLDER / f"{stem}.csv": as_csv(_COLUMNS, rows)}
