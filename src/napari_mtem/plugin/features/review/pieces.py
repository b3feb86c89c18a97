"""Joining, parting and throwing out pieces."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from napari_mtem.core.pieces.finding import Pieces
from napari_mtem.core.pieces.numbering import Numbering, Piece
from napari_mtem.core.pieces.parting import parted
from napari_mtem.core.text.parsing import parse, with_pieces_renumbered
from napari_mtem.core.values.arrays import Array, Box, around, dilate, grow, overlap, relative, size_of, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.segmentation import BACKGROUND
from napari_mtem.plugin.features.review import reviewing
from napari_mtem.plugin.features.review.state import Review
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command, Tool

_SLACK = 8  # screen pixels by which a piece may be missed
_RIM = 3  # pixels around a piece that is thrown out, which might otherwise grow back


def _piece_at(session: Session, pixel: Array) -> Piece:
    piece = session.work.pieces().at(pixel[0], pixel[1], _SLACK / session.layers.view.zoom)
    if piece is None:
        raise MtemError(f"There is no piece there. {session.app.tool.hint}")
    return piece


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
    if session.app.tool.is_passing:
        session.put_tool_away()
    session.app.tell(told)
    if view := Review.of(session).view:
        reviewing.start(session, view.piece)


def _join(session: Session, ends: Array) -> None:
    numbers = sorted({_piece_at(session, end).number for end in ends})
    if len(numbers) < 2:
        raise MtemError(f"That is one piece. {session.app.tool.hint}")
    numbering = session.work.pieces().numbering.joined(numbers)
    _renumber(session, numbering, f"Piece {numbers[1]} is now a part of piece {numbers[0]}.", {numbers[1]: numbers[0]})


def _part(session: Session, ends: Array) -> None:
    numbering = parted(session.work.pieces(), ends)
    _renumber(session, numbering, f"The smaller side is now piece {max(numbering.numbers)}.", {})


def _throw_out(session: Session, ends: Array) -> None:
    work = session.work
    piece = _piece_at(session, ends[0])
    box = grow(piece.box, _RIM, work.state.shape)
    mask = np.zeros(size_of(box), bool)
    mask[relative(piece.box, box)] = piece.mask
    mask |= dilate(mask, _RIM) & ~work.state.mask("S_P", box)
    corrections = work.corrections.labelled(box, mask, BACKGROUND)
    work.change_pieces(partial(work.correct, corrections), work.pieces().without(piece))
    session.app.tell(f"Piece {piece.number} is now background.")


def _concerned(session: Session, ends: Array) -> Box | None:
    """Return a box around a drag and the pieces that it meets."""
    found = session.work.piece_cache.last
    reach = math.ceil(_SLACK / session.layers.view.zoom)
    rows, columns = (slice(math.floor(min(side)) - reach, math.ceil(max(side)) + reach) for side in ends.T)
    box = around([(rows, columns), *(piece.box for piece in (found.near(ends, reach) if found else ()))])
    return box and overlap(box, whole(session.work.state.shape))


def _use(change: Callable[[Session, Array], None], session: Session, points: Array) -> None:
    """Make a change, given the first and the last point of a drag."""
    ends = points[[0, -1]]
    session.catch_up(_concerned(session, ends))
    change(session, ends)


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


def _has_pieces(session: Session) -> bool:
    return bool(session.pieces)


def _show_numbers(session: Session) -> None:
    session.show_numbers(True)


def _flip_numbers(session: Session) -> None:
    session.show_numbers(not session.app.shows_numbers)


def _shows_numbers(session: Session) -> bool:
    return session.app.shows_numbers


_tool = partial(Tool, place="Pieces", is_passing=True, on_take=_show_numbers)
ACTIONS = (
    _tool(
        "Join",
        "Make one piece of two that belong together.",
        hint="Drag from one piece to the one that belongs with it.",
        applies=_has_pieces,
        draws_a_line=True,
        on_point=partial(_use, _join),
    ),
    _tool(
        "Part",
        "Make two pieces of two that touch.",
        hint="Drag a line right across the place where two pieces touch.",
        key="X",
        draws_a_line=True,
        on_point=partial(_use, _part),
    ),
    _tool(
        "Throw out",
        "Make background of what is no fragment.",
        hint="Click on what is no fragment. Escape ends this.",
        applies=_has_pieces,
        on_point=partial(_use, _throw_out),
    ),
    Command(
        "Numbers", _flip_numbers, place="Pieces", applies=_has_pieces, starts_group=True, is_checked=_shows_numbers
    ),
    Command("Number them afresh", number_afresh, place="Pieces", applies=_has_pieces),
)
