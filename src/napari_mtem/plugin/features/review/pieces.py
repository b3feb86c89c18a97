"""Joining, parting and throwing out pieces, and the drag along the picture's ruler."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from napari_mtem.core.pieces.finding import Pieces
from napari_mtem.core.pieces.numbering import Numbering, Piece
from napari_mtem.core.pieces.parting import parted
from napari_mtem.core.rendering.colours import YELLOW
from napari_mtem.core.text.parsing import parse, with_pieces_renumbered
from napari_mtem.core.values.arrays import Array, Box, around, dilate, grow, overlap, relative, size_of, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.core.values.segmentation import BACKGROUND
from napari_mtem.plugin.canvas import marks
from napari_mtem.plugin.features.review import correcting, reviewing
from napari_mtem.plugin.features.tuning import scale
from napari_mtem.plugin.session.app_state import Offer
from napari_mtem.plugin.session.session import Session

_HINTS = {
    "join": "Drag from one piece to the one that belongs with it.",
    "part": "Drag a line right across the place where two pieces touch.",
    "throw out": "Click on what is no fragment. Escape ends this.",
    "measure": "To set the scale, drag along the picture's ruler, from one mark to another far from it.",
    "ruler": "Drag from one point to another to see how far apart they are. Escape ends this.",
}
_SLACK = 8  # screen pixels by which a piece may be missed
_SHORTEST_LINE = 20  # pixels
_RIM = 3  # pixels around a piece that is thrown out, which might otherwise grow back


def take_tool(session: Session, tool: str) -> None:
    """Take a tool in hand, or put it away if it is in hand."""
    correcting.use_tool(session, "look" if session.tool == tool else tool)
    session.app.tell(_HINTS.get(session.tool or ""))
    if tool not in ("measure", "ruler"):
        show_numbers(session, True)


def put_away(session: Session) -> bool:
    """Whether one of these tools was in hand."""
    if had_one := session.tool in (*_HINTS, "level"):
        correcting.use_tool(session, "look")
    return had_one


def show_numbers(session: Session, shown: bool) -> None:
    session.app.shows_numbers = shown
    session.draw_numbers()


def _piece_at(session: Session, pixel: Array) -> Piece:
    piece = session.work.pieces().at(pixel[0], pixel[1], _SLACK / session.layers.view.zoom)
    if piece is None:
        raise MtemError(f"There is no piece there. {_HINTS[session.app.tool]}")
    return piece


def piece_in_view(session: Session) -> Piece | None:
    """Return the piece that is nearest to the middle of the screen."""
    row, column = session.layers.view.middle()
    return session.work.pieces().at(row, column, max(session.work.state.shape))


def _renumber(
    session: Session, numbering: Numbering, told: str, moves: Mapping[int, int], outcome: Pieces | None = None
) -> None:
    """Give the pieces other numbers. `moves` has the new one for each old one, and each piece's text follows."""
    decisions = session.work.decisions
    letters = decisions.letters.with_text(with_pieces_renumbered(parse(decisions.letters.text), moves))
    draft = decisions.draft and with_pieces_renumbered(parse(decisions.draft), moves)
    change = partial(session.work.change, numbering=numbering, letters=letters, draft=draft)
    if outcome:
        session.work.change_pieces(change, outcome)
    else:
        change()
    put_away(session)
    session.app.tell(told)
    if view := session.review.view:
        reviewing.start(session, view.piece)


def _join(session: Session, ends: Array) -> None:
    numbers = sorted({_piece_at(session, end).number for end in ends})
    if len(numbers) < 2:
        raise MtemError(f"That is one piece. {_HINTS['join']}")
    numbering = session.work.pieces().numbering.joined(numbers)
    _renumber(session, numbering, f"Piece {numbers[1]} is now a part of piece {numbers[0]}.", {numbers[1]: numbers[0]})


def _part(session: Session, ends: Array) -> None:
    numbering = parted(session.work.pieces(), ends)
    _renumber(session, numbering, f"The smaller side is now piece {max(numbering.numbers)}.", {})


def _throw_out(session: Session, ends: Array) -> None:
    work, piece = session.work, _piece_at(session, ends[0])
    box = grow(piece.box, _RIM, work.state.shape)
    mask = np.zeros(size_of(box), bool)
    mask[relative(piece.box, box)] = piece.mask
    mask |= dilate(mask, _RIM) & ~work.state.mask("S_P", box)
    corrections = work.corrections.labelled(box, mask, BACKGROUND)
    work.change_pieces(partial(work.correct, corrections), work.pieces().without(piece))
    session.app.tell(f"Piece {piece.number} is now background.")


def _measure(session: Session, ends: Array) -> None:
    if (pixels := math.dist(*ends)) < _SHORTEST_LINE:
        raise MtemError(f"That line is too short to set the scale by. {_HINTS['measure']}")
    put_away(session)
    session.app.tell(None)
    if scale.set_scale_by_length(session, pixels):
        reviewing.stop(session)  # the scale bar shows only outside a review


def show_length(session: Session, ends: Array) -> None:
    """Say how long a line is, and leave it on the picture."""
    pixels, ppi = math.dist(*ends), session.work.state.true_ppi
    session.layers.mark("ruler", marks.edged(ends[None], YELLOW, session.layers.view.zoom))
    if ppi:
        session.app.tell(f"The line is {pixels / ppi * MM_AN_INCH:.2f} mm long.")
    else:
        offer = Offer("Set the scale", partial(take_tool, session, "measure"))
        session.app.tell(f"The line is {pixels:.0f} pixels long. The scale is not known.", "ruler", offer)


def _concerned(session: Session, ends: Array) -> Box | None:
    """Return a box around a drag and the pieces that it meets."""
    found, reach = session.work.piece_cache.last, math.ceil(_SLACK / session.layers.view.zoom)
    rows, columns = (slice(math.floor(min(side)) - reach, math.ceil(max(side)) + reach) for side in ends.T)
    box = around([(rows, columns), *(piece.box for piece in (found.near(ends, reach) if found else ()))])
    return box and overlap(box, whole(session.work.state.shape))


def point(session: Session, ends: Array) -> None:
    """Use one of these tools, given the first and the last (row, column) of a drag."""
    if session.tool in _HINTS:
        session.catch_up(_concerned(session, ends))
        uses = {"join": _join, "part": _part, "throw out": _throw_out, "measure": _measure, "ruler": show_length}
        uses[session.app.tool](session, ends)


def number_afresh(session: Session) -> None:
    """Number the pieces in rows, with no gaps. What was joined or parted stays so."""
    before = session.work.pieces()
    pieces = before.renumbered()
    new_numbers = {piece.summit: piece.number for piece in pieces.all}
    moves = {piece.number: new_numbers[piece.summit] for piece in before.all}
    # The text of a piece that is gone must not pass to the one that gets its number.
    gone = [section.piece for section in parse(session.work.decisions.letters.text).sections if section.piece]
    moves |= {old: new for new, old in enumerate((each for each in gone if each not in moves), len(moves) + 1)}
    _renumber(session, pieces.numbering, "The pieces have new numbers.", moves, pieces)


def review_piece(session: Session, row: float, column: float, reach: float) -> None:
    if piece := session.work.pieces().at(row, column, reach):
        if session.work.state.is_verified(piece):
            reviewing.stop(session)
            session.layers.view.fit(piece.box, 0.8)
            session.app.tell(f"Piece {piece.number} is verified.")
        else:
            reviewing.start(session, piece.number)
