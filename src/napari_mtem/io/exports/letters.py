"""Each letter as a cut-out, and a table of them."""

from pathlib import Path

import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.letters.lettering import Glyph
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.exports.outlines import wkt_of
from napari_mtem.io.files import as_csv
from napari_mtem.io.images.encoding import encode_png
from napari_mtem.io.names import file_stem

FOLDER = "letters"
_COLUMNS = (
    *("line", "position", "character", "is_guess", "confidence", "in_chart", "file"),
    *("left", "top", "width_px", "height_px", "width_mm", "height_mm", "wkt"),
)


def _row(work: Exported, glyph: Glyph, file: str) -> list[object]:
    yes_or_no = ["yes" if each else "no" for each in (work.letters().is_guess, glyph.has_ink and not glyph.is_dropped)]
    about = [glyph.line, glyph.rank + 1, glyph.character, yes_or_no[0], round(glyph.confidence, 2), yes_or_no[1]]
    if not (glyph.has_ink and glyph.frame):
        return [*about, *[None] * (len(_COLUMNS) - len(about))]
    top, left = (side.start for side in glyph.box)
    along_writing = np.ptp(glyph.extent, axis=0)[::-1] * glyph.frame.height
    in_mm = [work.ppi and round(side * MM_AN_INCH / work.ppi, 2) for side in along_writing.tolist()]
    return [*about, file, left, top, *glyph.mask.shape[::-1], *in_mm, wkt_of(glyph.mask, left, top)]


def letter_files(work: Exported, folder: Path, control: Control) -> dict[Path, bytes]:
    appearance, stem, contents, rows = appearance_of(work.with_bands()).visible(), file_stem(work.name), {}, []
    for done, glyph in enumerate(glyphs := work.letters().glyphs):
        control.report("Cutting out the letters", done / len(glyphs))
        file = f"{stem}_line{glyph.line:02}_{glyph.rank + 1:03}.png"
        if glyph.has_ink:
            picture = appearance.with_alpha(glyph.mask, glyph.box)
            contents[folder / FOLDER / file] = encode_png(picture, work.ppi, True, appearance.profile)
        rows.append(_row(work, glyph, file))
    return contents | {folder / FOLDER / f"{stem}.csv": as_csv(_COLUMNS, rows)}
