"""Masks as polygons with holes. Corners are (x, y) in the frame, on the pixels' edges."""

import json

import numpy as np
import shapely
from shapely.geometry import mapping

from napari_mtem.core.pieces.numbering import Piece
from napari_mtem.core.values.arrays import BoxIndex, Mask, bounding_box, components, whole
from napari_mtem.core.values.threads import in_threads
from napari_mtem.io.exports.exported import Exported

_WORTH_THREADS = 2000  # runs


def outlines(mask: Mask) -> shapely.MultiPolygon:
    """Return valid polygons that cover exactly the mask's pixels."""
    box = bounding_box(mask) or whole((1, 1))
    rows, columns = np.nonzero(np.diff(mask[box], axis=1, prepend=False, append=False))
    rows = rows[::2]
    starts = columns[::2]
    stops = columns[1::2]
    top = rows + box[0].start
    left = box[1].start
    runs = shapely.box(starts + left, top, stops + left, top + 1)
    # Joining each connected part alone is much quicker than joining all the runs at once.
    parts = components(mask[box])[rows, starts]
    order = np.argsort(parts, kind="stable")
    groups = np.split(runs[order], np.flatnonzero(np.diff(parts[order])) + 1) if len(runs) else []
    joined = in_threads(lambda group: shapely.union_all(group).simplify(0), groups, len(runs) > _WORTH_THREADS)
    polygons = shapely.get_parts(joined) if groups else []
    return shapely.MultiPolygon([shapely.geometry.polygon.orient(polygon) for polygon in polygons])


def outlines_at(mask: Mask, left: int, top: int) -> shapely.MultiPolygon:
    """Return the outlines of a mask whose corner lies at a place in the frame."""
    return shapely.transform(outlines(mask), lambda points: points + np.array((left, top)))


def wkt_of(geometry: shapely.MultiPolygon, zoom: float = 1) -> str:
    return shapely.to_wkt(shapely.transform(geometry, lambda points: points * zoom), rounding_precision=2)


def as_wkt(mask: Mask) -> bytes:
    return f"{wkt_of(outlines(mask))}\n".encode()


def _for_qupath(kind: str) -> dict[str, object]:
    colour = [255, 0, 0] if kind == "ink" else [0, 255, 0]  # the paper's
    return {"objectType": "annotation", "classification": {"name": kind, "color": colour}}


def _piece_of(polygon: shapely.Polygon, pieces: list[Piece], index: BoxIndex) -> int | None:
    """Return the number of the piece that a polygon belongs to, or None for dust."""
    column, row = map(int, polygon.representative_point().coords[0])
    near = (pieces[place] for place in index.meeting((slice(row, row + 1), slice(column, column + 1))))
    inside = (p for p in near if p.mask[row - p.box[0].start, column - p.box[1].start])
    return next((piece.number for piece in inside), None)


def as_geojson(work: Exported) -> bytes:
    """Return GeoJSON with one feature for each class. Its `pieces` give the piece of each of its polygons."""
    features = []
    pieces = work.pieces()
    index = BoxIndex(piece.box for piece in pieces)
    for kind, mask in (("parchment", work.parchment), ("ink", work.ink)):
        geometry = outlines(mask)
        numbers = [_piece_of(polygon, pieces, index) for polygon in geometry.geoms]
        properties = {"fragment": work.name, "class": kind, "pieces": numbers, **_for_qupath(kind)}
        features.append({"type": "Feature", "properties": properties, "geometry": mapping(geometry)})
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()
