"""Measures of accuracy on the public data, for the tests that guard it and the benchmarks that report it."""

import json
from typing import NamedTuple

import cv2
import numpy as np
import shapely
from skimage.morphology import skeletonize

import napari_mtem as mtem
from napari_mtem.annotation.work import Work
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.arrays import components, depth, dilate
from napari_mtem.core.values.scale import IAA_PPI
from napari_mtem.core.values.scores import score
from support import DATA, NAMES, PLATES, QSD, iou, read_png, real, real_jpeg
from training.folds import unseen

FAINT = DATA / "collections" / "faint"
BLANK, SEAM = "690_015", "198_006"  # the second has hardly any writing
WRITTEN = sorted({*NAMES, "124_004"} - {BLANK})
THIN = 10  # the most pixels across a thin stroke


def thin_centre_lines(ink):
    return skeletonize(ink) & (depth(ink) <= THIN / 2)


def held_out_scores(from_jpeg):
    """The mean IoU of ink and of parchment, and the share found of thin strokes, by networks new to each fragment."""
    rows = []
    for name in sorted(path.stem for path in QSD.glob("infrared/*.jpg")) if from_jpeg else NAMES:
        bands, ink, parchment = (real_jpeg if from_jpeg else real)(name)
        result = mtem.Annotation(unseen(name, bands.present)).result
        of_ink = (iou(result.ink, ink), result.ink[thin_centre_lines(ink)].mean()) if name in WRITTEN else [np.nan] * 2
        rows.append((of_ink[0], iou(result.parchment, parchment), of_ink[1]))
    return np.nanmean(rows, axis=0)


def false_patches_at_the_rim(found, truth):
    """Count the patches of false ink that have 50 pixels or more, and touch the sheet's edge or a hole."""
    parts = components(found & ~dilate(truth.ink, 2), 8)
    touching = np.unique(parts[dilate(~truth.parchment, 3)])
    return np.count_nonzero(np.bincount(parts.ravel())[touching[touching > 0]] >= 50)


def _turned(image, blank):
    height, width = image.shape
    matrix = cv2.getRotationMatrix2D((width / 2, height / 2), 12, 1)
    size = np.ceil(np.abs(matrix[:, :2]) @ (width, height)).astype(int)
    matrix[:, 2] += (size - (width, height)) / 2
    return cv2.warpAffine(image, matrix, size.tolist(), borderValue=blank)


def _reduced(image, factor):
    return cv2.resize(image, None, fx=factor, fy=factor, interpolation=cv2.INTER_AREA)


# Pictures as people have them. Each takes an 8-bit image and the value of what is added around it.
FORMS = {
    "plain": lambda image, _: image,
    "a negative": lambda image, blank: 255 - image if blank else image,
    "turned, with white corners": _turned,
    "a screenshot on white": lambda image, blank: np.pad(
        _reduced(image, 0.6), ((200, 120), (400, 300)), constant_values=blank
    ),
    "400 pixels an inch": lambda image, _: _reduced(image, 400 / IAA_PPI),
    "300 pixels an inch": lambda image, _: _reduced(image, 300 / IAA_PPI),
}


def in_form(name, form):
    """The result on a QSD JPEG in another form, by a network new to it; and its true ink and parchment in that form."""
    bands, *truths = real_jpeg(name)
    result = mtem.Annotation(unseen(name, [FORMS[form](bands.last, 255)])).result
    return result, *(FORMS[form](truth * np.uint8(255), 0) > 127 for truth in truths)


def form_scores(form, names=WRITTEN):
    """The mean IoU of ink and of parchment."""
    cases = (in_form(name, form) for name in names)
    return np.mean([(iou(result.ink, ink), iou(result.parchment, sheet)) for result, ink, sheet in cases], axis=0)


def faint_f1s():
    for path in sorted(FAINT.glob("images/*")):
        truth = ~read_png(next(FAINT.glob(f"ink_truth/{path.stem}.*")))
        yield score(mtem.Annotation(mtem.read_fragment(path)).result.ink, truth).f1


class Counted(NamedTuple):
    found: int  # of the boxes that people drew
    boxes: int
    pieces: int
    largest: float  # the share of the plate that the largest piece covers


def plate_boxes():
    """Each plate's boxes as left, top, width and height, by its path."""
    boxes = json.loads((PLATES / "boxes.json").read_text(encoding="utf-8"))
    return {next(PLATES.rglob(f"{name}.jpg")): np.array(own) for name, own in boxes.items()}


def count_pieces(path, boxes=()):
    state = Work.on(mtem.read_fragment(path), Recipe()).up_to_date()
    pieces, found = state.pieces().all, 0
    edges = np.reshape([(p.box[1].start, p.box[0].start, p.box[1].stop, p.box[0].stop) for p in pieces], (-1, 4))
    for left, top, width, height in boxes:
        sides = np.minimum(edges[:, 2:], (left + width, top + height)) - np.maximum(edges[:, :2], (left, top))
        shared, areas = sides.clip(0).prod(axis=1), (edges[:, 2:] - edges[:, :2]).prod(axis=1)
        found += bool((shared > 0.35 * (areas + width * height - shared)).any())
    largest = max((piece.mask.sum() for piece in pieces), default=0) / np.prod(state.shape)
    return Counted(found, len(boxes), len(pieces), largest)


def flattened(curve, steps=12):
    """Return (x, y) points along a traced curve, back to the first."""
    starts, vertices, ends = (each[:, None] for each in (np.roll(curve.ends, 1, axis=0), curve.vertices, curve.ends))
    along = np.arange(steps)[:, None] / steps
    bent = (1 - along) ** 2 * starts + 2 * along * (1 - along) * vertices + along**2 * ends
    straight = vertices + np.abs(1 - 2 * along) * (np.where(along < 0.5, starts, ends) - vertices)
    points = np.where(curve.is_corner[:, None, None], straight, bent).reshape(-1, 2)
    return np.vstack([points, points[:1]])


def drawn_again(curves, shape):
    """Return the pixels whose middles lie inside some curves, by the even-odd rule."""
    mask = np.zeros(shape, bool)
    for points in map(flattened, curves):
        (left, top), (right, bottom) = points.min(axis=0).astype(int).clip(0), points.max(axis=0).astype(int) + 1
        rows, columns = np.indices(mask[top:bottom, left:right].shape) + 0.5
        mask[top:bottom, left:right] ^= shapely.contains_xy(shapely.Polygon(points), columns + left, rows + top)
    return mask
