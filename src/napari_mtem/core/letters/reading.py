"""From lines to letters: as the network reads them, or as a text and the user's ties have them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.letters.alphabet import CHARACTERS, NO_LETTER, OTHER_SCRIPT, unlike
from napari_mtem.core.letters.blocks import NO_BOX, Block
from napari_mtem.core.letters.columns import gutters_of
from napari_mtem.core.letters.cutting import Cut, LineCutter, Readings
from napari_mtem.core.letters.decisions import LetterDecisions, LineEdit, Tie
from napari_mtem.core.letters.layout import Layout, WrittenLine, lines_in
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.letters.lines import LETTER_WEIGHT
from napari_mtem.core.letters.pairing import Pairer
from napari_mtem.core.letters.scripts import (
    SCRIPTS,
    Script,
    Spelling,
    as_nonsense,
    script_in,
    script_of,
    spelling_in_line,
    spelling_of,
)
from napari_mtem.core.letters.slivers import without_slivers
from napari_mtem.core.letters.votes import Votes
from napari_mtem.core.text.model import Column, Sign, Text
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.arrays import Array

_TRUST_IN_OTHERS = 0.5  # in the network's classes, where the hand is unlike those that it knows
_UNPAIRED = 0.5  # the cost of each letter of a line of text that gets no line of writing
_DOUBT = 0.7  # the benefit of the doubt for a lone letter; it falls with the root of their number
_CONTRADICTION = 0.8  # the belief in unlike letters, above which the text may be wrong
_LEAST_LETTERS = 2  # in a line of writing that is reported
_ACROSS_A_GUTTER = 1.15  # how much better a text must fit, for its lines to run on across what seemed a gutter
# In letter heights.
_BETWEEN_LINES = 1.6
_SPACE = 0.42  # the least gap between two words
_ABOVE = 0.65, 1.7  # from the middle of a line to the centre of a letter above it: the least and the most
_BESIDE_ITS_PLACE = 2.5  # how far along the line such a letter may lie

_NO_INK = np.zeros(0, int)
_Pin = tuple[int, int, bool]  # a letter's place in a spelling, one of its votes, and whether that is only a hint


class _Alignment(NamedTuple):
    lines: list[WrittenLine]  # all that the picture has
    pairs: dict[int, tuple[WrittenLine, Cut]]  # by the row of the text, from 0
    pins: dict[int, tuple[_Pin, ...]]  # likewise


class SeenLine(NamedTuple):
    """A line of writing as the network sees it. Arrays have a row for each letter, in reading order."""

    piece: int
    column: int  # of its piece, from 0
    middle: float  # its row in the level writing
    shares: Array  # the network's belief in each class
    spans: Array  # where it begins and ends, in letter heights along the direction of the writing


class LetterReader:
    """The letters of some blocks. It remembers each line's cuts, so that a correction costs only its own line.

    `pieces` has the number of each block's piece.
    """

    def __init__(self, blocks: Sequence[Block], pieces: Sequence[int] = ()) -> None:
        self.blocks = blocks
        self.pieces = list(pieces or range(1, len(blocks) + 1))
        self._piece_of = dict(zip(blocks, self.pieces, strict=True))
        self._gutters = {block: gutters_of(block) for block in blocks}
        self._layouts: dict[tuple[object, ...], Layout] = {}
        self._votes: dict[tuple[Block, range], Votes] = {}
        self._cutter: tuple[tuple[WrittenLine, Script], LineCutter] | None = None
        self._cuts: dict[tuple[object, ...], Cut] = {}
        self._glyphs: dict[tuple[object, ...], list[Glyph]] = {}  # of a line, by all that they follow from

    @cached_property
    def script(self) -> str:
        """Return the one of SCRIPTS that the writing seems to be in."""
        return script_of([block.votes for block in self.blocks])

    def _votes_of(self, block: Block, script: range) -> Votes:
        if (block, script) not in self._votes:
            self._votes[block, script] = block.votes.given(script, _TRUST_IN_OTHERS if self.script == "other" else 1)
        return self._votes[block, script]

    def _script_for(self, text: Text) -> Script:
        return script_in(text) if text.lines else Script(SCRIPTS[self.script], self.script == "Hebrew")

    def _layout(self, edits: tuple[LineEdit, ...], script: Script, unparted: frozenset[Block] = frozenset()) -> Layout:
        """Return the lines. Those of the unparted blocks run on across any gutter that was found."""
        key = edits, script.is_from_the_right, unparted
        if key not in self._layouts:
            lines = []
            for block in self.blocks:
                lines += lines_in(block, [] if block in unparted else self._gutters[block], edits, key[1])
            self._layouts[key] = Layout(lines)
        return self._layouts[key]

    def layout(self, decisions: LetterDecisions) -> Layout:
        """Return the lines of writing, as the user has corrected them."""
        return self._layout(decisions.line_edits, self._script_for(parse(decisions.text)))

    def piece_of(self, line: WrittenLine) -> int:
        return self._piece_of[line.block]

    # Cutting one line

    def _cut(
        self,
        line: WrittenLine,
        script: Script,
        classes: tuple[Readings, ...] | None = None,
        pins: tuple[_Pin, ...] = (),
    ) -> Cut:
        """Return the cut into letters of some classes in their order, or else into any letters of the script."""
        key = line, script, classes, pins
        if key not in self._cuts:
            places = line.places
            last = self._cutter
            if last is None or last[0] != (line, script):  # a cutter is large, so only the last is kept
                votes = self._votes_of(line.block, script.classes).chosen(places)
                partings = [line.block.frame.levelled(np.array(ends)) for ends in line.partings]
                last = self._cutter = (line, script), LineCutter(votes, *script, partings)
            tied = [(at, int(np.searchsorted(places, vote)), is_hint) for at, vote, is_hint in pins]
            score, parts = last[1].cut_freely() if classes is None else last[1].cut_as(classes, tied)
            self._cuts.setdefault(key, Cut(score, [places[part] for part in parts]))  # another thread may be first
        return self._cuts[key]

    def _parts(self, line: WrittenLine, cut: Cut, pins: Sequence[_Pin] = ()) -> list[Array]:
        """Return the letters of a cut that has been chosen, without slivers. What the user has decided stays."""
        places = line.places
        votes = line.block.votes.chosen(places)
        is_fixed = np.isin(places, [vote for _, vote, is_hint in pins if not is_hint])
        for ends in line.partings:
            is_fixed |= np.abs(votes.places[:, 1] - line.block.frame.levelled(np.array(ends))[:, 1].mean()) < _SPACE
        parts = without_slivers(votes, [np.searchsorted(places, part) for part in cut.parts], is_fixed)
        return [places[part] for part in parts]

    def _glyph(self, line: WrittenLine, part: Array, place: tuple[int, int, int], character: str | None) -> Glyph:
        block = line.block
        box, mask = block.shape_of(part)
        middle = float(np.median(block.votes.middles[part])) if len(part) else 0
        piece = self._piece_of[block]
        return Glyph(*place, character, box, mask, frame=block.frame, middle=middle, block=piece, column=line.column)

    # With no text

    def _guess(self, line: WrittenLine, script: Script, number: int) -> list[Glyph]:
        """Return a line's letters as the network reads them."""
        cut = self._cut(line, script)
        key = id(cut), number
        if key not in self._glyphs:
            votes = self._votes_of(line.block, script.classes)
            parts = self._parts(line, cut)
            glyphs = []
            for rank, word in enumerate(_words(votes, parts, script.is_from_the_right)):
                part = parts[rank]
                best = int((votes.weights[part] @ votes.classes[part, :NO_LETTER]).argmax())
                glyph = self._glyph(line, part, (number, rank, word), CHARACTERS[best] if best < OTHER_SCRIPT else None)
                glyphs.append(replace(glyph, confidence=_belief(votes, part, (best,))))
            self._glyphs[key] = glyphs
        return self._glyphs[key]

    def _is_writing(self, line: WrittenLine, script: Script) -> bool:
        count = len(self._cut(line, script).parts)
        return count >= _LEAST_LETTERS or (count > 0 and (line.is_drawn or not _is_beside_more(line)))

    def _guessed(self, decisions: LetterDecisions) -> Lettering:
        text = parse("")
        script = self._script_for(text)
        lines = dict.fromkeys(self.layout(decisions).joined((), decisions.partings).values())
        written = (line for line in lines if self._is_writing(line, script))
        signs = [glyph for number, line in enumerate(written, 1) for glyph in self._guess(line, script, number)]
        return Lettering(signs, is_right_to_left=script.is_from_the_right)

    def seen_lines(self, decisions: LetterDecisions) -> list[SeenLine]:
        """Return the letters that the network reads, with all its beliefs. Any text is left aside."""
        script = self._script_for(parse(""))
        seen = []
        for line in self._layout(decisions.line_edits, script).lines:
            if self._is_writing(line, script):
                votes = self._votes_of(line.block, script.classes)
                parts = self._parts(line, self._cut(line, script))
                shares = np.array([_shares(votes, part) for part in parts])
                spans = _spans(votes, parts, script.is_from_the_right)
                seen.append(SeenLine(self.piece_of(line), line.column, line.row, shares, spans))
        return seen

    # With a text

    def _align_in(
        self, layout: Layout, text: Text, spellings: Sequence[Spelling], decisions: LetterDecisions, control: Control
    ) -> tuple[_Alignment, dict[int | None, float]]:
        """Return an alignment, with the gain of each piece's text."""
        script = script_in(text)
        ties = [tie for tie in decisions.ties if _stands_in_line(tie, spellings)]
        whole = layout.joined(ties, decisions.partings)
        lines = list(dict.fromkeys(whole.values()))
        tied: dict[int, WrittenLine] = {}
        pins: dict[tuple[int, WrittenLine], tuple[_Pin, ...]] = {}
        for tie in ties:
            if spot := layout.spot_at(tie.pixel):
                row, line = tie.line - 1, whole[spot.line]
                if tie.kind != "hint":
                    tied[row] = line
                if tie.kind != "line":
                    pin = spellings[row].ranks.index(tie.rank), spot.vote, tie.kind == "hint"
                    pins[row, line] = (*pins.get((row, line), ()), pin)

        def cut_of(row: int, line: WrittenLine) -> Cut:
            return self._cut(line, script, spellings[row].classes, pins.get((row, line), ()))

        def gain_of(row: int, line: WrittenLine) -> float:
            control.check()
            return cut_of(row, line).score + _UNPAIRED * len(spellings[row].ranks)

        pairer = Pairer([len(spelling.ranks) for spelling in spellings], gain_of, tied)
        columns_of: dict[int | None, list[Column]] = {}
        for column in text.columns:
            columns_of.setdefault(column.piece, []).append(column)
        lines_of = defaultdict(list)  # those of a piece with no text of its own are for the text that names no piece
        for line in lines:
            lines_of[self.piece_of(line) if self.piece_of(line) in columns_of else None].append(line)
        paired: dict[int, WrittenLine] = {}
        gains = {}
        for piece, columns in columns_of.items():
            gains[piece], pairs = pairer.pair(columns, lines_of[piece])
            paired |= pairs
        pairs_and_cuts = {row: (line, cut_of(row, line)) for row, line in paired.items()}
        return _Alignment(
            lines, pairs_and_cuts, {row: pins.get((row, line), ()) for row, line in paired.items()}
        ), gains

    def _align(
        self, text: Text, spellings: Sequence[Spelling], decisions: LetterDecisions, control: Control
    ) -> _Alignment:
        """Return the best alignment. A text of one column may show that a gutter is only a worn strip."""
        script = script_in(text)
        parted, gains = self._align_in(self._layout(decisions.line_edits, script), text, spellings, decisions, control)
        pieces = Counter(column.piece for column in text.columns)
        doubted: dict[int | None, set[Block]] = {}
        for row, (line, _) in parted.pairs.items():
            column = text.column_of(row + 1)
            if self._gutters[line.block] and pieces[column.piece] == 1 and column.written_column is None:
                doubted.setdefault(column.piece, set()).add(line.block)

        def without_gutters(blocks: frozenset[Block]) -> tuple[_Alignment, dict[int | None, float]]:
            return self._align_in(
                self._layout(decisions.line_edits, script, blocks), text, spellings, decisions, control
            )

        if not doubted:
            return parted
        _, other_gains = without_gutters(frozenset().union(*doubted.values()))
        wrong = [
            blocks for piece, blocks in doubted.items() if other_gains[piece] > _ACROSS_A_GUTTER * gains[piece] + 5
        ]
        return without_gutters(frozenset().union(*wrong))[0] if wrong else parted

    def _with_those_above(
        self, line: WrittenLine, signs: Sequence[Sign], parts: dict[int, Array], script: Script, ties: Sequence[Tie]
    ) -> dict[int, Array]:
        """Return the ink of each sign by its rank, given that of the signs that stand in the line."""
        votes = self._votes_of(line.block, script.classes)
        inked = [rank for rank, part in parts.items() if len(part)]
        for is_in_line, group in groupby(range(len(signs)), parts.__contains__) if inked else ():
            ranks = list(group)
            if is_in_line:
                continue
            neighbours = sorted(inked, key=lambda rank: abs(rank - np.mean(ranks)))[:4]
            column = float(np.median(votes.centres[np.concatenate([parts[rank] for rank in neighbours[:2]]), 1]))
            row = np.median([np.median(votes.middles[parts[rank]]) for rank in neighbours])
            rises = row - votes.centres[:, 0]
            is_above = (rises > _ABOVE[0]) & (rises < _ABOVE[1])
            is_above &= np.abs(votes.centres[:, 1] - column) < _BESIDE_ITS_PLACE + 0.7 * len(ranks)
            pins = []
            for tie in (tie for tie in ties if tie.rank in ranks and tie.kind != "line"):
                distances = np.hypot(*(votes.places - line.block.frame.levelled(np.array(tie.pixel))).T)
                pins.append((ranks.index(tie.rank), int(distances.argmin()), tie.kind == "hint"))
                is_above |= np.hypot(*(votes.centres - votes.centres[distances.argmin()]).T) < _SPACE
            if is_above.any():
                above = WrittenLine.of(line.block, line.column, np.flatnonzero(is_above))
                cut = self._cut(above, script, spelling_of(signs, ranks, script).classes, tuple(pins))
                parts = {rank: np.setdiff1d(part, np.concatenate(cut.parts)) for rank, part in parts.items()}
                parts |= dict(zip(ranks, cut.parts, strict=True))
                inked = [rank for rank in inked if len(parts[rank])] or inked
        return parts

    def _signs_of(self, text: Text, row: int, alignment: _Alignment, ties: tuple[Tie, ...]) -> Iterator[Glyph]:
        """Yield each sign of a line of text with its ink, or with none if no writing was found for it."""
        signs = text.lines[row].signs
        if row not in alignment.pairs:
            for rank, sign in enumerate(signs):
                yield Glyph(row + 1, rank, sign.word, sign.character, NO_BOX, np.zeros((0, 0), bool))
            return
        script = script_in(text)
        line, cut = alignment.pairs[row]
        ranks = spelling_in_line(text.lines[row], script).ranks
        parts = dict(zip(ranks, self._parts(line, cut, alignment.pins[row]), strict=True))
        parts = self._with_those_above(line, signs, parts, script, ties)
        votes = self._votes_of(line.block, script.classes)
        classes = spelling_of(signs, range(len(signs)), script).classes
        for rank, sign in enumerate(signs):
            part = parts.get(rank, _NO_INK)
            glyph = self._glyph(line, part, (row + 1, rank, sign.word), sign.character)
            is_contradicted = _belief(votes, part, unlike(classes[rank])) > _CONTRADICTION
            glyph = replace(glyph, confidence=_belief(votes, part, classes[rank]), is_contradicted=is_contradicted)
            if rank not in ranks and len(part):  # the line runs below it
                glyph = replace(glyph, middle=line.row_at(float(np.median(votes.centres[part, 1]))))
            yield glyph

    def _aligned(self, decisions: LetterDecisions, control: Control) -> Lettering:
        """Return the letters of the text, with the guess for any lines that it lacks."""
        text = parse(decisions.text)
        script = script_in(text)
        alignment = self._align(text, [spelling_in_line(line, script) for line in text.lines], decisions, control)
        signs: list[Glyph] = []
        for row, line in enumerate(text.lines):
            ties = tuple(tie for tie in decisions.ties if tie.line == row + 1)
            cut = alignment.pairs[row][1] if row in alignment.pairs else None
            key = id(cut), row, tuple(sign._replace(offset=0) for sign in line.signs), ties
            if key not in self._glyphs:
                self._glyphs[key] = list(self._signs_of(text, row, alignment, ties))
            signs += self._glyphs[key]
        lettering = Lettering(signs, text, is_guess=False, is_right_to_left=script.is_from_the_right)
        paired = {line for line, _ in alignment.pairs.values()}
        written = (line for line in alignment.lines if line in paired or self._is_writing(line, script))
        untranscribed = []
        for number, own in enumerate(written, 1):
            guess = [] if own in paired else self._guess(own, script, number)
            if not any(other.covers(glyph.core) for glyph in guess for other in lettering.meeting(glyph.box)):
                untranscribed += guess
        return replace(lettering, untranscribed=untranscribed)

    def lettering(self, decisions: LetterDecisions, control: Control = UNWATCHED) -> Lettering:
        """Return the letters of the text if there is one, and else those that the network reads."""
        return self._aligned(decisions, control) if parse(decisions.text).lines else self._guessed(decisions)

    def fit(self, decisions: LetterDecisions, piece: int | None = None, control: Control = UNWATCHED) -> float:
        """Return how well one piece's text explains the writing: 0 if no better than nonsense, 1 if as our guess does.

        Where there are only a few letters to judge by, the text gets the benefit of the doubt.
        """
        text = parse(decisions.text)
        script = script_in(text)
        spellings = [
            spelling_in_line(line, script) if text.column_of(number).piece == piece else Spelling((), ())
            for number, line in enumerate(text.lines, 1)
        ]
        decisions = decisions.having(ties=tuple(tie for tie in decisions.ties if tie.kind == "line"), partings=())
        pairs = self._align(text, spellings, decisions, control).pairs.values()
        free = [self._cut(line, script) for line, _ in pairs]
        inked = sum(len(part) > 0 for _, cut in pairs for part in cut.parts)
        read = sum(len(cut.parts) for cut in free)
        share_inked = inked / max(sum(len(spelling.ranks) for spelling in spellings), 1)
        if self.script == "other" or not read:  # then only the numbers of letters can be compared
            return (share_inked * min(inked / max(read, 1), 1)) ** 2
        if OTHER_SCRIPT in script.classes:
            return 0
        nonsense = self._align(text, [as_nonsense(script, spelling) for spelling in spellings], decisions, control)
        by_chance = sum(cut.score for _, cut in nonsense.pairs.values())
        gain = sum(cut.score for _, cut in pairs) - by_chance
        most = sum(cut.score for cut in free) - by_chance
        evidence = sum(block.votes.letter_weights.sum() for block in {line.block for line, _ in pairs}) / LETTER_WEIGHT
        return share_inked * (gain / max(most, 1) + _DOUBT / np.sqrt(1 + evidence))


