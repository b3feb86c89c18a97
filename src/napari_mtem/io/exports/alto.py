"""Lines, words and the outlines of letters, as ALTO 4.3."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import cv2
import numpy as np
import scipy
import shapely
from lxml import etree
from lxml.builder import ElementMaker

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.letters.lettering import Glyph
from napari_mtem.core.values.arrays import Array, as_bytes
from napari_mtem.core.values.version import VERSION
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.exports.markup import fit_for_xml
from napari_mtem.io.files import relative_path
from napari_mtem.io.images.encoding import encode_png
from napari_mtem.io.images.envi import is_envi
from napari_mtem.io.images.pictures import read_header
from napari_mtem.io.layout_files import Element
from napari_mtem.io.names import file_stem

_UNREAD = "\ufffd"  # a glyph must have a character
_NAMESPACE = "http://www.loc.gov/standards/alto/ns-v4#"
_INSTANCE = "http://www.w3.org/2001/XMLSchema-instance"
_SCHEMA = {f"{{{_INSTANCE}}}schemaLocation": f"{_NAMESPACE} http://www.loc.gov/standards/alto/v4/alto-4-3.xsd"}
_E = ElementMaker(namespace=_NAMESPACE, nsmap={None: _NAMESPACE, "xsi": _INSTANCE})


def _outline(glyph: Glyph) -> Array:
    """Return the (row, column) corners of one polygon around a letter. Thin bridges join its parts."""
    mask = np.pad(as_bytes(glyph.mask), 1)
    mask = cv2.dilate(mask, np.ones((2, 2), np.uint8))  # its pixels' corners
    parts = [each[:, 0] for each in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]]
    for count, part in enumerate(parts[1:], 1):
        distances, nearest = scipy.spatial.KDTree(others := np.concatenate(parts[:count])).query(part)
        cv2.line(mask, part[distances.argmin()].tolist(), others[nearest[distances.argmin()]].tolist(), 1, 2)
    outline = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0][0]
    fewer = cv2.approxPolyDP(outline, 0.7, True)
    return (fewer if len(fewer) > 3 else outline)[:, 0, ::-1] + [side.start - 1 for side in glyph.box]


def _around(glyphs: list[Glyph]) -> Array:
    """Return the corners of a band along some letters of a line, which bulges around their masts and tails."""
    frame = glyphs[0].frame
    glyphs = sorted(glyphs, key=lambda glyph: glyph.extent[:, 1].mean())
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
        self._lettering = work.letters()
        self._last = np.subtract(work.ink.shape, 2)

    def _inside(self, corners: Array) -> Array:
        """Return some points as whole pixels, none of which is on the picture's edge. kraken refuses those."""
        return np.rint(corners).astype(int).clip(1, self._last)

    def _points(self, corners: Array) -> str:
        return " ".join(map(str, self._inside(corners)[:, ::-1].ravel()))

    def _placed(self, tag: str, corners: Array | None, *children: Element, **attributes: str) -> Element:
        """Return an element with its box and its shape, if it has any ink."""
        if corners is None:
            return _E(tag, *children, **attributes)
        top, left = self._inside(corners).min(axis=0)
        height, width = np.ptp(self._inside(corners), axis=0)
        box = {"HPOS": str(left), "VPOS": str(top), "WIDTH": str(width), "HEIGHT": str(height)}
        return _E(tag, _E.Shape(_E.Polygon(POINTS=self._points(corners))), *children, **attributes, **box)

    def _glyph(self, glyph: Glyph) -> Element:
        return self._placed(
            "Glyph",
            _outline(glyph) if glyph.has_ink else None,
            ID=f"glyph_{glyph.line}_{glyph.rank + 1}",
            CONTENT=glyph.character or _UNREAD,
            GC=f"{min(glyph.confidence, 1):.2f}",
        )

    def _word(self, glyphs: list[Glyph]) -> Element:
        inked = [glyph for glyph in glyphs if glyph.has_ink]
        content = "".join(glyph.character or _UNREAD for glyph in glyphs)
        return self._placed("String", _around(inked) if inked else None, *map(self._glyph, glyphs), CONTENT=content)

    def _line(self, glyphs: list[Glyph]) -> Element:
        """Return a line with its baseline and its words."""
        inked = sorted((each for each in glyphs if each.has_ink), key=lambda glyph: glyph.extent[0, 1])
        assert inked[0].frame is not None
        # Hebrew hangs from its line, and eScriptorium's baselines for it run along the top.
        side, direction = (-0.5, "rtl") if self._lettering.is_right_to_left else (0.5, "ltr")
        baseline = [(glyph.middle + side, glyph.extent[0, 1]) for glyph in inked[::4]]
        baseline.append((inked[-1].middle + side, max(glyph.extent[1, 1] for glyph in inked)))
        children: list[Element] = []
        for _, word in groupby(glyphs, lambda glyph: glyph.word):
            if children:
                children.append(_E.SP())
            children.append(self._word(list(word)))
        points = self._points(inked[0].frame.in_picture(np.array(baseline)))
        about = {"ID": f"line_{inked[0].line}", "BASEDIRECTION": direction, "BASELINE": points}
        return self._placed("TextLine", _around(inked), *children, **about)

    def blocks(self) -> Iterator[Element]:
        """Yield a block for each column."""
        written = (line for line in self._lettering.lines.values() if any(glyph.has_ink for glyph in line))
        for number, (_, group) in enumerate(groupby(written, lambda line: (line[0].block, line[0].column)), 1):
            lines = list(group)
            corners = np.concatenate([_around([each for each in line if each.has_ink]) for line in lines])
            hull = cv2.convexHull(corners.astype(np.float32))[:, 0]
            yield self._placed("TextBlock", hull, *map(self._line, lines), ID=f"block_{number}")


def _is_a_plain_picture(fragment: Fragment) -> bool:
    """Whether kraken sees the fragment's file as we do. It reads only a first plane, and ignores orientation tags."""
    if fragment.path is None or is_envi(fragment.path):
        return False
    header = read_header(fragment.path)
    return len(header.wavelengths) == 1 and header.orientation == 1


def alto_files(work: Exported, folder: Path, _control: Control) -> dict[Path, bytes]:
    """Return the ALTO file. It names the picture by its path from there, and a stack or a cube gets a PNG beside it."""
    path = folder / "alto" / f"{file_stem(work.name)}.xml"
    picture = work.fragment and work.fragment.path
    pictures = {}
    if work.fragment and not _is_a_plain_picture(work.fragment):
        picture = path.with_suffix(".png")
        pictures[picture] = encode_png(appearance_of(work.fragment).in_8_bits().pixels, work.ppi, is_labelled=True)
    method = "The text is a network's guess." if work.letters().is_guess else "A given text was aligned with the ink."
    method = fit_for_xml("\n".join([method, *work.letters().text.sources()]))
    software = _E.processingSoftware(_E.softwareName("napari-mtem"), _E.softwareVersion(VERSION))
    description = _E.Description(
        _E.MeasurementUnit("pixel"),
        _E.sourceImageInformation(
            _E.fileName(fit_for_xml(relative_path(picture, path.parent) if picture else work.name))
        ),
        _E.Processing(_E.processingStepDescription(method), software, ID="letters"),
    )
    size = {"HEIGHT": str(work.ink.shape[0]), "WIDTH": str(work.ink.shape[1])}
    space = _E.PrintSpace(*_Writer(work).blocks(), HPOS="0", VPOS="0", **size)
    root = _E.alto(_SCHEMA, description, _E.Layout(_E.Page(space, ID="page", PHYSICAL_IMG_NR="1", **size)))
    return {path: etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True), **pictures}
