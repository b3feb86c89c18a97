"""The outlines in which restored letters are drawn. They are hollow, so that none can pass for ink."""

import numpy as np

from napari_mtem.core.manuscript.reconstruction import Reconstruction
from napari_mtem.core.values.arrays import Array

_TYPE_IN_ITS_BOX = 0.62


def _stand_in(character: str, height: float, width: float) -> list[Array]:
    """Return a box of a letter's size with that letter in type."""
    from napari_mtem.io.exports.typesetting import MissingSignError, rings_of, set_words  # matplotlib is slow to import

    box = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]) * (height / 2, 0.44 * width)
    try:
        rings = rings_of(set_words(character))
    except MissingSignError:
        return [box]
    points = np.concatenate(rings)
    zoom = _TYPE_IN_ITS_BOX * min(np.ptp(box, axis=0) / np.ptp(points, axis=0))
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return [box, *((ring - middle) * zoom for ring in rings)]


def outline_for(character: str, reconstruction: Reconstruction) -> list[Array]:
    """Return a letter's rings around its middle: the scribe's best example, or a stand-in if there is none."""
    if form := reconstruction.forms.get(character):
        return [np.array(ring) for ring in form.rings]
    assert reconstruction.hand is not None
    return _stand_in(character, reconstruction.letter_height, reconstruction.hand.length_of(character))
