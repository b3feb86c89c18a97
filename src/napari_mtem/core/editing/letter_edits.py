"""The user's corrections to the letters: ties, partings, ink that is brushed to another letter, and bad examples."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from napari_mtem.core.editing.corrections import MOVED_INK, NO_EDITS, TO_NO_LETTER, Corrections
from napari_mtem.core.letters.blocks import trimmed
from napari_mtem.core.letters.decisions import LetterDecisions, Parting, Pixel, Tie
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.letters.reading import Reader
from napari_mtem.core.values.arrays import Box, Mask, Shape, around, overlap, relative
from napari_mtem.core.values.errors import MtemError

_REACH = 3  # letter heights from a receiver, within which brushed ink goes to its letter
_NEARBY = 0.3  # letter heights by which a letter's ink may have moved away from a pixel that stands for it


def _value_of(place: int) -> int:
    """Return the value in MOVED_INK of a receiver. Values come round again, so each holds only near its receiver."""
    return place % (TO_NO_LETTER - 1) + 1


def _deciding(corrections: Corrections, **fields: object) -> Corrections:
    decisions = corrections.letters.having(**fields)
    return corrections if decisions == corrections.letters else replace(corrections, letters=decisions)


def glyph_at(lettering: Lettering, pixel: Pixel) -> Glyph | None:
    """Return the letter that has ink at a pixel, or else close beside it."""
    height = max((glyph.block.placing.height for glyph in lettering.inked[:1] if glyph.block), default=0)
    return next(iter(lettering.near(pixel, round(_NEARBY * height))), None)


def tied(corrections: Corrections, reader: Reader, new: Tie) -> Corrections:
    """Return them with a letter of the text tied to the ink at a pixel. Earlier ties that contradict it are dropped."""
    if (spot := reader.spot_at(new.pixel)) is None:
        raise MtemError("No line of writing was found there. Click on the letter's ink, or correct the ink first.")
    direction = -1 if reader.lettering(corrections.letters).is_right_to_left else 1

    def agrees(tie: Tie) -> bool:
        other = reader.spot_at(tie.pixel)
        if other is None or other.block is not spot.block:
            return tie[:2] != new[:2]
        if tie.line != new.line:
            return (tie.line - new.line) * (other.line - spot.line) > 0
        ahead = spot.block.votes.centres[other.vote, 1] - spot.block.votes.centres[spot.vote, 1]
        return bool(direction * ahead * np.sign(tie.rank - new.rank) > _NEARBY / 2)

    return _deciding(corrections, ties=tuple(sorted((*filter(agrees, corrections.letters.ties), new))))


def parted(corrections: Corrections, reader: Reader, ends: Parting) -> Corrections:
    """Return them with a line that no letter may cross."""
    spot = reader.spot_at(((ends[0][0] + ends[1][0]) // 2, (ends[0][1] + ends[1][1]) // 2))
    down, along = np.ptp(spot.block.levelled(np.array(ends)), axis=0) if spot else (0, 0)
    if down <= max(along / 2, _NEARBY):
        raise MtemError("To part two letters, drag between them, from above their line of writing to below it.")
    return _deciding(corrections, partings=(*corrections.letters.partings, ends))


def moved(corrections: Corrections, reader: Reader, box: Box, where: Mask, receiver: Glyph | None) -> Corrections:
    """Return them with the ink at some pixels of a box given to a letter, or to none."""
    if receiver is None:
        return corrections.written(MOVED_INK, box, where, TO_NO_LETTER)
    uncorrected, receivers = reader.lettering(corrections.letters).inked, corrections.letters.receivers
    own = next((each for each in uncorrected if (each.line, each.rank) == (receiver.line, receiver.rank)), None)
    if own is None:
        raise MtemError("That letter has no ink yet. Tie it to some of its ink first.")
    assert own.block is not None
    distances = np.abs(np.argwhere(where) + [side.start for side in box] - own.core).max(axis=1)
    if len(distances) and distances.min() > _REACH * own.block.placing.height:
        raise MtemError("That is too far from the chosen letter. Start the stroke on the one that is to get the ink.")
    receivers = tuple(dict.fromkeys((*receivers, own.core)))
    written = corrections.written(MOVED_INK, box, where, _value_of(receivers.index(own.core)))
    return _deciding(written, receivers=receivers)


def dropping(corrections: Corrections, lettering: Lettering, glyphs: Iterable[Glyph], on: bool) -> Corrections:
    """Return them with some letters dropped from charts, or taken back."""
    chosen = dict.fromkeys(glyph for glyph in glyphs if glyph.has_ink)
    others = (pixel for pixel in corrections.letters.dropped if glyph_at(lettering, pixel) not in chosen)
    return _deciding(corrections, dropped=(*others, *(glyph.core for glyph in chosen if on)))


def without_letter_edits(corrections: Corrections) -> Corrections:
    """Return them with the text alone."""
    return _deciding(corrections.having(MOVED_INK, NO_EDITS), **dict(LetterDecisions(text=corrections.letters.text)))


def _with_moved_ink(lettering: Lettering, corrections: Corrections, shape: Shape) -> Lettering:
    moves, changed = corrections[MOVED_INK], dict[Glyph, tuple[Box, Mask]]()
    for glyph in {glyph for box in moves.boxes(shape) for glyph in lettering.meeting(box)}:
        if (taken := moves.read(glyph.box) > 0)[glyph.mask].any():
            changed[glyph] = glyph.box, glyph.mask & ~taken
    for place, pixel in enumerate(corrections.letters.receivers):
        if (receiver := glyph_at(lettering, pixel)) and (block := receiver.block):
            own, mask = changed.get(receiver, (receiver.box, receiver.mask))
            reach = round(_REACH * block.placing.height)
            rows, columns = (slice(at - reach, at + reach) for at in pixel)
            box = around([own, overlap((rows, columns), block.box)]) or own
            grown = (moves.read(box) == _value_of(place)) & block.ink[relative(box, block.box)]
            grown[relative(own, box)] |= mask
            changed[receiver] = box, grown

    def corrected(glyph: Glyph) -> Glyph:
        box, mask = trimmed(*changed[glyph])
        return replace(glyph, box=box, mask=mask)

    glyphs = (corrected(glyph) if glyph in changed else glyph for glyph in lettering.glyphs)
    return replace(lettering, glyphs=list(glyphs))


def corrected_lettering(reader: Reader, corrections: Corrections, shape: Shape) -> Lettering:
    """Return a picture's letters, with all that the user has decided about them."""
    lettering = _with_moved_ink(reader.lettering(corrections.letters), corrections, shape).with_odd_ones_doubted()
    dropped = {glyph_at(lettering, pixel) for pixel in corrections.letters.dropped}
    return replace(lettering, glyphs=[replace(g, is_dropped=True) if g in dropped else g for g in lettering.glyphs])
