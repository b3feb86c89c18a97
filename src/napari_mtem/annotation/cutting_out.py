"""From the work on a picture to a cut-out for the table."""

import math
from collections.abc import Hashable

import cv2
import numpy as np

from napari_mtem.annotation.exporting import Export
from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.letters.courses import course_of, lines_on, turn_of
from napari_mtem.core.letters.frame import levelling
from napari_mtem.core.letters.lettering import Glyph
from napari_mtem.core.letters.measuring import measure
from napari_mtem.core.manuscript.cut_out import PIXELS_A_MILLIMETRE, CutOut, Join, Level
from napari_mtem.core.manuscript.forms import Ring, as_ring, forms_of
from napari_mtem.core.manuscript.hand import Hand
from napari_mtem.core.manuscript.layout import Placement
from napari_mtem.core.manuscript.writing import writing_of
from napari_mtem.core.pieces.numbering import Piece
from napari_mtem.core.values.arrays import Array, as_bytes, depth
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.exports.exported import Exported, Subject
from napari_mtem.io.exports.figure_photograph import Crop, photograph_of
from napari_mtem.io.exports.request import ExportRequest

_MOST_PIXELS = 4e6  # of a cut-out's photograph
_ASKEW = math.radians(20)  # writing that is turned by more than this from the rest is left aside
_MOVED = 2.0  # millimetres by which a piece may have drawn back from its pixel
_LEAST_LETTERS = 3  # in a line that others snap to


def mm_a_pixel_of(state: Snapshot) -> float:
    if state.true_ppi is None:
        raise MtemError(
            f"{state.name}: its scale is not known, so nothing can be given in millimetres. Set it on the Tune tab, or "
            "with tune(ppi=...)."
        )
    return MM_AN_INCH / state.true_ppi


def piece_numbered(state: Snapshot, number: int) -> Piece:
    for piece in state.pieces().all:
        if piece.number == number:
            return piece
    raise MtemError(f"{state.name}: it has no piece {number!r}. Show or export its pieces to see their numbers.")


def hand_of(state: Snapshot, piece: int | None) -> Hand:
    """Return the hand of one piece, or of all the picture's writing."""
    mm_a_pixel = mm_a_pixel_of(state)
    lettering = state.lettering()
    lines = lettering.all_writing if piece is None else lines_on(lettering, *piece_numbered(state, piece)[1:])
    by_block: dict[int, list[list[Glyph]]] = {}
    for line in lines:
        by_block.setdefault(line[0].block, []).append(line)
    turns = ((own, turn_of(own, least_letters=1) or 0) for own in by_block.values())
    hand = Hand.of(writing_of(lettering, own, np.zeros(2), mm_a_pixel * levelling(turn)) for own, turn in turns)
    if hand is None:
        raise MtemError(f"{state.name}: it has too few clear letters to tell their widths. Transcribe more of it.")
    return hand


