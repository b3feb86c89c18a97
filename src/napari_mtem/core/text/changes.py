"""Where the lines and letters of a text are after it has been edited. Lines count from 1, and ranks from 0."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from difflib import SequenceMatcher

from napari_mtem.core.text.model import Place, standard_form
from napari_mtem.core.text.parsing import parse

_RUN = 3  # signs that agree in a row, for that to be more than chance
_MOST_REREAD = 3  # signs in a row that are now read otherwise, and still count as the same ink


def _spellings(text: str) -> list[str]:
    """Return each line as one character for each of its signs."""
    return ["".join(standard_form(sign.character) for sign in line.signs) for line in parse(text).lines]


def _same_lines(old: Sequence[str], new: Sequence[str]) -> dict[int, int]:
    same: dict[int, int] = {}
    for start, new_start, size in SequenceMatcher(None, old, new, autojunk=False).get_matching_blocks():
        same |= {start + step: new_start + step for step in range(1, size + 1)}
    free = defaultdict(list)
    for number in sorted(set(range(1, len(new) + 1)) - set(same.values())):
        free[new[number - 1]].append(number)
    for number, line in enumerate(old, 1):
        if number not in same and free[line]:
            same[number] = free[line].pop(0)
    return same


def same_lines(old: str, new: str) -> dict[int, int]:
    """Return the new number of each line whose signs are unchanged, also if it has moved."""
    return _same_lines(_spellings(old), _spellings(new))


def _found_in(line: str, rest: str) -> dict[int, int]:
    """Return where each sign of a line is among some others, or nothing if they agree only by chance."""
    found: dict[int, int] = {}
    in_runs = 0
    changes = SequenceMatcher(None, line, rest, autojunk=False).get_opcodes()
    for kind, start, stop, new_start, new_stop in changes:
        size = stop - start
        if kind == "equal" and (size >= _RUN or len(line) <= 2 * _RUN):
            in_runs += size
        if kind == "equal" or size == new_stop - new_start <= _MOST_REREAD:
            found.update(zip(range(start, stop), range(new_start, new_stop), strict=True))
    return found if 2 * in_runs >= min(len(line), max(len(rest), 2 * _RUN)) else {}


def heirs(old: str, new: str, wanted: Collection[int]) -> dict[Place, Place]:
    """Return the new place of each sign of the wanted lines that is still in the text.

    A sign that is now read otherwise counts too. So do those of a line that was split, joined or moved.
    """
    old_lines = _spellings(old)
    new_lines = _spellings(new)
    same = _same_lines(old_lines, new_lines)
    taken = set(same.values())
    places: dict[Place, Place] = {}
    for number, line in enumerate(old_lines, 1):
        if number in wanted and number in same:
            places |= {(number, rank): (same[number], rank) for rank in range(len(line))}
    changed = [(row, own) for row, own in enumerate(new_lines, 1) if row not in taken]
    free = [(row, rank) for row, own in changed for rank in range(len(own))]
    for number, line in enumerate(old_lines, 1):
        if number in wanted and number not in same:
            rest = "".join(new_lines[row - 1][rank] for row, rank in free)
            found = _found_in(line, rest)
            places |= {(number, rank): free[at] for rank, at in found.items()}
            used = set(found.values())
            free = [place for at, place in enumerate(free) if at not in used]
    return places
