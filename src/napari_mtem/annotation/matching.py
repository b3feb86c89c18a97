"""An annotation as it is compared with other pictures."""

from napari_mtem.annotation.work import Work
from napari_mtem.core.matching.match import Match, Side, align
from napari_mtem.core.matching.miniature import Miniature, miniature_of
from napari_mtem.core.values.arrays import Array


def grey_of(work: Work) -> Array:
    """Return the band that shows the ink best, with the ink dark."""
    picture = work.with_bands().picture
    best = picture.plan(work.settings.ppi).best_band
    return picture.positive.last if best is None else picture.positive.read(best)


def miniature_for(work: Work) -> Miniature | None:
    """Return it from the corrected masks; None if they have no sheet."""
    grey, state = grey_of(work), work.up_to_date()
    return miniature_of(grey, state.mask("S_I"), state.mask("S_P"), state.true_ppi, state.unit)


def match_of(work: Work, other: Work) -> Match | None:
    own, theirs = map(miniature_for, (work, other))
    found = align(Side(own, grey_of(work)), Side(theirs, grey_of(other))) if own and theirs else None
    return Match(found[0], work.state.shape, other.state.shape) if found and found[1].is_sure else None
