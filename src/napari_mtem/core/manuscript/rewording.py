"""Restorations that are typed on the table. They belong to the manuscript, and leave a fragment's own work alone."""

from collections.abc import Sequence

from napari_mtem.core.manuscript.layout import Rewording
from napari_mtem.core.text.parsing import parse


def _stretches(typed: str) -> list[slice]:
    """Return what lies before the first sign that has ink, between each two, and behind the last."""
    offsets = [sign.offset for line in parse(typed).lines for sign in line.signs]
    starts = [0, *(offset + 1 for offset in offsets)]
    return [slice(start, stop) for start, stop in zip(starts, [*offsets, len(typed)], strict=True)]


def reworded(typed: str, rewordings: Sequence[Rewording]) -> str:
    """Return a fragment's text with the table's restorations. One lapses if the fragment's own has been changed."""
    if not rewordings:
        return typed
    stretches = _stretches(typed)
    new = {}
    for rewording in rewordings:
        places = [place for place, stretch in enumerate(stretches) if typed[stretch] == rewording.old]
        if places:
            new[min(places, key=lambda place: abs(place - rewording.place))] = rewording.new
    for place in sorted(new, reverse=True):
        typed = typed[: stretches[place].start] + new[place] + typed[stretches[place].stop :]
    return typed


def rewordings_between(own: str, wanted: str) -> tuple[Rewording, ...]:
    """Return what turns a fragment's own text into another, which differs only in what is lost."""
    pairs = enumerate(zip(_stretches(own), _stretches(wanted), strict=True))
    found = (Rewording(place, own[old], wanted[new]) for place, (old, new) in pairs)
    return tuple(rewording for rewording in found if rewording.old != rewording.new)
