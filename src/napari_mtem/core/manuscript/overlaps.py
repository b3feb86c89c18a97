"""The text that two transcriptions share.

Each is a row of stretches between gaps. Two stretches overlap only if they agree until one of them ends, so a phrase
that merely stands in both is no overlap.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from napari_mtem.core.text.running import GAP, SPACE

Pairs = tuple[tuple[int, int], ...]  # of places in two texts that are the same letter, in their order
_SEED = 4  # letters
_LEAST_SEEDS = 0.3  # for each letter of an overlap
_LEAST_AGREEMENT = 0.8
_WITHOUT_FINAL_FORMS = str.maketrans("ךםןףץ", "כמנפצ")


class _Stretch(NamedTuple):
    letters: str
    places: list[int]  # of each in the text


@lru_cache(maxsize=4096)
def _indexed(characters: str) -> tuple[list[_Stretch], dict[str, list[tuple[int, int]]]]:
    """Return a text's stretches, and for each few letters in a row, which stretch has them where."""
    stretches = []
    seeds = defaultdict(list)
    start = 0
    for number, part in enumerate(characters.translate(_WITHOUT_FINAL_FORMS).split(GAP)):
        letters = part.replace(SPACE, "")
        stretches.append(_Stretch(letters, [start + at for at, each in enumerate(part) if each != SPACE]))
        for at in range(len(letters) - _SEED + 1):
            seeds[letters[at : at + _SEED]].append((number, at))
        start += len(part) + 1
    return stretches, dict(seeds)


def _overlap(one: _Stretch, other: _Stretch, shifts: Counter[int]) -> Iterator[tuple[int, int]]:
    """Yield the letters that two stretches share, given how many seeds lie how much later in the first."""
    shift = max(shifts, key=lambda each: (shifts[each], -abs(each)))
    start = max(shift, 0)
    stop = min(len(one.letters), len(other.letters) + shift)
    length = stop - start
    slack = length // 10
    seeds = sum(count for each, count in shifts.items() if abs(each - shift) <= slack)
    if seeds < _LEAST_SEEDS * (length - _SEED):
        return
    first = max(start - slack, 0)
    others_first = max(start - shift - slack, 0)
    windows = one.letters[first : stop + slack], other.letters[others_first : stop - shift + slack]
    blocks = [
        block for block in SequenceMatcher(None, *windows, autojunk=False).get_matching_blocks() if block.size > 1
    ]
    if sum(block.size for block in blocks) >= (_LEAST_AGREEMENT * length if slack else length):
        for block in blocks:
            for step in range(block.size):
                yield one.places[first + block.a + step], other.places[others_first + block.b + step]


def overlaps_of(characters: str, others: str) -> list[Pairs]:
    """Return the letters that each two stretches of two running texts share."""
    stretches, seeds = _indexed(characters)
    other_stretches, other_seeds = _indexed(others)
    shifts: dict[tuple[int, int], Counter[int]] = defaultdict(Counter)
    for seed in seeds.keys() & other_seeds.keys():
        for number, at in seeds[seed]:
            for other_number, other_at in other_seeds[seed]:
                shifts[number, other_number][at - other_at] += 1
    found = (
        tuple(_overlap(stretches[one], other_stretches[other], shifts[one, other])) for one, other in sorted(shifts)
    )
    return [pairs for pairs in found if pairs]
