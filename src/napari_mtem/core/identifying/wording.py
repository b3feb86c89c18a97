"""Writing a passage out as a transcription, in which the book's text is never passed off as the scribe's."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from napari_mtem.core.identifying.aligning import Profile, places_of
from napari_mtem.core.identifying.chaining import Chain
from napari_mtem.core.identifying.library import BEGINS_WORD, LOST, UNREAD, Library
from napari_mtem.core.identifying.passage import Passage, heading_of, reference_of
from napari_mtem.core.identifying.runs import Run
from napari_mtem.core.letters.alphabet import CHARACTERS
from napari_mtem.core.text.model import TRACE, UNCHECKED_SOURCE
from napari_mtem.core.text.notation import MARKS_BELOW, POSSIBLE_MARKS, PROBABLE_MARKS
from napari_mtem.core.values.arrays import Array

# The network's belief in the book's letter, from which it is certain or probable.
_CERTAIN, _PROBABLE = 0.4, 0.1
_CLEARLY_OTHER = 0.8  # its belief in another letter, for a variant
_LOOK_ALIKES = ("וי", "כך", "מם", "נן", "פף", "צץ")  # many scribes make no difference between these
_ANCHOR = 4.0  # the log-odds of a run, for the passage to reach as far as it
_BORNE_OUT = -1.0  # those of a run between such, for its letters to be named
_FULLER = 0.55  # the belief in a vav or a yod that the book lacks, from which the scribe may have written one
_PART = 0.1  # that in a neighbour's letter, from which ink is taken for a part of that letter
_LONGEST_WORD = 12
_GAP = "--"
_GAPS = re.compile(f"{_GAP}( {_GAP})+")


class _Mark(NamedTuple):
    """What is written for one letter of the ink or of the book."""

    typed: str
    has_ink: bool
    begins_word: bool = False
    is_variant: bool = False


def _doubted(character: str, belief: float) -> str:
    """Return a letter with the dot or the circlet that an editor would give it."""
    if belief >= _CERTAIN:
        return character
    if not "א" <= character <= "ת":
        return character + MARKS_BELOW[0]
    return character + (PROBABLE_MARKS[0] if belief >= _PROBABLE else POSSIBLE_MARKS[0])


def _belief_in(character: str, beliefs: Array) -> float:
    alike = next((pair for pair in _LOOK_ALIKES if character in pair), character)
    return float(sum(beliefs[CHARACTERS.index(each)] for each in alike))


def _possibly(beliefs: Array) -> str:
    """Return the letter that some ink looks most like, marked as only possible."""
    return _doubted(CHARACTERS[int(beliefs.argmax())], 0)


def _by_itself(beliefs: Array, doubt: float) -> str:
    """Return what is written for ink that the book does not explain: possibly a letter if it is clear, or a trace."""
    return _possibly(beliefs) if beliefs.max() * (1 - doubt) >= _CLEARLY_OTHER else TRACE


def _extra(beliefs: Array, neighbours: Array) -> _Mark | None:
    """Return the mark of ink that the book has no letter for; None if it is more likely a stain or part of a letter."""
    if beliefs[neighbours].sum() >= _PART:
        return None
    if beliefs.max() >= _CLEARLY_OTHER or _belief_in("ו", beliefs) >= _FULLER:
        return _Mark(_possibly(beliefs), has_ink=True, is_variant=True)
    return None


def _held_against(symbol: int, beliefs: Array, doubt: float) -> _Mark:
    """Return the mark of ink that stands for a symbol of the book."""
    begins_word, letter = divmod(symbol, BEGINS_WORD)
    if letter >= UNREAD:
        return _Mark(_by_itself(beliefs, doubt), has_ink=True, begins_word=bool(begins_word))
    character = CHARACTERS[letter]
    belief = _belief_in(character, beliefs) * (1 - doubt)
    typed = _doubted(character, belief)
    is_variant = belief < _PROBABLE and beliefs.max() * (1 - doubt) >= _CLEARLY_OTHER
    if is_variant:
        typed += "/" + CHARACTERS[int(beliefs.argmax())]
    return _Mark(typed, has_ink=True, begins_word=bool(begins_word), is_variant=bool(is_variant))


def _joined(marks: Sequence[_Mark]) -> str:
    """Return a line with square brackets around what has no ink."""
    line = ""
    for has_ink, group in groupby(marks, lambda mark: mark.has_ink):
        stretch = "".join(f" {mark.typed}" if mark.begins_word else mark.typed for mark in group)
        if has_ink:
            line += stretch
        elif stretch.strip():
            line += " [" if stretch.startswith(" ") else "["
            line += _GAPS.sub(_GAP, stretch.strip()) + "]"
    return line.strip()


class Wording:
    """A chain of runs, with each letter at its place in the library."""

    def __init__(self, runs: Sequence[Run], profiles: Sequence[Profile], chain: Chain, library: Library) -> None:
        self._library = library
        self._line_length = chain.line_length
        least = min(_ANCHOR, max(chain.fits))
        anchored = [run.row for run, fit in zip(runs, chain.fits, strict=True) if fit >= least]
        # For each row, the marks at each place. Ink that the book lacks goes with the place before it.
        self._marks: dict[int, dict[int, list[_Mark]]] = {}
        self._edges: dict[int, float] = {}  # for each row, the place that is level with the piece's first edge
        self._width = max(run.end for run in runs)
        self._borne_out: list[int] = []
        self._reached = -1
        for run, profile, end, fit in zip(runs, profiles, chain.ends, chain.fits, strict=True):
            if anchored[0] <= run.row <= anchored[-1]:
                self._place(run, profile, end, fit)
        self._runs = runs

    def _place(self, run: Run, profile: Profile, end: int, fit: float) -> None:
        """Give the letters of a run their marks. If it does not bear the book out, they stand in the book's place."""
        symbols = self._library.symbols
        is_borne_out = fit >= _BORNE_OUT and run.size > 1
        places = places_of(profile, symbols, end) if is_borne_out else range(end + 1 - run.size, end + 1)
        matched = {rank: place for rank, place in enumerate(places) if place is not None and place > self._reached}
        if not matched:
            return
        marks = self._marks.setdefault(run.row, {})
        for rank, place in matched.items():
            beliefs = run.beliefs[rank]
            doubt = float(run.doubts[rank])
            mark = _held_against(int(symbols[place]), beliefs, doubt)
            if not is_borne_out:
                mark = mark._replace(typed=_by_itself(beliefs, doubt))
            marks[place] = [mark]
        if is_borne_out:
            self._borne_out += matched.values()
            self._add_extras(run, matched, marks)
        self._reached = max(matched.values())
        self._edges.setdefault(run.row, end + 1 - run.end)

    def _add_extras(self, run: Run, matched: dict[int, int], marks: dict[int, list[_Mark]]) -> None:
        """Add the letters of a run that the book lacks, each behind the letter before it."""
        for (before, place), (after, next_place) in pairwise([*matched.items(), (run.size, max(matched.values()))]):
            neighbours = self._library.symbols[[place, next_place]] % BEGINS_WORD
            for rank in range(before + 1, after):
                beliefs = run.beliefs[rank] * (1 - run.doubts[rank])
                if mark := _extra(beliefs, neighbours[neighbours < UNREAD]):
                    marks[place].append(mark)

    def _lost(self, place: int) -> _Mark:
        begins_word, letter = divmod(int(self._library.symbols[place]), BEGINS_WORD)
        if letter < UNREAD:
            return _Mark(CHARACTERS[letter], has_ink=False, begins_word=bool(begins_word))
        is_gap = letter == UNREAD or (letter == LOST and begins_word)
        return _Mark(_GAP if is_gap else "", has_ink=False, begins_word=bool(is_gap))

    def _begins_word(self, place: int) -> bool:
        return bool(self._library.symbols[min(place, len(self._library.symbols) - 1)] >= BEGINS_WORD)

    def _margin(self, length: float) -> float:
        """Return how many letters lie between the column's margin and the piece's first edge.

        A piece lies at a margin if its longest lines all begin, or all end, with whole words. Otherwise that is not
        known, and it is taken to lie in the middle.
        """
        spare = max(length - self._width, 0)
        starts = [min(own) for row, own in self._marks.items() if min(own) - self._edges[row] < 1.5]
        stops = [max(own) + 1 for row, own in self._marks.items() if self._edges[row] + self._width - max(own) < 5]
        for places, margin in ((starts, 0.0), (stops, spare)):
            if len(places) >= 3 and np.mean([self._begins_word(place) for place in places]) >= 0.8:
                return margin
        return spare / 2

    def _break_near(self, wanted: float, least: int, most: int) -> int:
        """Return the beginning of a word near a place and within limits, or else the nearest place within those."""
        places = range(least, max(least, most) + 1)
        return min(places, key=lambda place: abs(place - wanted) + 20 * (not self._begins_word(place)))

    def _line_starts(self) -> list[int]:
        """Return the place at which each line begins, from the first row with ink to the last; and where that ends."""
        library = self._library
        inked = sorted(self._marks)
        rows = np.arange(inked[0], inked[-1] + 2)
        if self._line_length is None:
            units = library.units_at(np.array([min(self._marks[row]) for row in inked]))
            all_units = np.interp(rows, [*inked, rows[-1]], [*units, units[-1] + 1])
            wanted = library.unit_starts[np.rint(all_units).astype(int)]
        else:
            edges = [self._edges[row] for row in inked]
            wanted = np.interp(rows, [*inked, rows[-1]], [*edges, edges[-1] + self._line_length])
            wanted -= self._margin(self._line_length)
        starts: list[int] = []
        for row, place in zip(rows.tolist(), wanted.tolist(), strict=True):
            before = [max(own) + 1 for each, own in self._marks.items() if each < row]
            after = [min(own) for each, own in self._marks.items() if each >= row]
            most = min(after) if after else min(max(round(place), *before) + _LONGEST_WORD, len(library.symbols))
            least = max(*before, *starts) if starts else max(min(round(place), most) - _LONGEST_WORD, 0)
            starts.append(self._break_near(place, least, most))
        return starts

    def _lines(self) -> Iterator[list[_Mark]]:
        for row, (start, stop) in enumerate(pairwise(self._line_starts()), min(self._marks)):
            own = self._marks.get(row, {})
            yield [mark for place in range(start, stop) for mark in own.get(place) or [self._lost(place)]]

    def _unidentified(self, is_wanted: Callable[[int], bool]) -> Iterator[str]:
        """Yield the lines of some rows that lie beyond the passage."""
        for row, runs in groupby(self._runs, lambda run: run.row):
            if is_wanted(row):
                stretches = ["".join(map(_by_itself, run.beliefs, run.doubts)) for run in runs]
                yield f"[{_GAP}]".join(["", *stretches, ""])

    def passage(self, piece: int | None, column: int, evidence: float, is_sure: bool) -> Passage:
        """Return the passage, with its source and a line of text for each line of writing."""
        library = self._library
        places = self._borne_out or [place for own in self._marks.values() for place in own]
        first = library.reference_at(min(places))
        last = library.reference_at(max(places))
        source = library.book_at(min(places)).name
        lines = list(self._lines())
        typed = [f"{UNCHECKED_SOURCE} {reference_of(first, last)} in {source}"]
        if column:
            typed.append(heading_of(column))
        typed += self._unidentified(lambda row: row < min(self._marks))
        typed += [_joined(line) or f"[{_GAP}]" for line in lines]
        typed += self._unidentified(lambda row: row > max(self._marks))
        return Passage(
            piece=piece,
            first=first,
            last=last,
            is_sure=is_sure,
            text="\n".join(typed),
            source=source,
            column=column,
            evidence=evidence,
            variants=sum(mark.is_variant for line in lines for mark in line),
        )
