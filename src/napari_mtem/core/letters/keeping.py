"""Letters that have been found stay as they are, until their line's ink or text changes.

Without this, a correction would shift letters all over its piece, and a newer network would undo a weeded chart.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.blocks import trimmed
from napari_mtem.core.letters.decisions import LetterDecisions, Tie
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.text.changes import same_lines
from napari_mtem.core.values.arrays import overlap, relative
from napari_mtem.core.values.packed import PackedMask

_SAMPLED = 5  # letters of a line, to see which other line has its ink


class FoundLetters(NamedTuple):
    """Letters, with all that they were found from."""

    lettering: Lettering  # without ink that was brushed, and with no letter dropped or confirmed
    ink: PackedMask
    decisions: LetterDecisions  # as `bearing_on_cuts` gives them


def bearing_on_cuts(decisions: LetterDecisions) -> LetterDecisions:
    """Return the decisions that say how the ink is cut into letters."""
    return decisions.having(waiting=(), receivers=(), dropped=(), starred=())


def _lies_in(line: Sequence[Glyph], ink: PackedMask) -> bool:
    return all(ink[glyph.box][glyph.mask].all() for glyph in line if glyph.has_ink)


def _owner(line: Sequence[Glyph], lettering: Lettering) -> int | None:
    """Return the number of the line of another lettering that has most of a line's ink."""
    inked = [glyph for glyph in line if glyph.has_ink]
    sampled = inked[:: max(len(inked) // _SAMPLED, 1)]
    owners = Counter(other.line for own in sampled for other in lettering.meeting(own.box) if other.covers(own.core))
    return max(owners, key=owners.__getitem__, default=None)


def _without_ink_of(glyph: Glyph, kept: Lettering) -> Glyph:
    mask = glyph.mask.copy()
    for other in kept.meeting(glyph.box):
        if shared := overlap(glyph.box, other.box):
            mask[relative(shared, glyph.box)] &= ~other.mask[relative(shared, other.box)]
    if np.array_equal(mask, glyph.mask):
        return glyph
    box, mask = trimmed(glyph.box, mask)
    return replace(glyph, box=box, mask=mask, confidence=glyph.confidence if mask.size else 0)


def _with_ink_of(glyph: Glyph, old: Glyph) -> Glyph:
    """Return a letter at its present place in the text, with the ink that it had."""
    if glyph.mask is old.mask:
        return glyph
    if glyph.frame is None:  # no writing was found for its line this time
        glyph = replace(glyph, block=old.block, column=old.column)
    if all(getattr(glyph, name) == getattr(old, name) for name in ("line", "word", "character", "block", "column")):
        return old
    of_its_ink = ("box", "mask", "confidence", "is_contradicted", "frame", "middle")
    return replace(glyph, **{name: getattr(old, name) for name in of_its_ink})


def _ties_by_line(ties: Sequence[Tie]) -> dict[int, set[Tie]]:
    by_line: dict[int, set[Tie]] = {}
    for tie in ties:
        by_line.setdefault(tie.line, set()).add(tie._replace(line=0))
    return by_line


class _Changes:
    """What has happened between earlier letters and fresh ones."""

    def __init__(self, earlier: FoundLetters, fresh: FoundLetters) -> None:
        self._earlier = earlier
        self._fresh = fresh
        self._is_ink_the_same = earlier.ink == fresh.ink
        self._parted = set()
        for ends in set(earlier.decisions.partings) ^ set(fresh.decisions.partings):
            row, column = np.mean(ends, axis=0).astype(int).tolist()
            reach = int(np.hypot(*np.subtract(*ends)))
            self._parted |= {glyph.line for glyph in earlier.lettering.near((row, column), reach)[:1]}
        height = max((glyph.frame.height for glyph in earlier.lettering.signs if glyph.frame), default=1)
        for edit in set(earlier.decisions.line_edits) ^ set(fresh.decisions.line_edits):
            steps = round(2 * np.hypot(*np.subtract(*edit.ends)) / height) + 1
            for row, column in np.linspace(*edit.ends, steps).astype(int).tolist():
                self._parted |= {glyph.line for glyph in earlier.lettering.near((row, column), round(height))}

    def spare(self, old: Sequence[Glyph], new: Sequence[Glyph]) -> bool:
        """Whether a line has neither lost nor gained ink, and the user has drawn nothing across it or along it."""
        if old[0].line in self._parted or not any(glyph.has_ink for glyph in old):
            return False
        return self._is_ink_the_same or (_lies_in(old, self._fresh.ink) and _lies_in(new, self._earlier.ink))


def _kept_of_text(earlier: FoundLetters, fresh: FoundLetters) -> Lettering:
    """Return a text's letters, with the ink that they had wherever nothing has happened to their line."""
    changes = _Changes(earlier, fresh)
    old_ties = _ties_by_line(earlier.decisions.ties)
    new_ties = _ties_by_line(fresh.decisions.ties)
    # More lines or a new tie may show that a line of text was on the wrong line of writing.
    counts = {len(each.lettering.text.lines) for each in (earlier, fresh)}
    may_move = len(counts) > 1 or earlier.decisions.line_edits != fresh.decisions.line_edits
    kept: dict[int, list[Glyph]] = {}
    for old_number, number in same_lines(earlier.decisions.text, fresh.decisions.text).items():
        old = earlier.lettering.lines.get(old_number, [])
        new = fresh.lettering.lines.get(number, [])
        if not old or [glyph.rank for glyph in old] != [glyph.rank for glyph in new]:
            continue
        before = old_ties.get(old_number, set())
        now = new_ties.get(number, set())
        by_rank = {glyph.rank: glyph for glyph in old}
        only_confirms = all(tie.rank in by_rank and by_rank[tie.rank].covers(tie.pixel) for tie in now - before)
        if not (before <= now and only_confirms):
            may_move = True
        elif changes.spare(old, new):
            kept[number] = [_with_ink_of(glyph, own) for glyph, own in zip(new, old, strict=True)]
    if may_move:
        kept = {number: line for number, line in kept.items() if _owner(line, fresh.lettering) == number}
    held = Lettering([glyph for line in kept.values() for glyph in line])
    glyphs = []
    for number, line in fresh.lettering.lines.items():
        glyphs += kept.get(number) or [_without_ink_of(glyph, held) for glyph in line]
    return replace(fresh.lettering, signs=glyphs)


def _kept_of_guess(earlier: FoundLetters, fresh: FoundLetters) -> Lettering:
    """Return a guess in which the lines that nothing has happened to stay as they were."""
    changes = _Changes(earlier, fresh)
    lines: list[tuple[int, list[Glyph]]] = []  # each with the number of the fresh line at its place
    place = 0
    for old in earlier.lettering.lines.values():
        owner = _owner(old, fresh.lettering)
        new = fresh.lettering.lines[owner] if owner else []
        place = owner or place
        if changes.spare(old, new):
            first = (new or old)[0]
            if (first.block, first.column) != (old[0].block, old[0].column):
                old = [replace(glyph, block=first.block, column=first.column) for glyph in old]
            lines.append((place, old))
    held = Lettering([glyph for _, line in lines for glyph in line])
    for number, new in fresh.lettering.lines.items():
        left = [_without_ink_of(glyph, held) for glyph in new]
        if 2 * sum(glyph.area for glyph in left) > sum(glyph.area for glyph in new):
            lines.append((number, [glyph for glyph in left if glyph.has_ink]))
    glyphs = []
    for number, (_, line) in enumerate(sorted(lines, key=lambda pair: pair[0]), 1):
        glyphs += [glyph if glyph.line == number else replace(glyph, line=number) for glyph in line]
    return replace(fresh.lettering, signs=glyphs)


def with_lines_kept(earlier: FoundLetters, fresh: FoundLetters) -> FoundLetters:
    """Return fresh letters, in which each line that nothing has happened to has its earlier ones."""
    if earlier.decisions.fresh_starts != fresh.decisions.fresh_starts:
        return fresh
    if earlier.lettering.is_guess != fresh.lettering.is_guess:
        return fresh
    keep = _kept_of_guess if fresh.lettering.is_guess else _kept_of_text
    return fresh._replace(lettering=keep(earlier, fresh))


def with_pieces_of(earlier: Lettering, fresh: Lettering) -> Lettering:
    """Return earlier letters with the fresh ones of some pieces in their places, to show until all have been found."""
    pieces = {glyph.block for glyph in fresh.inked}
    if earlier.is_guess != fresh.is_guess or earlier.text.typed != fresh.text.typed:
        return fresh
    if not fresh.is_guess:
        lines = earlier.lines | {number: line for number, line in fresh.lines.items() if line[0].block in pieces}
        others = [glyph for glyph in earlier.untranscribed if glyph.block not in pieces] + fresh.untranscribed
        return replace(
            fresh, signs=[glyph for number in sorted(lines) for glyph in lines[number]], untranscribed=others
        )
    kept = [line for line in earlier.lines.values() if line[0].block not in pieces]
    glyphs = []
    for number, line in enumerate(sorted([*kept, *fresh.lines.values()], key=lambda line: line[0].block), 1):
        glyphs += [glyph if glyph.line == number else replace(glyph, line=number) for glyph in line]
    return replace(fresh, signs=glyphs, is_right_to_left=(earlier if kept else fresh).is_right_to_left)