def pixel_in(state: Snapshot, piece: int | None) -> tuple[int, int]:
    """Return a (row, column) deep in one piece, or in the largest."""
    pieces = state.pieces().all if piece is None else [piece_numbered(state, piece)]
    if not pieces:
        raise MtemError(f"{state.name}: it has no parchment to cut out. Correct its masks first.")
    _, (rows, columns), mask = max(pieces, key=lambda each: np.count_nonzero(each.mask))
    step = max(min(mask.shape) // 100, 1)
    depths = depth(mask[::step, ::step])
    row, column = np.unravel_index(depths.argmax(), depths.shape)
    return rows.start + step * int(row), columns.start + step * int(column)


def exported_as(placement: Placement, state: Snapshot, dotted: bool = False, control: Control = UNWATCHED) -> Exported:
    """Return a placed fragment as the exporters take it: under its label, and with its piece chosen."""
    chosen = None
    if placement.is_piece:
        piece = state.pieces().at(*placement.pixel, reach=_MOVED / mm_a_pixel_of(state))
        if piece is None:
            raise MtemError(f"{state.name}: the piece that was {placement.label} is no longer parchment. Restore it.")
        chosen = (piece.number,)
    elif state.boxed("S_P").box is None:
        raise MtemError(f"{state.name}: it has no parchment to cut out. Correct its masks first.")
    request = ExportRequest(formats=(), pieces=chosen, dotted=dotted)
    return Export(state, request, name=placement.label).source(control)


def _level_of(line: list[Glyph], origin: Array, matrix: Array) -> Level:
    downs, rights = ((course_of(line) - origin) @ matrix.T).T
    return Level(float(np.median(downs)), float(rights.min()), float(rights.max()))


def _rings_of(subject: Subject, crop: Crop, zoom: float, corner: Array, detail: float) -> list[tuple[Ring, bool]]:
    """Return each outline of a sheet, and whether it is that of a hole."""
    start = subject.box[1].start, subject.box[0].start
    sheet = crop.of(255 * as_bytes(subject.sheet), start, zoom, 0) > 127
    contours = cv2.findContours(as_bytes(sheet), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    rings = [(as_ring(each, corner, detail), cv2.contourArea(each, oriented=True) > 0) for each in contours]
    return [(ring, is_hole) for ring, is_hole in rings if len(ring) > 2]


def _photograph(work: Exported, subject: Subject, crop: Crop, zoom: float) -> bytes:
    """Return a JPEG of the crop. If the bands are missing, it shows the masks."""
    if work.fragment:
        pixels = photograph_of(work, appearance_of(work.fragment), subject, crop, zoom)[0]
    else:
        start = subject.box[1].start, subject.box[0].start
        pixels = crop.of(np.where(work.ink[subject.box], np.uint8(20), np.uint8(190)), start, zoom, 190)
    return cv2.imencode(".jpg", np.atleast_3d(pixels)[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()


def _joins_of(state: Snapshot) -> tuple[Join, ...]:
    laid = (each for each in state.decisions.others if each.found_by == "hand" and not each.alignment.is_mirrored)
    rows = ((each.fingerprint, each.alignment.matrix.tolist()) for each in laid)
    return tuple(Join(digest, (tuple(matrix[0]), tuple(matrix[1]))) for digest, matrix in rows)


def cut_out_of(placement: Placement, state: Snapshot, made_from: Hashable, control: Control = UNWATCHED) -> CutOut:
    """Return the cut-out of some work whose masks are up to date."""
    mm_a_pixel = mm_a_pixel_of(state)
    work = exported_as(placement, state, control=control)
    (subject,) = work.subjects()
    lettering = work.letters()
    lines = work.writing_on(subject)
    turn = None if lettering.is_guess else turn_of(lines, least_letters=1)
    if turn is None:
        turn = work.turn_of(subject)
    lines = [line for line in lines if line[0].frame and math.cos(line[0].frame.turn - turn) > math.cos(_ASKEW)]
    origin = np.array(placement.pixel)
    matrix = mm_a_pixel * levelling(turn)
    of_text = set() if lettering.is_guess else set(lettering.signs)
    transcribed = (glyph for line in lines for glyph in line if glyph in of_text)
    levels = [_level_of(line, origin, matrix) for line in lines if len(line) >= _LEAST_LETTERS]

    columns = measure(subject.box, subject.sheet, lettering).columns if levels else []
    blanks = {name for column in columns for name, spread in column.spreads.items() if spread}
    margins = {}
    height = float(np.median([line[0].frame.height for line in lines if line[0].frame] or [0])) * mm_a_pixel
    if "left margin" in blanks:
        margins[-1] = float(np.percentile([level.left for level in levels], 20)) - height / 2
    if "right margin" in blanks:
        margins[1] = float(np.percentile([level.right for level in levels], 80)) + height / 2

    crop = Crop.around(subject, turn)
    zoom = min(PIXELS_A_MILLIMETRE * mm_a_pixel, math.sqrt(_MOST_PIXELS / (crop.width * crop.height)))
    corner = -mm_a_pixel * crop.place_of(origin[::-1] + 0.5)[::-1]
    rings = _rings_of(subject, crop, zoom, corner, zoom / mm_a_pixel)
    return CutOut(
        made_from=made_from,
        digest=state.fragment.digest if state.fragment else "",
        mm_a_pixel=mm_a_pixel,
        upright=-math.degrees(turn),
        edges=tuple(ring for ring, is_hole in rings if not is_hole),
        holes=tuple(ring for ring, is_hole in rings if is_hole),
        writing=writing_of(lettering, lines, origin, matrix),
        levels=tuple(levels),
        margins=margins,
        has_top_margin="top margin" in blanks,
        has_bottom_margin="bottom margin" in blanks,
        forms=forms_of(lettering, transcribed, subject.box, subject.sheet, mm_a_pixel),
        joins=_joins_of(state),
        photograph=_photograph(work, subject, crop, zoom),
        corner=(float(corner[0]), float(corner[1])),
        pixels_a_millimetre=zoom / mm_a_pixel,
    )
