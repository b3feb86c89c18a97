"""The passages of a library that some writing may be."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.identifying.aligning import UNIT, Profile, profile_of, scores_in
from napari_mtem.core.identifying.chaining import Chain, Layouts
from napari_mtem.core.identifying.library import Library
from napari_mtem.core.identifying.passage import Passage
from napari_mtem.core.identifying.runs import Run, runs_of_text, runs_of_writing
from napari_mtem.core.identifying.scanning import LONGEST_LINE, Scan, parts_to_scan, scan
from napari_mtem.core.identifying.wording import Wording
from napari_mtem.core.letters.decisions import LetterDecisions
from napari_mtem.core.letters.reading import LetterReader, SeenLine
from napari_mtem.core.text.model import Line
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.threads import in_threads

# Evidence is in log-odds.
SURE, POSSIBLE = 7.0, 1.0
_POSSIBLE_IF_TYPED = -12.0
_MOST_TYPED = 5000  # letters
_PARALLEL = 0.6  # of the best passage's evidence, for another to be sure too
_WORTH_LISTING = 0.3  # likewise, to be listed
_MOST_LISTED = 8
_LEAST_LETTERS, _LEAST_FOR_SURE = 8, 12
_SMALLEST_LIBRARY = 1_000_000  # letters. A small library is no reason to believe that it has the text
_MOST_PARTS = 3  # of a long column, that are scanned before it is given up
_MOST_PLACES = 12_000  # of the stretches in which one part is chained, beyond the first three
_COMMONNESS = 0.12  # for each letter of a run that was not scanned


def _stretch(runs: Sequence[Run], found: Scan, end: int, library: Library) -> range:
    """Return the places in which a column may lie, if one of its runs ends near a place."""
    row = runs[found.last].row
    width = round(max(run.end for run in runs))
    start = end - (row - runs[0].row + 1) * LONGEST_LINE - width
    stop = end + (runs[-1].row - row + 1) * LONGEST_LINE + width
    return range(max(start, 0), min(stop, len(library.symbols)))


def _layouts(runs: Sequence[Run], profiles: Sequence[Profile], found: Scan, library: Library) -> list[Layouts]:
    stretches = [_stretch(runs, found, end, library) for end in found.ends]
    if not stretches:
        return []
    stretches = stretches[: max(_MOST_PLACES // len(stretches[0]), 3)]
    symbols = np.concatenate([library.symbols[each.start : each.stop] for each in stretches])
    commonness = [found.commonness.get(number, _COMMONNESS * run.size) for number, run in enumerate(runs)]
    fits = np.array([scores_in(profile, symbols) for profile in profiles]) / UNIT - np.array(commonness)[:, None]
    parts = np.split(fits.astype(np.float32), np.cumsum([len(each) for each in stretches])[:-1], axis=1)
    return [Layouts(runs, own, stretch, library) for own, stretch in zip(parts, stretches, strict=True)]


def _anchors(chain: Chain) -> set[int]:
    return {end for end, fit in zip(chain.ends, chain.fits, strict=True) if fit > 0}


def _chains(
    runs: Sequence[Run], profiles: Sequence[Profile], library: Library, least: float
) -> list[tuple[float, Chain]]:
    """Return the different chains that have at least some evidence, each behind its own, the best first."""
    choices = math.log(max(len(library.symbols), _SMALLEST_LIBRARY))
    layouts: list[Layouts] = []
    for part in parts_to_scan(runs)[:_MOST_PARTS]:
        layouts += _layouts(runs, profiles, scan(runs, profiles, part, library), library)
        if any(each.odds - choices >= 2 * SURE for each in layouts):
            break
    layouts.sort(key=lambda each: -each.odds)
    chains: list[tuple[float, Chain]] = []
    taken: set[int] = set()
    for each in layouts:
        evidence = each.odds - choices
        best = layouts[0].odds - choices
        if evidence < max(least, min(_WORTH_LISTING * best, best - 2)) or len(chains) == _MOST_LISTED:
            break
        chain = each.best()
        if _anchors(chain) and not _anchors(chain) & taken:
            chains.append((evidence, chain))
        taken |= _anchors(chain)
    return chains


def _passages(runs: Sequence[Run], library: Library, piece: int | None, column: int, least: float) -> list[Passage]:
    """Return the passages that one column may be, the best first. `column` is from 1, or 0 if it is the only one."""
    has_enough = sum(run.size for run in runs) >= _LEAST_FOR_SURE
    profiles = [profile_of(run, library.frequencies(run.script)) for run in runs]
    chains = _chains(runs, profiles, library, least)
    passages = []
    for evidence, chain in chains:
        is_sure = has_enough and evidence >= max(SURE, _PARALLEL * chains[0][0])
        passages.append(Wording(runs, profiles, chain, library).passage(piece, column, evidence, is_sure))
    return passages


def passages_of_writing(lines: Sequence[SeenLine], library: Library, column: int = 0) -> list[Passage]:
    """Return the passages that the lines of one column may be, the best first."""
    if sum(len(line.shares) for line in lines) < _LEAST_LETTERS:
        return []
    return _passages(runs_of_writing(lines), library, lines[0].piece, column, POSSIBLE)


def passages_of_typed(lines: Sequence[Line], library: Library, piece: int | None) -> list[Passage]:
    """Return the passages that suit some typed lines. Even a common word gives some, as possible ones."""
    runs = runs_of_text(lines)
    if not runs:
        return []
    if sum(run.size for run in runs) > _MOST_TYPED:
        raise MtemError(f"That is over {_MOST_TYPED:,} letters. A few lines are enough to search by.")
    return _passages(runs, library, piece, 0, _POSSIBLE_IF_TYPED)


def passages_in(
    reader: LetterReader, decisions: LetterDecisions, library: Library, control: Control = UNWATCHED
) -> list[Passage]:
    """Return the passages of all of a picture's pieces, piece by piece and the best first."""
    lines = [] if reader.script == "other" else reader.seen_lines(decisions)
    columns = [list(own) for _, own in groupby(lines, lambda line: (line.piece, line.column))]
    pieces = [own[0].piece for own in columns]

    def search(number: int) -> list[Passage]:
        control.report("Searching the texts", number / len(columns))
        first = columns[number][0]
        column = first.column + 1 if pieces.count(first.piece) > 1 else 0
        return passages_of_writing(columns[number], library, column)

    passages = [passage for own in in_threads(search, range(len(columns))) for passage in own]
    return sorted(passages, key=lambda passage: (passage.piece, -passage.evidence))


def best_sure(passages: Sequence[Passage]) -> list[Passage]:
    """Return the first sure passage of each column."""
    best: dict[tuple[int | None, int], Passage] = {}
    for passage in passages:
        if passage.is_sure:
            best.setdefault((passage.piece, passage.column), passage)
    return list(best.values())
