"""From lines to letters: as the network reads them, or as a text and the user's ties have them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.alphabet import CHARACTERS, NO_LETTER, OTHER_SCRIPT
from napari_mtem.core.letters.blocks import NO_BOX, Block
from napari_mtem.core.letters.cutting import ANY_LETTER, Cut, LineCutter
from napari_mtem.core.letters.decisions import LetterDecisions, Parting, Pixel, Tie
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.letters.lines import LETTER_WEIGHT
from napari_mtem.core.letters.scripts import SCRIPTS, Script, as_nonsense, classes_in, script_of
from napari_mtem.core.letters.slivers import without_slivers
from napari_mtem.core.letters.transcription import TRACE, written_lines
from napari_mtem.core.letters.votes import Votes
from napari_mtem.core.values.arrays import Array, holds

_TRUST_IN_OTHERS = 0.5  # in the network's classes, where the hand is unlike those that it knows
_SLACK = 3  # lines by which the text and the picture may be out of step, besides the difference in their number
_UNPAIRED = 0.5  # the cost of each letter of a line of text that gets no line of writing
_DOUBT = 0.7  # the benefit of the doubt for a lone letter; it falls with the root of their number
_LEAST_LETTERS = 2  # in a line of writing that is reported
_BETWEEN_LINES = 1.6  # letter heights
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
    """The letters of some blocks. It remembers each line's cuts, so that a correction costs only its own line."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = blocks
        self._votes: dict[tuple[Block, range], Votes] = {}
        self._cutter: tuple[tuple[_Line, Script], LineCutter] | None = None
        self._cuts: dict[tuple[object, ...], Cut] = {}
        self._mended: dict[int, list[Array]] = {}  # by the `id` of one of those
        self._glyphs: dict[tuple[object, ...], list[Glyph]] = {}  # of a line, by all that they follow from
        self._spots: dict[Pixel, Spot | None] = {}

    @cached_property
    def script(self) -> str:
        """Return the one of SCRIPTS that the writing seems to be in."""
        return script_of([block.votes for block in self.blocks])

    def _votes_of(self, block: Block, script: range) -> Votes:
        if (block, script) not in self._votes:
            self._votes[block, script] = block.votes.given(script, _TRUST_IN_OTHERS if self.script == "other" else 1)
        return self._votes[block, script]

    def spot_at(self, pixel: Pixel) -> Spot | None:
        """Return the nearest ink of any line, within a letter's height."""
        if pixel not in self._spots:
            found: list[tuple[float, Spot | None]] = [(1, None)]
            for block in (each for each in self.blocks if holds(each.box, *pixel)):
                distances = np.hypot(*(block.votes.places - block.frame.levelled(np.array(pixel))).T)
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
        self, line: _Line, script: Script, classes: tuple[int, ...] | None = None, ties: Sequence[Tie] = ()
    ) -> Cut:
        """Return the cut into letters of some classes in their order, or else into any letters of the script."""
        spots = ((tie, self.spot_at(tie.pixel)) for tie in ties)
        own = tuple((tie, s.vote) for tie, s in spots if s and s.block is line.block and s.line in line.parts)
        if (key := (line, script, classes, own)) not in self._cuts:
            places, last = line.places, self._cutter
            if last is None or last[0] != key[:2]:  # a cutter is large, so only the last is kept
                votes = self._votes_of(line.block, script.classes).chosen(places)
                partings = [line.block.frame.levelled(np.array(ends)) for ends in line.partings]
                last = self._cutter = key[:2], LineCutter(votes, *script, partings)
            tied = [(tie.rank, int(np.flatnonzero(places == vote)[0]), tie.is_hint) for tie, vote in own]
            score, parts = last[1].cut_freely() if classes is None else last[1].cut_as(classes, tied)
            self._cuts.setdefault(key, Cut(score, [places[part] for part in parts]))  # another thread may be first
        return self._cuts[key]

    def _parts(self, line: _Line, cut: Cut, ties: Sequence[Tie] = ()) -> list[Array]:
        """Return the letters of a cut that has been chosen, without slivers. What the user has decided stays."""
        if id(cut) not in self._mended:
            places = np.sort(line.places)
            votes, spots = line.block.votes.chosen(places), filter(None, (self.spot_at(tie.pixel) for tie in ties))
            is_fixed = np.isin(places, [spot.vote for spot in spots if spot.block is line.block])
            for ends in line.partings:
                is_fixed |= np.abs(votes.places[:, 1] - line.block.frame.levelled(np.array(ends))[:, 1].mean()) < _SPACE
            parts = without_slivers(votes, [np.searchsorted(places, part) for part in cut.parts], is_fixed)
            self._mended[id(cut)] = [places[part] for part in parts]
        return self._mended[id(cut)]

    def lettering(self, decisions: LetterDecisions) -> Lettering:
        """Return the letters of the text if there is one, and else those that the network reads."""
        return self._aligned(decisions) if decisions.text else self._guessed(decisions)

    def _guessed(self, decisions: LetterDecisions) -> Lettering:
        script, glyphs = Script(SCRIPTS[self.script], self.script == "Hebrew"), list[Glyph]()
        for line in self._lines(decisions):
            cut, number = self._cut(line, script), glyphs[-1].line + 1 if glyphs else 1
            if (key := (id(cut), number)) not in self._glyphs:
                is_stray = len(cut.parts) < _LEAST_LETTERS and _is_beside_more(line)
                self._glyphs[key] = [] if is_stray else list(self._read(line, cut, script, number))
            glyphs += self._glyphs[key]
        return Lettering(glyphs, is_right_to_left=script.is_from_the_right)

    def _read(self, line: _Line, cut: Cut, script: Script, number: int) -> Iterator[Glyph]:
        votes, parts = self._votes_of(line.block, script.classes), self._parts(line, cut)
        for rank, (part, word) in enumerate(zip(parts, _words(votes, parts, script.is_from_the_right), strict=True)):
            best = int((votes.weights[part] @ votes.classes[part, :NO_LETTER]).argmax())
            character = CHARACTERS[best] if best < OTHER_SCRIPT else None
            yield self._glyph(line.block, part, (number, rank, word), character, _belief(votes, part, best))

    def _glyph(
        self, block: Block, part: Array, place: tuple[int, int, int], character: str | None, belief: float
    ) -> Glyph:
        middle = float(np.median(block.votes.middles[part])) if len(part) else 0
        return Glyph(*place, character, *block.shape_of(part), belief, block.frame, middle, self.blocks.index(block))

    def _pairs(
        self, lines: list[_Line], script: Script, classes: list[tuple[int, ...]], ties: Sequence[Tie] = ()
    ) -> dict[int, tuple[_Line, Cut]]:
        """Return the line of writing of each row of a text that gets one. Either side may lack some lines."""
        rows = [row for row, own in enumerate(classes) if own]
        tied = {row: own for row in rows if (own := [tie for tie in ties if tie.line == row + 1])}
        gains, spare, cuts = np.full((len(classes), len(lines)), -np.inf), len(lines) - len(rows), {}
        spots = [(row, spot) for row in tied for tie in tied[row] if (spot := self.spot_at(tie.pixel))]
        for place, line in enumerate(lines):
            nearby = rows[max(place - max(spare, 0) - _SLACK, 0) : place - min(spare, 0) + _SLACK + 1]
            for row in {*nearby, *(row for row, s in spots if s.block is line.block and s.line in line.parts)}:
                cuts[row, place] = self._cut(line, script, classes[row], tied.get(row, ()))
                gains[row, place] = cuts[row, place].score + _UNPAIRED * len(classes[row])
        return {row: (lines[place], cuts[row, place]) for row, place in _paired(gains).items()}

    def _aligned(self, decisions: LetterDecisions) -> Lettering:
        text, lines, (script, classes) = (
            written_lines(decisions.text),
            self._lines(decisions),
            classes_in(decisions.text),
        )
        pairs, glyphs = self._pairs(lines, script, classes, decisions.ties), list[Glyph]()

        def glyphs_of(row: int, ties: tuple[Tie, ...]) -> Iterator[Glyph]:
            for rank, (character, _, word) in enumerate(text[row]):
                if character != TRACE and row not in pairs:
                    yield Glyph(row + 1, rank, word, character, NO_BOX, np.zeros((0, 0), bool))
                elif character != TRACE:
                    block, part = pairs[row][0].block, self._parts(*pairs[row], ties)[rank]
                    belief = _belief(self._votes_of(block, script.classes), part, classes[row][rank])
                    yield self._glyph(block, part, (row + 1, rank, word), character, belief)

        for row, signs in enumerate(text):
            ties = tuple(tie for tie in decisions.ties if tie.line == row + 1)
            if (key := (row in pairs and id(pairs[row][1]), row, signs, ties)) not in self._glyphs:
                self._glyphs[key] = list(glyphs_of(row, ties))
            glyphs += self._glyphs[key]
        paired = {line for line, _ in pairs.values()}
        counted = [line for line in lines if line in paired or len(self._cut(line, script).parts) >= _LEAST_LETTERS]
        return Lettering(
            glyphs,
            False,
            script.is_from_the_right,
            tuple(row + 1 for row, signs in enumerate(text) if signs and row not in pairs),
            tuple(number for number, line in enumerate(counted, 1) if line not in paired),
        )

    def fit(self, text: str) -> float:
        """Return how well a text explains the writing: 0 if no better than nonsense, 1 if as well as our guess.

        Where there are only a few letters to judge by, the text gets the benefit of the doubt.
        """
        lines, (script, classes) = self._lines(LetterDecisions()), classes_in(text)
        pairs = self._pairs(lines, script, classes).values()
        free = [self._cut(line, script) for line, _ in pairs]
        inked, read = sum(len(part) > 0 for _, cut in pairs for part in cut.parts), sum(len(cut.parts) for cut in free)
        share_inked = inked / sum(map(len, classes))
        if self.script == "other" or not read:  # then only the numbers of letters can be compared
            return (share_inked * min(inked / max(read, 1), 1)) ** 2
        if OTHER_SCRIPT in script.classes:
            return 0
        by_chance = sum(cut.score for _, cut in self._pairs(lines, script, as_nonsense(script, classes)).values())
        gain, most = (sum(cut.score for cut in cuts) - by_chance for cuts in ([cut for _, cut in pairs], free))
        evidence = sum(block.votes.letter_weights.sum() for block in {line.block for line, _ in pairs}) / LETTER_WEIGHT
        return share_inked * (gain / max(most, 1) + _DOUBT / np.sqrt(1 + evidence))


def _is_beside_more(line: _Line) -> bool:
    """Whether a line lies closer to a longer one than lines do. A lone mark there is a stray, and no line."""
    votes, own = line.block.votes, line.places
    centre = np.median(votes.centres[own], axis=0)
    others = (other for other in line.block.lines if len(other) > 3 * len(own))
    return any(np.hypot(*(votes.centres[other] - centre).T).min() < _BETWEEN_LINES for other in others)


def _belief(votes: Votes, part: Array, class_: int) -> float:
    """Return the network's mean belief that some ink is of a class."""
    if not len(part):
        return 0
    shares = votes.weights[part] @ np.exp(votes.classes[part]) / votes.weights[part].sum()
    return float(shares[:NO_LETTER].max() if class_ == ANY_LETTER else shares[class_])


def _words(votes: Votes, parts: list[Array], is_from_the_right: bool) -> list[int]:
    """Return a word's number for each letter of a line, going by the gaps."""
    direction = -1 if is_from_the_right else 1
    spans = np.array([np.percentile(direction * votes.chosen(part).places[:, 1], (3, 97)) for part in parts])
    return [0, *np.cumsum(spans[1:, 0] - spans[:-1, 1] > _SPACE).tolist()] if parts else []
