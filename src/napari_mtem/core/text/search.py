"""Finding a word or a letter in a text."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from napari_mtem.core.text.model import Sign, standard_form
from napari_mtem.core.text.parsing import parse

_FINAL_FORMS = str.maketrans("ךםןףץ", "כמנפצ")
_CONTEXT = 8  # signs on either side


class Hit(NamedTuple):
    line: int  # from 1
    ranks: range  # among the line's signs
    context: str
    line_name: str  # the edition's
    is_unchecked: bool  # its text is a guess, or a passage that nobody has accepted


def _spelled(signs: Sequence[Sign]) -> tuple[str, list[int]]:
    """Return the signs with a space between words, and the rank of the sign at each place."""
    parts = [" " * (rank > 0 and sign.word != signs[rank - 1].word) + sign.character for rank, sign in enumerate(signs)]
    return "".join(parts), [rank for rank, part in enumerate(parts) for _ in part]


def hits_in(text: str, wanted: str, heeds_spaces: bool = True) -> Iterator[Hit]:
    """Yield each place that has ink. Points, accents and capitals do not count, nor in a word do final forms."""
    query = "".join(_spelled(line.signs)[0] for line in parse(wanted).lines[:1])
    parsed = parse(text)

    def plain(letters: str) -> str:
        return "".join(map(standard_form, letters)).translate(_FINAL_FORMS if len(query) > 1 else {})

    between = "" if heeds_spaces else " ?"
    pattern = re.compile(" ?".join(between.join(map(re.escape, word)) for word in plain(query).split()))
    for number, own in enumerate(parsed.lines if query else (), 1):
        signs = own.signs
        line, ranks = _spelled(signs)
        for found in pattern.finditer(plain(line)):
            first = ranks[found.start()]
            stop = ranks[found.end() - 1] + 1
            context = _spelled(signs[max(first - _CONTEXT, 0) : stop + _CONTEXT])[0]
            yield Hit(
                number, range(first, stop), context, parsed.line_name(number), parsed.column_of(number).is_unchecked
            )
