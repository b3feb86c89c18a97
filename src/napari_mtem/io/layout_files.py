"""The lines of an ALTO or a PAGE file, with their places on the page. Points are (row, column)."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from lxml import etree

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError

Point = tuple[float, float]
Element: TypeAlias = etree._Element
_MOST_TAGS = 500_000  # enough for some 60,000 letters with their outlines
_MOST_LINES = 5000
_DEEPEST = 24


class FileLine(NamedTuple):
    text: str
    glyphs: tuple[tuple[str, Point | None], ...] = ()  # each one's characters and its centre
    baseline: Array | None = None


class LayoutFile(NamedTuple):
    """Blocks and their lines are in the file's reading order, as far as it states one."""

    blocks: list[list[FileLine]]
    shape: Point | None  # of its page
    orders_blocks: bool
    orders_lines: bool


def _points(numbers: str) -> Array:
    values = np.array(re.findall(r"-?\d{1,9}(?:\.\d+)?", numbers), float)
    return values[: len(values) // 2 * 2].reshape(-1, 2)[:, ::-1]


def _middle(points: Array) -> Point | None:
    if not len(points):
        return None
    row, column = (points.min(axis=0) + points.max(axis=0)) / 2
    return row, column


def _pair(element: Element | None, x: str, y: str) -> Point | None:
    return None if element is None else _middle(_points(f"{element.get(x)} {element.get(y)}"))


def _alto_centre(glyph: Element) -> Point | None:
    if (polygon := glyph.find("{*}Shape/{*}Polygon")) is not None:
        return _middle(_points(polygon.get("POINTS", "")))
    corner = _pair(glyph, "HPOS", "VPOS")
    size = _pair(glyph, "WIDTH", "HEIGHT")
    return (corner[0] + size[0] / 2, corner[1] + size[1] / 2) if corner and size else None


def _alto_line(line: Element) -> FileLine:
    baseline = _points(line.get("BASELINE", ""))
    start = _pair(line, "HPOS", "BASELINE")
    size = _pair(line, "WIDTH", "HEIGHT")
    if len(baseline) < 2 and start and size:  # before ALTO 4.2 it was only a row
        baseline = np.array([start, (start[0], start[1] + size[1])])
    text = " ".join(word.get("CONTENT", "") for word in line.iter("{*}String"))
    glyphs = tuple((glyph.get("CONTENT", ""), _alto_centre(glyph)) for glyph in line.iter("{*}Glyph"))
    return FileLine(text, glyphs, baseline if len(baseline) > 1 else None)


def _read_alto(root: Element) -> LayoutFile:
    """Return an ALTO file's lines, block by block in its reading order."""
    order: dict[str | None, int] = {}
    for reference in root.iterfind("{*}ReadingOrder//{*}ElementRef"):
        for name in reference.get("REF", "").split():
            order.setdefault(name, len(order))

    def rank(line: Element) -> float:
        """Return the place in the reading order of a line, or of what holds it, or of one of its words."""
        related = (line, *line.iterancestors(), *line.iter("{*}String"))
        return next((order[each.get("ID")] for each in related if each.get("ID") in order), np.inf)

    lines = sorted(root.iter("{*}TextLine"), key=rank)
    orders_lines = any(line.get("ID") in order for line in lines)
    blocks: dict[Element | None, list[FileLine]] = {}
    for line in lines:
        blocks.setdefault(None if orders_lines else line.getparent(), []).append(_alto_line(line))
    shape = _pair(root.find(".//{*}Page"), "WIDTH", "HEIGHT")
    return LayoutFile(list(blocks.values()), shape, bool(order), orders_lines)


def _index(element: Element) -> float:
    return float(element.get("index", "inf"))


def _page_text(element: Element) -> str:
    """Return an element's own text. Of several, it is the one with the lowest index."""
    readings = sorted(element.findall("{*}TextEquiv"), key=_index)
    return (readings[0].findtext("{*}Unicode") or "") if readings else ""


def _page_points(element: Element, name: str) -> Array:
    return _points(" ".join(each.get("points", "") for each in element.findall(f"{{*}}{name}")))


def _page_line(line: Element) -> FileLine:
    text = _page_text(line) or " ".join(_page_text(word) for word in line.iter("{*}Word"))
    glyphs = tuple((_page_text(glyph), _middle(_page_points(glyph, "Coords"))) for glyph in line.iter("{*}Glyph"))
    baseline = _page_points(line, "Baseline")
    return FileLine(text, glyphs, baseline if len(baseline) > 1 else None)


def _regions_in_order(group: Element) -> Iterator[str]:
    if name := group.get("regionRef"):
        yield name
    for member in sorted(group.iterchildren(etree.Element), key=_index):
        yield from _regions_in_order(member)


def _read_page(root: Element) -> LayoutFile:
    """Return a PAGE file's lines, region by region in its reading order."""
    order: dict[str | None, int] = {}
    for group in root.iter("{*}ReadingOrder"):
        for name in _regions_in_order(group):
            order.setdefault(name, len(order))

    def rank(region: Element) -> float:
        related = (region, *region.iterancestors())
        return next((order[each.get("id")] for each in related if each.get("id") in order), np.inf)

    blocks = []
    for region in sorted(root.iter("{*}TextRegion"), key=rank):
        lines = [_page_line(line) for line in sorted(region.findall("{*}TextLine"), key=_index)]
        if not any(line.text.strip() for line in lines) and region.find("{*}TextRegion") is None:
            texts = [text for text in _page_text(region).splitlines() if text.strip()]
            places = lines if len(lines) == len(texts) else [FileLine("")] * len(texts)
            lines = [line._replace(text=text) for line, text in zip(places, texts, strict=True)]
        blocks.append(lines)
    return LayoutFile(blocks, _pair(root.find("{*}Page"), "imageWidth", "imageHeight"), bool(order), orders_lines=False)


def read_layout_file(content: bytes, path: Path) -> LayoutFile:
    """Return the lines that have any text."""
    too_much = f"{path}: it holds far more than one picture's text. Export that page alone, or paste its text."
    if content.count(b"<") > _MOST_TAGS:
        raise MtemError(too_much)
    parser = etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False)
    root = etree.fromstring(content, parser)
    if root.getroottree().docinfo.doctype:  # its entities could fill the memory or read other files
        raise MtemError(f"{path}: it has a DOCTYPE, which ALTO and PAGE do not need. Remove that, or export it again.")
    read = {"alto": _read_alto, "PcGts": _read_page}.get(etree.QName(root).localname)
    if read is None:
        raise MtemError(f"{path}: it is XML, but neither ALTO nor PAGE. Export one of those, or paste the text.")
    if root.xpath("/*" * (_DEEPEST + 1)) or root.find(".//{*}TextLine//{*}TextLine") is not None:
        raise MtemError(f"{path}: its elements lie within each other as those of no page do. Export it again.")
    if sum(1 for _ in root.iter("{*}TextLine", "{*}TextRegion")) > _MOST_LINES:
        raise MtemError(too_much)
    found = read(root)
    blocks = (
        [line._replace(text=" ".join(line.text.split())) for line in own if line.text.strip()] for own in found.blocks
    )
    return found._replace(blocks=[block for block in blocks if block])
