"""The user's corrections to the letters: ties, partings, ink that is brushed to another letter, and bad examples."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from napari_mtem.core.editing.corrections import MOVED_INK, NO_EDITS, TO_NO_LETTER
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.letters.blocks import trimmed
from napari_mtem.core.letters.decisions import LetterDecisions, LineEdit, Parting, Pixel, Tie
from napari_mtem.core.letters.doubting import with_doubts_weighed
from napari_mtem.core.letters.keeping import FoundLetters
from napari_mtem.core.letters.layout import Spot
from napari_mtem.core.letters.lettering import TIED, Glyph, Lettering
from napari_mtem.core.letters.reading import LetterReader
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.arrays import Box, Mask, Shape, around, overlap, relative
from napari_mtem.core.values.errors import MtemError

_REACH = 3  # letter heights from a receiver, within which brushed ink goes to its letter
_SAME_LINE = 1.2  # letter heights by which two parts of one line may be out of level
_NO_EDIT = {
    "draw": "There is no ink along that stroke. Drag through the middle of a line's letters, from end to end.",
    "split": "That stroke crosses no line. Drag from above a line to below it, or down between two columns.",
    "delete": "There is no line of writing there. Click on one of its letters.",
}
_NEARBY = 0.3  # letter heights by which a letter's ink may have moved away from a pixel that stands for it


def _value_of(place: int) -> int:
    """Return the value in MOVED_INK of a receiver. Values come round again, so each holds only near its receiver."""
    return place % (TO_NO_LETTER - 1) + 1


def glyph_at(lettering: Lettering, pixel: Pixel) -> Glyph | None:
    """Return the letter that has ink at a pixel, or else close beside it."""
    height = max((glyph.frame.height for glyph in lettering.inked[:1] if glyph.frame), default=0)
    return next(iter(lettering.near(pixel, round(_NEARBY * height))), None)


def _spot_for(decisions: Decisions, reader: LetterReader, new: Tie) -> Spot:
    """Return the ink that a tie is to hold, or raise an error that says why it cannot."""
    text = parse(decisions.letters.text)
    spot = reader.layout(decisions.letters).spot_at(new.pixel)
    if spot is None:
        raise MtemError(
            "No line of writing was found there. Click on the ink, draw the line, or correct the ink first."
        )
    wanted = text.column_of(new.line).piece
    found = reader.piece_of(spot.line)
    name = text.line_name(new.line)
    if wanted is not None and found != wanted:
        raise MtemError(f"That ink is on piece {found}, and line {name} is of the text of piece {wanted}.")
    if wanted is None and any(column.piece == found for column in text.columns):
        raise MtemError(f'That ink is on piece {found}, which has its own text. Put line {name} under "Piece {found}".')
    return spot


def tied(decisions: Decisions, reader: LetterReader, new: Tie) -> Decisions:
    """Return them with a letter or a line of the text tied to the ink at a pixel. Ties that contradict it go."""
    text = parse(decisions.letters.text)
    if not text.lines[new.line - 1].signs:
        raise MtemError(
            f"Line {text.line_name(new.line)} has nothing outside brackets, so it has no ink to be tied to."
        )
    spot = _spot_for(decisions, reader, new)
    layout = reader.layout(decisions.letters)
    block = spot.line.block
    direction = -1 if text.is_right_to_left else 1

    def is_above(tie: Tie) -> bool:
        return tie.kind != "line" and text.sign_at((tie.line, tie.rank)).is_above

    def agrees(tie: Tie) -> bool:
        other = layout.spot_at(tie.pixel)
        if tie.subject == new.subject:
            return False
        if other is None or is_above(tie) or is_above(new):
            return True
        if tie.line != new.line:
            return other.line != spot.line
        column = block.votes.centres[spot.vote, 1]
        if other.line.block is not block or abs(other.line.row_at(column) - spot.line.row_at(column)) > _SAME_LINE:
            return False
        if "line" in (tie.kind, new.kind):
            return other.line == spot.line or new.kind != "line"
        ahead = block.votes.centres[other.vote, 1] - column
        return bool(direction * ahead * np.sign(tie.rank - new.rank) > _NEARBY / 2)

    return decisions.with_letters(ties=tuple(sorted((*filter(agrees, decisions.letters.ties), new))))


def with_line_edit(decisions: Decisions, reader: LetterReader, edit: LineEdit) -> Decisions:
    """Return them with a line of writing drawn, split or deleted, or raise an error if that would do nothing."""
    before = reader.layout(decisions.letters)
    edited = decisions.with_letters(line_edits=(*decisions.letters.line_edits, edit))
    if reader.layout(edited.letters).lines == before.lines:
        raise MtemError(_NO_EDIT[edit.kind])
    return edited


def parted(decisions: Decisions, reader: LetterReader, ends: Parting) -> Decisions:
    """Return them with a line that no letter may cross."""
    spot = reader.layout(decisions.letters).spot_at(((ends[0][0] + ends[1][0]) // 2, (ends[0][1] + ends[1][1]) // 2))
    down, along = np.ptp(spot.line.block.frame.levelled(np.array(ends)), axis=0) if spot else (0, 0)
    if down <= max(along / 2, _NEARBY):
        raise MtemError("To part two letters, drag between them, from above their line of writing to below it.")
    return decisions.with_letters(partings=(*decisions.letters.partings, ends))


def moved(decisions: Decisions, found: FoundLetters, box: Box, where: Mask, receiver: Glyph | None) -> Decisions:
    """Return them with the ink at some pixels of a box given to a letter, or to none."""
    if receiver is None:
        return replace(decisions, corrections=decisions.corrections.written(MOVED_INK, box, where, TO_NO_LETTER))
    own = found.lettering.find(receiver.line, receiver.rank)
    if own is None or own.frame is None or not own.has_ink:
        raise MtemError("That letter has no ink yet. Tie it to some of its ink first.")
    distances = np.abs(np.argwhere(where) + [side.start for side in box] - own.core).max(axis=1)
    if len(distances) and distances.min() > _REACH * own.frame.height:
        raise MtemError("That is too far from the chosen letter. Start the stroke on the one that is to get the ink.")
    receivers = tuple(dict.fromkeys((*decisions.letters.receivers, own.core)))
    corrections = decisions.corrections.written(MOVED_INK, box, where, _value_of(receivers.index(own.core)))
    return replace(decisions, corrections=corrections).with_letters(receivers=receivers)


def _marked(pixels: Iterable[Pixel], lettering: Lettering, glyphs: Iterable[Glyph], on: bool) -> tuple[Pixel, ...]:
    chosen = dict.fromkeys(glyph for glyph in glyphs if glyph.has_ink)
    others = (pixel for pixel in pixels if glyph_at(lettering, pixel) not in chosen)
    return (*others, *(glyph.core for glyph in chosen if on))


def dropping(decisions: Decisions, lettering: Lettering, glyphs: Iterable[Glyph], on: bool) -> Decisions:
    """Return them with some letters dropped from charts, or taken back."""
    return decisions.with_letters(dropped=_marked(decisions.letters.dropped, lettering, glyphs, on))


def starring(decisions: Decisions, lettering: Lettering, glyphs: Iterable[Glyph], on: bool) -> Decisions:
    """Return them with some letters starred as the best examples, or no longer so."""
    return decisions.with_letters(starred=_marked(decisions.letters.starred, lettering, glyphs, on))


def without_letter_edits(decisions: Decisions) -> Decisions:
    """Return them with none of the corrections to the letters. The text stays."""
    letters = LetterDecisions(text=decisions.letters.text, fresh_starts=decisions.letters.fresh_starts)
    return replace(decisions, corrections=decisions.corrections.having(MOVED_INK, NO_EDITS), letters=letters)


def _with_moved_ink(found: FoundLetters, decisions: Decisions, shape: Shape) -> Lettering:
    """Return the letters with the ink that the brush has moved between them."""
    lettering = found.lettering
    moves = decisions.corrections[MOVED_INK]
    changed: dict[Glyph, tuple[Box, Mask]] = {}
    for glyph in {glyph for box in moves.boxes(shape) for glyph in lettering.meeting(box)}:
        taken = moves.read(glyph.box) > 0
        if taken[glyph.mask].any():
            changed[glyph] = glyph.box, glyph.mask & ~taken
    for place, pixel in enumerate(decisions.letters.receivers):
        receiver = glyph_at(lettering, pixel)
        if receiver and receiver.frame:
            own, mask = changed.get(receiver, (receiver.box, receiver.mask))
            reach = round(_REACH * receiver.frame.height)
            rows, columns = (slice(at - reach, at + reach) for at in pixel)
            box = around([own, overlap((rows, columns), found.ink.box)]) or own
            grown = (moves.read(box) == _value_of(place)) & found.ink[box]
            grown[relative(own, box)] |= mask
            changed[receiver] = box, grown

    def corrected(glyph: Glyph) -> Glyph:
        box, mask = trimmed(*changed[glyph])
        return replace(glyph, box=box, mask=mask)

    glyphs = (corrected(glyph) if glyph in changed else glyph for glyph in lettering.signs)
    return replace(lettering, signs=list(glyphs))


def _with_some(lettering: Lettering, chosen: Iterable[Glyph | None], **changes: Any) -> Lettering:
    """Return a lettering in which some letters have other fields."""
    among = set(chosen)
    return replace(lettering, signs=[replace(g, **changes) if g in among else g for g in lettering.signs])


def corrected_lettering(found: FoundLetters, decisions: Decisions, shape: Shape) -> Lettering:
    """Return a picture's letters, with all that the user has decided about them."""
    lettering = _with_moved_ink(found, decisions, shape)
    checked = (lettering.find(tie.line, tie.rank) for tie in decisions.letters.ties if tie.kind == "letter")
    lettering = _with_some(lettering, (glyph for glyph in checked if glyph and glyph.has_ink), confidence=TIED)
    lettering = with_doubts_weighed(lettering)
    lettering = _with_some(
        lettering, (glyph_at(lettering, pixel) for pixel in decisions.letters.starred), is_starred=True
    )
    return _with_some(lettering, (glyph_at(lettering, pixel) for pixel in decisions.letters.dropped), is_dropped=True)