def _stands_in_line(tie: Tie, spellings: Sequence[Spelling]) -> bool:
    """Whether a tie is of a line of the text, or of a letter that does not stand above its line."""
    if not 0 < tie.line <= len(spellings):
        return False
    ranks = spellings[tie.line - 1].ranks
    return bool(ranks) if tie.kind == "line" else tie.rank in ranks


def _is_beside_more(line: WrittenLine) -> bool:
    """Whether a line lies closer to a longer one than lines do. A lone mark there is a stray, and no line."""
    votes, own = line.block.votes, line.places
    centre = np.median(votes.centres[own], axis=0)
    others = (other for other in line.block.lines if len(other) > 3 * len(own))
    return any(np.hypot(*(votes.centres[other] - centre).T).min() < _BETWEEN_LINES for other in others)


def _shares(votes: Votes, part: Array) -> Array:
    """Return the network's mean belief in each class, over some ink."""
    return votes.weights[part] @ np.exp(votes.classes[part]) / votes.weights[part].sum()


def _belief(votes: Votes, part: Array, classes: Readings) -> float:
    """Return the network's mean belief that some ink is of one of some classes; with none, of the likeliest."""
    if not len(part):
        return 0
    shares = _shares(votes, part)
    return float(shares[list(classes)].sum() if classes else shares[:NO_LETTER].max())


def _spans(votes: Votes, parts: list[Array], is_from_the_right: bool) -> Array:
    """Return where each letter of a line begins and ends, in the direction of the writing."""
    along = votes.places[:, 1] * (-1 if is_from_the_right else 1)
    return np.array([np.percentile(along[part], (3, 97)) for part in parts])


def _words(votes: Votes, parts: list[Array], is_from_the_right: bool) -> list[int]:
    """Return a word's number for each letter of a line, going by the gaps."""
    spans = _spans(votes, parts, is_from_the_right)
    return [0, *np.cumsum(spans[1:, 0] - spans[:-1, 1] > _SPACE).tolist()] if parts else []
