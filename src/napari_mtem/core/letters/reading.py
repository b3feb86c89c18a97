"""From lines to letters: as the network reads them, or as a text and the user's ties have them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.alphabet import CHARACTERS, HEBREW, NO_LETTER, OTHER_SCRIPT
from napari_mtem.core.letters.blocks import NO_BOX, Block
from napari_mtem.core.letters.cutting import ANY_LETTER, Cut, LineCutter
from napari_mtem.core.letters.decisions import LetterDecisions, Parting, Pixel, Tie
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.letters.transcription import TRACE, is_right_to_left, standard_form, written_lines
from napari_mtem.core.values.arrays import Array, holds

SCRIPTS = {
    "Hebrew": range(len(HEBREW)),
    "Greek": range(len(HEBREW), len(CHARACTERS)),
    "other": range(OTHER_SCRIPT, OTHER_SCRIPT + 1),
}
_SLACK = 3  # lines by which the text and the picture may be out of step, besides the difference in their number
_UNPAIRED = 0.5  # the cost of each letter of a line of text that gets no line of writing
_SPACE = 0.42  # in letter heights, the least gap between two words


class _Line(NamedTuple):
    """A line of writing."""

    block: Block
    parts: tuple[int, ...]  # among the block's lines. Ties join those that a gap has parted
    partings: tuple[Parting, ...] = ()

    @property
    def places(self) -> Array:
        return np.concatenate([self.block.lines[part] for part in self.parts])


class Spot(NamedTuple):
    """The ink at a pixel."""

    block: Block
    line: int  # among the block's
    vote: int  # likewise


def _paired(gains: Array) -> dict[int, int]:
    """Return the column that each row is paired with, in their order and with the greatest sum of gains."""
    best = np.zeros(np.add(gains.shape, 1))
    for row, own in enumerate(gains):
        best[row + 1, 1:] = np.maximum.accumulate(np.maximum(best[row, 1:], best[row, :-1] + own))
    pairs, (row, column) = {}, gains.shape
    while row and column:
        if best[row, column] == best[row - 1, column]:
            row -= 1
        elif best[row, column] == best[row, column - 1]:
            column -= 1
        else:
            row, column = row - 1, column - 1
            pairs[row] = column
    return pairs


class Reader:
    """Finds the letters of some blocks. It remembers each line's cuts, so that a correction costs only its own line."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = blocks
        self._cutter: tuple[tuple[_Line, bool], LineCutter] | None = None
        self._cuts: dict[tuple[object, ...], Cut] = {}
        self._glyphs: dict[tuple[object, ...], Glyph] = {}
        self._spots: dict[Pixel, Spot | None] = {}

    @cached_property
    def script(self) -> str:
        """The one of SCRIPTS that most of the ink is in."""
        shares = sum((b.votes.weights @ np.exp(b.votes.classes) for b in self.blocks), np.zeros(NO_LETTER + 1))
        return max(reversed(SCRIPTS), key=lambda name: shares[SCRIPTS[name]].sum())

    def spot_at(self, pixel: Pixel) -> Spot | None:
        """Return the nearest ink of any line, within a letter's height."""
        if pixel not in self._spots:
            found: list[tuple[float, Spot | None]] = [(1, None)]
            for block in (each for each in self.blocks if holds(each.box, *pixel)):
                distances = np.hypot(*(block.votes.places - block.levelled(np.array(pixel))).T)
                nearest = (int(line[distances[line].argmin()]) for line in block.lines)
                found += [(distances[vote], Spot(block, number, vote)) for number, vote in enumerate(nearest)]
            self._spots[pixel] = min(found, key=lambda pair: pair[0])[1]
        return self._spots[pixel]

    def _lines(self, decisions: LetterDecisions) -> list[_Line]:
        groups = {(block, part): {part} for block in self.blocks for part in range(len(block.lines))}
        first_tied: dict[tuple[int, Block], int] = {}
        for tie in decisions.ties:
            if spot := self.spot_at(tie.pixel):
                first = first_tied.setdefault((tie.line, spot.block), spot.line)
                joined = groups[spot.block, first] | groups[spot.block, spot.line]
                groups |= {(spot.block, part): joined for part in joined}
        middles = (((a[0] + b[0]) // 2, (a[1] + b[1]) // 2) for a, b in decisions.partings)
        parted = [
            (spot, each) for spot, each in zip(map(self.spot_at, middles), decisions.partings, strict=True) if spot
        ]
        return [
            _Line(block, tuple(sorted(parts)), tuple(p for s, p in parted if s.block is block and s.line in parts))
            for (block, part), parts in groups.items()
            if part == max(parts, key=lambda each: (len(block.lines[each]), each))
        ]

    def _cut(
        self, line: _Line, is_from_the_right: bool, wanted: range | tuple[int, ...], ties: Sequence[Tie] = ()
    ) -> Cut:
        """Return the cut into any letters of a range of classes, or into those of a tuple in its order."""
        spots = ((tie.rank, self.spot_at(tie.pixel)) for tie in ties)
        own = tuple((rank, s.vote) for rank, s in spots if s and s.block is line.block and s.line in line.parts)
        if (key := (line, is_from_the_right, wanted, own)) not in self._cuts:
            places, last = line.places, self._cutter
            if last is None or last[0] != key[:2]:  # a cutter is large, so only the last is kept
                partings = [line.block.levelled(np.array(ends)) for ends in line.partings]
                last = self._cutter = key[:2], LineCutter(line.block.votes.chosen(places), is_from_the_right, partings)
            tied = [(rank, int(np.flatnonzero(places == vote)[0])) for rank, vote in own]
            score, parts = last[1].cut_freely(wanted) if isinstance(wanted, range) else last[1].cut_as(wanted, tied)
            self._cuts[key] = Cut(score, [places[part] for part in parts])
        return self._cuts[key]

    def _glyph(
        self, block: Block, part: Array, place: tuple[int, int, int], character: str | None, sure: float
    ) -> Glyph:
        if (key := (block, part.tobytes(), place, character, sure)) not in self._glyphs:
            middle = float(np.median(block.votes.middles[part])) if len(part) else 0
            self._glyphs[key] = Glyph(*place, character, *block.shape_of(part), sure, block, middle)
        return self._glyphs[key]

    def lettering(self, decisions: LetterDecisions) -> Lettering:
        """Return the letters of the text if there is one, and else those that the network reads."""
        return self._aligned(decisions)[0] if decisions.text else self._guessed(decisions)

    def fit(self, text: str) -> float:
        """Return how well a text explains the lines that it is paired with: 1 if as well as the network's reading."""
        lettering, pairs = self._aligned(LetterDecisions(text=text))
        possible = sum(self._cut(line, lettering.is_right_to_left, range(NO_LETTER)).score for line, _ in pairs)
        share_inked = len(lettering.inked) / max(len(lettering.glyphs), 1)
        return share_inked * sum(cut.score for _, cut in pairs) / possible if possible > 0 else 0

    def _guessed(self, decisions: LetterDecisions) -> Lettering:
        script, is_hebrew, glyphs = SCRIPTS[self.script], self.script == "Hebrew", list[Glyph]()
        for line in self._lines(decisions):
            number, votes = glyphs[-1].line + 1 if glyphs else 1, line.block.votes
            parts = self._cut(line, is_hebrew, script).parts
            for rank, (part, word) in enumerate(zip(parts, _words(line.block, parts, is_hebrew), strict=True)):
                best = script[int((votes.weights[part] @ votes.classes[part][:, script]).argmax())]
                character = CHARACTERS[best] if best < OTHER_SCRIPT else None
                sure = _belief(line.block, part, best)
                glyphs.append(self._glyph(line.block, part, (number, rank, word), character, sure))
        return Lettering(glyphs, is_right_to_left=is_hebrew)

    def _class_of(self, character: str) -> int:
        if character == TRACE or self.script == "other":  # such as the old Hebrew script, with a text in the square one
            return ANY_LETTER
        return CHARACTERS.index(form) if (form := standard_form(character)) in CHARACTERS else OTHER_SCRIPT

    def _aligned(self, decisions: LetterDecisions) -> tuple[Lettering, list[tuple[_Line, Cut]]]:
        """Return the letters of the text, and the lines of writing that it has. Either side may lack some lines."""
        text, lines = written_lines(decisions.text), self._lines(decisions)
        is_from_the_right = is_right_to_left("".join(sign.character for signs in text for sign in signs))
        classes = [tuple(self._class_of(sign.character) for sign in signs) for signs in text]
        ties = [[tie for tie in decisions.ties if tie.line == row + 1] for row in range(len(text))]
        rows = [row for row, signs in enumerate(text) if signs]
        gains, spare = np.full((len(text), len(lines)), -np.inf), len(lines) - len(rows)
        for place, line in enumerate(lines):
            nearby = rows[max(place - max(spare, 0) - _SLACK, 0) : place - min(spare, 0) + _SLACK + 1]
            for row in {*nearby, *(row for row in rows if ties[row])}:
                cut = self._cut(line, is_from_the_right, classes[row], ties[row])
                gains[row, place] = cut.score + _UNPAIRED * len(text[row])
        pairs = _paired(gains)
        cuts = {
            row: self._cut(lines[place], is_from_the_right, classes[row], ties[row]) for row, place in pairs.items()
        }

        def glyphs_of(row: int) -> Iterator[Glyph]:
            for rank, (character, _, word) in enumerate(text[row]):
                if character == TRACE:
                    continue
                if row not in pairs:
                    yield Glyph(row + 1, rank, word, character, NO_BOX, np.zeros((0, 0), bool))
                    continue
                block, part = lines[pairs[row]].block, cuts[row].parts[rank]
                is_tied = len(part) and any(tie.rank == rank for tie in ties[row])
                sure = 1 if is_tied else _belief(block, part, classes[row][rank])
                yield self._glyph(block, part, (row + 1, rank, word), character, sure)

        lettering = Lettering(
            [glyph for row in rows for glyph in glyphs_of(row)],
            False,
            is_from_the_right,
            tuple(row + 1 for row in rows if row not in pairs),
            self._lines_left(lines, set(pairs.values())),
        )
        return lettering, [(lines[pairs[row]], cut) for row, cut in cuts.items()]

    def _lines_left(self, lines: list[_Line], paired: set[int]) -> tuple[int, ...]:
        """Return the numbers of the lines of writing that have no text. A lone mark counts as no line."""
        script, is_hebrew = SCRIPTS[self.script], self.script == "Hebrew"
        counted = [
            n for n, line in enumerate(lines) if n in paired or len(self._cut(line, is_hebrew, script).parts) > 1
        ]
        return tuple(number for number, place in enumerate(counted, 1) if place not in paired)


def _belief(block: Block, part: Array, class_: int) -> float:
    """Return the network's mean belief that some ink is of a class."""
    if not len(part):
        return 0
    shares = block.votes.weights[part] @ np.exp(block.votes.classes[part]) / block.votes.weights[part].sum()
    return float(shares[:NO_LETTER].max() if class_ == ANY_LETTER else shares[class_])


def _words(block: Block, parts: list[Array], is_from_the_right: bool) -> list[int]:
    """Return a word's number for each letter of a line, going by the gaps."""
    direction = -1 if is_from_the_right else 1
    spans = np.array([np.percentile(direction * block.votes.chosen(part).places[:, 1], (3, 97)) for part in parts])
    return [0, *np.cumsum(spans[1:, 0] - spans[:-1, 1] > _SPACE).tolist()] if parts else []
