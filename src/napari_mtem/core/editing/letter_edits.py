"""The user's corrections to the letters: ties, partings, ink that is brushed to another letter, and bad examples."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from napari_mtem.core.editing.corrections import MOVED_INK, NO_EDITS, TO_NO_LETTER
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.letters.blocks import trimmed
from napari_mtem.core.letters.decisions import LetterDecisions, Parting, Pixel, Tie
from napari_mtem.core.letters.keeping import FoundLetters
from napari_mtem.core.letters.lettering import TIED, Glyph, Lettering
from napari_mtem.core.letters.reading import Reader
from napari_mtem.core.values.arrays import Box, Mask, Shape, around, overlap, relative
from napari_mtem.core.values.errors import MtemError

_REACH = 3  # letter heights from a receiver, within which brushed ink goes to its letter
_NEARBY = 0.3  # letter heights by which a letter's ink may have moved away from a pixel that stands for it


def _value_of(place: int) -> int:
    """Return the value in MOVED_INK of a receiver. Values come round again, so each holds only near its receiver."""
    return place % (TO_NO_LETTER - 1) + 1


def glyph_at(lettering: Lettering, pixel: Pixel) -> Glyph | None:
    """Return the letter that has ink at a pixel, or else close beside it."""
    height = max((glyph.frame.height for glyph in lettering.inked[:1] if glyph.frame), default=0)
    return next(iter(lettering.near(pixel, round(_NEARBY * height))), None)


def tied(decisions: Decisions, reader: Reader, new: Tie) -> Decisions:
    """Return them with a letter of the text tied to the ink at a pixel. Earlier ties that contradict it are dropped."""
    if (spot := reader.spot_at(new.pixel)) is None:
        raise MtemError("No line of writing was found there. Click on the letter's ink, or correct the ink first.")
    direction = -1 if reader.lettering(decisions.letters).is_right_to_left else 1

    def agrees(tie: Tie) -> bool:
        other = reader.spot_at(tie.pixel)
        if other is None or other.block is not spot.block:
            return tie[:2] != new[:2]
        if tie.line != new.line:
            return (tie.line - new.line) * (other.line - spot.line) > 0
        ahead = spot.block.votes.centres[other.vote, 1] - spot.block.votes.centres[spot.vote, 1]
        return bool(direction * ahead * np.sign(tie.rank - new.rank) > _NEARBY / 2)

    return decisions.with_letters(ties=tuple(sorted((*filter(agrees, decisions.letters.ties), new))))


def parted(decisions: Decisions, reader: Reader, ends: Parting) -> Decisions:
    """Return them with a line that no letter may cross."""
    spot = reader.spot_at(((ends[0][0] + ends[1][0]) // 2, (ends[0][1] + ends[1][1]) // 2))
    down, along = np.ptp(spot.block.frame.levelled(np.array(ends)), axis=0) if spot else (0, 0)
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


def dropping(decisions: Decisions, lettering: Lettering, glyphs: Iterable[Glyph], on: bool) -> Decisions:
    """Return them with some letters dropped from charts, or taken back."""
    chosen = dict.fromkeys(glyph for glyph in glyphs if glyph.has_ink)
    others = (pixel for pixel in decisions.letters.dropped if glyph_at(lettering, pixel) not in chosen)
    return decisions.with_letters(dropped=(*others, *(glyph.core for glyph in chosen if on)))


def without_letter_edits(decisions: Decisions) -> Decisions:
    """Return them with none of the corrections to the letters. The text stays."""
    letters = LetterDecisions(text=decisions.letters.text, fresh_starts=decisions.letters.fresh_starts)
    return replace(decisions, corrections=decisions.corrections.having(MOVED_INK, NO_EDITS), letters=letters)


def _with_moved_ink(found: FoundLetters, decisions: Decisions, shape: Shape) -> Lettering:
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

    glyphs = (corrected(glyph) if glyph in changed else glyph for glyph in lettering.glyphs)
    return replace(lettering, glyphs=list(glyphs))


def _with_some(lettering: Lettering, chosen: Iterable[Glyph | None], **changes: Any) -> Lettering:
    """Return a lettering in which some letters have other fields."""
    among = set(chosen)
    return replace(lettering, glyphs=[replace(g, **changes) if g in among else g for g in lettering.glyphs])


def corrected_lettering(found: FoundLetters, decisions: Decisions, shape: Shape) -> Lettering:
    """Return a picture's letters, with all that the user has decided about them."""
    lettering = _with_moved_ink(found, decisions, shape)
    checked = (lettering.find(tie.line, tie.rank) for tie in decisions.letters.ties if not tie.is_hint)
    lettering = _with_some(lettering, (glyph for glyph in checked if glyph and glyph.has_ink), confidence=TIED)
    lettering = lettering.with_odd_ones_doubted()
    return _with_some(lettering, (glyph_at(lettering, pixel) for pixel in decisions.letters.dropped), is_dropped=True)
