"""Which letters are worth a look. The network's belief alone doubts many that are right, and trusts broken ones."""

import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from napari_mtem.core.letters.lettering import SURE, TIED, Glyph, Lettering

_USUAL_INK = 0.62, 1.55  # of a letter, over the median of the clear ones of its kind
_LEAST_FELLOWS = 3  # for that median
_POSSIBLE_INK = 0.25, 2.2  # of a letter, over the median of all the clear ones of its piece
_LONGEST_RUN = 2  # of unclear letters that the clear ones around them vouch for


def _odd_ones(clear: Sequence[Glyph]) -> Iterator[Glyph]:
    """Yield each letter that has far less or more ink than is usual for it. It is broken, or has another's ink."""
    kinds = defaultdict(list)
    for glyph in clear:
        if glyph.character:
            kinds[glyph.block, glyph.character].append(glyph)
    for fellows in kinds.values():
        if len(fellows) >= _LEAST_FELLOWS:
            least, most = (share * statistics.median(glyph.area for glyph in fellows) for share in _USUAL_INK)
            yield from (glyph for glyph in fellows if glyph.confidence < TIED and not least < glyph.area < most)


def _hemmed_in(line: Sequence[Glyph], usual_area: float) -> Iterator[Glyph]:
    """Yield the unclear letters of a line that clear ones hold in place, and that have a letter's worth of ink."""
    least, most = (share * usual_area for share in _POSSIBLE_INK)
    runs = [list(run) for _, run in groupby(line, lambda glyph: glyph.is_clear)]
    for place, run in enumerate(runs):
        is_at_an_end = place in (0, len(runs) - 1)
        if run[0].is_clear or len(runs) == 1 or len(run) > (1 if is_at_an_end else _LONGEST_RUN):
            continue
        if all(least < glyph.area < most for glyph in run):
            yield from (glyph for glyph in run if not glyph.is_contradicted)


def with_doubts_weighed(lettering: Lettering) -> Lettering:
    """Return a lettering in which odd letters are doubted, and those that a text and its neighbours fix are not."""
    clear = [glyph for glyph in lettering.inked if glyph.is_clear]
    odd = set(_odd_ones(clear))
    areas = defaultdict(list)
    for glyph in clear:
        areas[glyph.block].append(glyph.area)
    usual_areas = {block: statistics.median(own) for block, own in areas.items()}
    vouched: set[Glyph] = set()
    for line in () if lettering.is_guess else lettering.lines.values():
        vouched.update(_hemmed_in(line, usual_areas.get(line[0].block, 0)))

    def weighed(glyph: Glyph) -> Glyph:
        if glyph in odd:
            return replace(glyph, confidence=0.9 * SURE)
        return replace(glyph, is_vouched_for=True) if glyph in vouched else glyph

    return replace(lettering, signs=[weighed(glyph) for glyph in lettering.signs])
