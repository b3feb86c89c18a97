"""The public pictures whose letters are known, and the measures that their README defines."""

import csv
from collections import Counter
from dataclasses import replace
from typing import NamedTuple
from xml.etree import ElementTree

import cv2
import numpy as np

import napari_mtem as mtem
from napari_mtem.core.values.scale import IAA_PPI, MM_AN_INCH
from support import DATA, FRAMES, QSD

LETTERS = DATA / "letters"
HEBREW, GREEK = ("105-Fg003", "124-Fg004"), ("P.Corn.XIII", "PSI XIII 1298")


class Known(NamedTuple):
    line: int
    character: str
    outline: np.ndarray  # its corners as (x, y)
    slack: float  # pixels by which a centre may lie outside it

    def holds(self, centre):
        return centre is not None and cv2.pointPolygonTest(self.outline, centre, True) >= -self.slack


def _slices(name):
    lines = ElementTree.parse(next(LETTERS.glob(f"{name}*.xml"))).iterfind(".//{*}TextLine")
    glyphs = ([g for g in line.iterfind(".//{*}Glyph") if g.get("CONTENT").strip()] for line in lines)
    for number, line in enumerate(filter(None, glyphs), 1):
        for glyph in line:
            corners = np.float32(glyph.find(".//{*}Polygon").get("POINTS").split()).reshape(-1, 2)
            corners = 2 * corners - np.float32((700, 1000)) if name == "124-Fg004" else corners
            yield Known(
                number, glyph.get("CONTENT"), corners, 0.3 * IAA_PPI / MM_AN_INCH / (1 if name == "124-Fg004" else 2)
            )


def _boxes(name):
    with (LETTERS / f"{name}.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            left, top, width, height = (int(row[key]) for key in ("left", "top", "width", "height"))
            corners = np.float32([(0, 0), (width, 0), (width, height), (0, height)]) + np.float32((left, top))
            yield Known(int(row["line"]), row["character"], corners, 0)


def known_letters(name):
    """Return a picture's path, and its letters in reading order."""
    if name in GREEK:
        return LETTERS / f"{name}.jpg", list(_boxes(name))
    return QSD / "infrared" / "124_004.jpg" if name == "124-Fg004" else next(FRAMES.glob(f"{name}*")), list(
        _slices(name)
    )


def text_of(known):
    return "\n".join(
        "".join(k.character for k in known if k.line == line) for line in dict.fromkeys(k.line for k in known)
    )


def centre_of(letter):
    rows, columns = np.nonzero(letter.mask)
    return (float(columns.mean() + letter.box[1]), float(rows.mean() + letter.box[0])) if len(rows) else None


def share_placed(letters, known):
    return np.mean([each.holds(centre_of(letter)) for letter, each in zip(letters, known, strict=True)])


def share_read(letters, known):
    found = [(letter.character, centre_of(letter)) for letter in letters]
    same = str.maketrans("Ϲ", "Σ")
    return np.mean([any(c == each.character.translate(same) and each.holds(at) for c, at in found) for each in known])


def lines_found_whole(letters, known, to_upright=lambda centre: centre):
    """Return for each true line whether nine tenths of its letters lie in one found line, which has no other's."""
    found = [(letter.line, to_upright(centre_of(letter))) for letter in letters]
    pairs = Counter()
    for each in known:
        middle = each.outline.mean(axis=0)
        if inside := [(np.hypot(*(middle - at)), line) for line, at in found if each.holds(at)]:
            pairs[each.line, min(inside)[1]] += 1
    whole = []
    for line in dict.fromkeys(each.line for each in known):
        own = Counter({ours: count for (true, ours), count in pairs.items() if true == line})
        ((ours, count),) = own.most_common(1) or [(None, 0)]
        in_ours = sum(n for (_, other), n in pairs.items() if other == ours)
        whole.append(count > 0 and count >= 0.9 * max(own.total(), in_ours))
    return whole


def turned(path, quarters):
    """Return the work on a picture that is turned anticlockwise, and the way back for an (x, y)."""
    fragment = mtem.read_fragment(path)
    bands = tuple(
        replace(band, path=None, pixels=np.ascontiguousarray(np.rot90(fragment.read(index), quarters)))
        for index, band in enumerate(fragment.bands)
    )

    def back(centre):
        (x, y), (height, width) = centre, fragment.last.shape
        return ((x, y), (width - 1 - y, x), (width - 1 - x, height - 1 - y), (y, height - 1 - x))[quarters]

    return mtem.Annotation(mtem.Fragment(fragment.name, bands, fragment.pair)), back
