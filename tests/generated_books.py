"""Generated books, in which the lines of a generated page stand among nonsense."""

from itertools import pairwise

import numpy as np

from generated_letters import unseen_page

LETTERS = list("אאבבגדההוווזחטיייכללממנסעפצקררששתת")
PAGE = unseen_page(1, most_lines=4)
LOST = 5  # words between the end of one of a page's lines and the start of the next


def nonsense(words, seed):
    random = np.random.default_rng(seed)
    return ["".join(random.choice(LETTERS, random.integers(3, 6))) for _ in range(words)]


def lines_with_spaces(known):
    """Return a page's lines with a space wherever the writing has a gap."""
    lines = []
    for numbers, text in zip(known.lines, known.text.splitlines(), strict=True):
        columns = [np.flatnonzero((known.numbers == number).any(axis=0)) for number in numbers]
        gaps = [max(one[0] - other[-1], other[0] - one[-1]) for one, other in pairwise(columns)]
        lines.append(text[0] + "".join(" " * int(gap > 11) + each for gap, each in zip(gaps, text[1:], strict=True)))
    return lines


def write_book(path, lines=None, name="Tales", seed=0):
    """Write verses of nonsense. The lines, by default the page's, begin those from 2:11 on."""
    lines = lines_with_spaces(PAGE) if lines is None else lines
    verses = [" ".join(nonsense(8, [seed, number])) for number in range(80)]
    for number, line in enumerate(lines, 50):
        verses[number] = " ".join([line, *nonsense(LOST, [seed, number])])
    rows = [f"{name} {number // 40 + 1}:{number % 40 + 1} {verse}" for number, verse in enumerate(verses)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(rows), encoding="utf-8")
    return path
