"""Finding a word or a letter in a text."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from napari_mtem.core.letters.transcription import Line, standard_form, written_lines

_FINAL_FORMS = str.maketrans("ךםןףץ", "כמנפצ")
_CONTEXT = 8  # signs on either side


class Hit(NamedTuple):
    line: int  # from 1
    ranks: range  # among the line's signs
    context: str


def _spelled(signs: Line) -> tuple[str, list[int]]:
    """Return the signs with a space between words, and the rank of the sign at each place."""
    parts = [" " * (rank > 0 and sign.word != signs[rank - 1].word) + sign.character for rank, sign in enumerate(signs)]
    return "".join(parts), [rank for rank, part in enumerate(parts) for _ in part]


def hits_in(text: str, wanted: str, heeds_spaces: bool = True) -> Iterator[Hit]:
    """Yield each place that has ink. Points, accents and capitals do not count, nor in a word do final forms."""
    query = _spelled(next(iter(written_lines(wanted)), ()))[0]

    def plain(letters: str) -> str:
        return "".join(map(standard_form, letters)).translate(_FINAL_FORMS if len(query) > 1 else {})

    between = "" if heeds_spaces else " ?"
    pattern = re.compile(" ?".join(between.join(map(re.escape, word)) for word in plain(query).split()))
    for number, signs in enumerate(written_lines(text) if query else (), 1):
        line, ranks = _spelled(signs)
        for found in pattern.finditer(plain(line)):
            first, stop = ranks[found.start()], ranks[found.end() - 1] + 1
            yield Hit(number, range(first, stop), _spelled(signs[max(first - _CONTEXT, 0) : stop + _CONTEXT])[0])
