"""Lines, words and the outlines of letters, as ALTO 4.3."""

from collections.abc import Iterator
from itertools import groupby

import cv2
import numpy as np
import shapely
from scipy.spatial import KDTree

from napari_mtem.core.letters.lettering import Glyph
from napari_mtem.core.values.arrays import Array, as_bytes
from napari_mtem.core.values.version import VERSION
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.exports.markup import escaped

_UNREAD = "\ufffd"  # a glyph must have a character
_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
 xsi:schemaLocation="http://www.loc.gov/standards/alto/ns-v4# http://www.loc.gov/standards/alto/v4/alto-4-3.xsd">
<Description>
<MeasurementUnit>pixel</MeasurementUnit>
<sourceImageInformation><fileName>{file}</fileName></sourceImageInformation>
<Processing ID="letters"><processingStepDescription>{method}</processingStepDescription>
<processingSoftware><softwareName>napari-mtem</softwareName><softwareVersion>{version}</softwareVersion>
</processingSoftware></Processing>
</Description>
<Layout><Page ID="page" PHYSICAL_IMG_NR="1" WIDTH="{width}" HEIGHT="{height}">
<PrintSpace HPOS="0" VPOS="0" WIDTH="{width}" HEIGHT="{height}">"""


def _outline(glyph: Glyph) -> Array:
    """Return the (row, column) corners of one polygon around a letter. Thin bridges join its parts."""
    mask = np.pad(as_bytes(glyph.mask), 1)
    mask = cv2.dilate(mask, np.ones((2, 2), np.uint8))  # its pixels' corners
    parts = [each[:, 0] for each in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]]
    for count, part in enumerate(parts[1:], 1):
        distances, nearest = KDTree(others := np.concatenate(parts[:count])).query(part)
        cv2.line(mask, part[distances.argmin()].tolist(), others[nearest[distances.argmin()]].tolist(), 1, 2)
    outline = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0][0]
    fewer = cv2.approxPolyDP(outline, 0.7, True)
    return (fewer if len(fewer) > 3 else outline)[:, 0, ::-1] + [side.start - 1 for side in glyph.box]


def _around(glyphs: list[Glyph]) -> Array:
    """Return the corners of a band along some letters of a line, which bulges around their masts and tails."""
    frame, glyphs = glyphs[0].frame, sorted(glyphs, key=lambda glyph: glyph.extent[:, 1].mean())
    assert frame is not None
    middles = [(glyph.middle, glyph.extent[:, 1].mean()) for glyph in glyphs]
    parts = [shapely.LineString(middles).buffer(0.4, cap_style="flat")] if len(glyphs) > 1 else []
    for glyph in glyphs:
        (top, left), (bottom, right) = glyph.extent
        parts.append(shapely.box(min(top, glyph.middle - 0.5), left, max(bottom, glyph.middle + 0.5), right))
    band = shapely.union_all(parts).buffer(0.05, join_style="mitre")
    band = band if isinstance(band, shapely.Polygon) else band.convex_hull
    return frame.in_picture(np.array(band.exterior.simplify(0.03).coords)[:-1])


class _Writer:
    def __init__(self, work: Exported) -> None:
        self._lettering, self._limits = work.letters(), work.ink.shape

    def _points(self, corners: Array) -> str:
        return " ".join(map(str, np.rint(corners).astype(int).clip(0, self._limits)[:, ::-1].ravel()))

    def _placed(self, corners: Array) -> str:
        """Return the end of an element's opening tag, with its box, and then its shape."""
        corners = np.rint(corners).astype(int).clip(0, self._limits)
        (top, left), (height, width) = corners.min(axis=0), np.ptp(corners, axis=0)
        box = f'HPOS="{left}" VPOS="{top}" WIDTH="{width}" HEIGHT="{height}"'
        return f'{box}><Shape><Polygon POINTS="{self._points(corners)}"/></Shape>'

    def _word(self, glyphs: list[Glyph]) -> Iterator[str]:
        inked, content = [each for each in glyphs if each.has_ink], "".join(g.character or _UNREAD for g in glyphs)
        yield f'<String CONTENT="{escaped(content)}" {self._placed(_around(inked)) if inked else ">"}'
        for glyph in glyphs:
            about = f'ID="glyph_{glyph.line}_{glyph.rank + 1}" CONTENT="{escaped(glyph.character or _UNREAD)}"'
            shape = self._placed(_outline(glyph)) if glyph.has_ink else ">"
            yield f'<Glyph {about} GC="{min(glyph.confidence, 1):.2f}" {shape}</Glyph>'
        yield "</String>"

    def _line(self, glyphs: list[Glyph]) -> Iterator[str]:
        inked = sorted((each for each in glyphs if each.has_ink), key=lambda glyph: glyph.extent[0, 1])
        assert inked[0].frame is not None
        # Hebrew hangs from its line, and eScriptorium's baselines for it run along the top.
        side, direction = (-0.5, "rtl") if self._lettering.is_right_to_left else (0.5, "ltr")
        baseline = [(glyph.middle + side, glyph.extent[0, 1]) for glyph in inked[::4]]
        baseline.append((inked[-1].middle + side, max(glyph.extent[1, 1] for glyph in inked)))
        points = self._points(inked[0].frame.in_picture(np.array(baseline)))
        about = f'ID="line_{inked[0].line}" BASEDIRECTION="{direction}" BASELINE="{points}"'
        yield f"<TextLine {about} {self._placed(_around(inked))}"
        for place, (_, word) in enumerate(groupby(glyphs, lambda glyph: glyph.word)):
            yield from ["<SP/>"] * bool(place)
            yield from self._word(list(word))
        yield "</TextLine>"

    def blocks(self) -> Iterator[str]:
        lines = (list(line) for _, line in groupby(self._lettering.glyphs, lambda glyph: glyph.line))
        written = (line for line in lines if any(glyph.has_ink for glyph in line))
        for number, (_, group) in enumerate(groupby(written, lambda line: line[0].block), 1):
            own = list(group)
            corners = np.concatenate([_around([each for each in line if each.has_ink]) for line in own])
            yield f'<TextBlock ID="block_{number}" {self._placed(cv2.convexHull(corners.astype(np.float32))[:, 0])}'
            yield from (part for line in own for part in self._line(line))
            yield "</TextBlock>"


def as_alto(work: Exported) -> bytes:
    picture = work.fragment and work.fragment.path
    method = "The text is a network's guess." if work.letters().is_guess else "A given text was aligned with the ink."
    height, width = work.ink.shape
    file = escaped(picture.name if picture else work.name)
    head = _HEAD.format(file=file, method=method, version=VERSION, width=width, height=height)
    return "\n".join([head, *_Writer(work).blocks(), "</PrintSpace></Page></Layout></alto>\n"]).encode()
