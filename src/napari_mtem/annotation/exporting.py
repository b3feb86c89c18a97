"""An annotation as the exports take it."""

from functools import cache

from napari_mtem.annotation.letter_cache import LetterCache
from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.corrections import UNSURE
from napari_mtem.io.exports.exported import ChosenPieces, Exported


def exported(state: Snapshot, chosen: ChosenPieces = None, letters: LetterCache | None = None) -> Exported:
    """Return a state's masks. Its pieces and letters are found only if an export asks for them."""
    masks = state.mask("S_I"), state.mask("S_P"), state.verified(), state.marked(UNSURE).framed()
    pieces, known = cache(lambda: state.pieces().all), letters or LetterCache()
    text = state.recipe.corrections.letters.text
    return Exported(state.name, *masks, state.fragment, state.scale, pieces, lambda: known.of(state), chosen, text)
