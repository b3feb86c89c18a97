"""An annotation as the exports take it."""

import warnings
from collections.abc import Iterator
from functools import cache, partial

from napari_mtem.annotation.letter_cache import LetterCache
from napari_mtem.annotation.matching import OpenedPictures, a_millimetre, fragment_of
from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.corrections import UNSURE
from napari_mtem.core.matching.differences import pieces_on
from napari_mtem.core.values.errors import MtemError, MtemWarning
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.exports.exported import Aligned, ChosenPieces, Exported


def _aligned(state: Snapshot, opened: OpenedPictures) -> Iterator[Aligned]:
    for other in state.others:
        try:
            theirs = opened.open(other)
        except MtemError as error:
            warnings.warn(f"{state.name} is exported without {other.name}. {error}", MtemWarning, stacklevel=2)
            continue
        appearance, sheet = appearance_of(fragment_of(theirs)), other.alignment.bring(theirs.mask("S_P"), state.shape)
        brought = appearance._replace(pixels=other.alignment.bring(appearance.pixels, state.shape))
        on_own = pieces_on(sheet, state.mask("S_P"), a_millimetre(state, theirs, other.alignment))
        yield Aligned(other.name, brought, on_own if on_own.any() else sheet, other.alignment.is_mirrored)


def exported(
    state: Snapshot,
    chosen: ChosenPieces = None,
    letters: LetterCache | None = None,
    opened: OpenedPictures | None = None,
) -> Exported:
    """Return a state's masks. Its pieces, letters and other pictures are found only if an export asks for them."""
    masks = state.mask("S_I"), state.mask("S_P"), state.verified(), state.marked(UNSURE).framed()
    known, text = letters or LetterCache(), state.recipe.corrections.letters.text
    pieces, lettering = (lambda: state.pieces().all), partial(known.of, state)
    source = Exported(state.name, *masks, state.fragment, state.scale, pieces, lettering, chosen, text)
    return source._replace(others=cache(lambda: list(_aligned(state, opened or OpenedPictures()))))
