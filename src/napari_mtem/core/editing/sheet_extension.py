"""Finding a missed part of the sheet inside a rough outline, with the ink on it.

Add sheet has the network read the loop again, told that a sheet may be there. As in GrabCut, the tone and grain of
the sheet and of the ground are then learned in turns with a cut between them, which finds an edge even where the
network sees none.
"""

import cv2
import numpy as np

from napari_mtem.core.cuts.contrast import contrast_cut
from napari_mtem.core.methods.belief import Evidence
from napari_mtem.core.values.arrays import Array, Mask, components, dilate, erode, filled
from napari_mtem.core.values.segmentation import BACKGROUND, PARCHMENT, label_image

SURROUNDINGS = 40  # pixels around the outline, which show what the ground and the sheet look like there
_TONES, _GRAINS = 32, 6  # how many kinds of each are told apart
_ROUNDS, _TIE = 4, 3.0
_MOST_BY_LOOKS, _CERTAIN = 3.0, 1e4  # in log-odds
_MOST_BY_NETWORK, _LEAST_BY_BLIND_NETWORK = 6.0, -1.0
_BLIND = 0.15  # if the network sees a sheet in less of the outline than this, its no counts for little
_SLIVER = 3  # pixels, half its width
_MINOR = 0.05  # of the largest part that is found


def _kinds(brightness: Array, relative_scale: float) -> Array:
    """Return a number for each pixel's tone and grain."""
    tone = np.log(brightness + np.float32(0.02) * brightness.max())
    grain = cv2.GaussianBlur(np.abs(tone - cv2.GaussianBlur(tone, (0, 0), 2)), (0, 0), 1 + 3 * relative_scale)
    tones = np.digitize(tone, np.linspace(tone.min(), tone.max(), _TONES + 1)[1:-1])
    return tones * _GRAINS + np.digitize(grain, np.quantile(grain, np.linspace(0, 1, _GRAINS + 1)[1:-1]))


def _log_shares(kinds: Array) -> Array:
    """Return how common each kind is among some pixels."""
    counts = np.bincount(kinds, minlength=_TONES * _GRAINS).astype(np.float32).reshape(_TONES, _GRAINS)
    return np.log(cv2.GaussianBlur(counts, (3, 3), 0.6).ravel() / max(len(kinds), 1) + np.float32(1e-4))


def sheet_inside(outline: Mask, labels: Array, brightness: Array, evidence: Evidence, relative_scale: float) -> Array:
    """Return the classes that background inside an outline should take. All else is background in the answer.

    As in GrabCut, the looks of the sheet and of the ground are learned in turns with a cut between them. The ground is
    what the outline runs over. `evidence` is the network's, when it expects a sheet there.
    """
    is_sheet, kinds = labels != BACKGROUND, _kinds(brightness, relative_scale)
    undecided = outline & ~is_sheet
    found, ground = undecided & erode(outline, 3), ~dilate(is_sheet, 2) & dilate(outline, SURROUNDINGS // 2)
    is_blind = np.mean(evidence.fragment[undecided] > 0) < _BLIND
    by_network = evidence.fragment.clip(_LEAST_BY_BLIND_NETWORK if is_blind else -_MOST_BY_NETWORK, _MOST_BY_NETWORK)
    for _ in range(_ROUNDS):
        by_looks = _log_shares(kinds[found | (labels == PARCHMENT)]) - _log_shares(kinds[ground & ~found])
        gains = by_looks.clip(-_MOST_BY_LOOKS, _MOST_BY_LOOKS)[kinds] + by_network
        gains[~undecided] = np.where(is_sheet[~undecided], _CERTAIN, -_CERTAIN)
        found = contrast_cut(gains, brightness, _TIE) & undecided
    is_inky = evidence.ink > 0
    # Ink can look like the ground, and so would leave holes.
    found |= filled(found | is_sheet) & undecided & dilate(is_inky & (evidence.fragment > -4), 1)
    found &= dilate(erode(found, _SLIVER), 2 * _SLIVER)  # the edge that the sheet has already is not to move
    parts = components(found)
    areas = np.bincount(parts[found], minlength=parts.max() + 1)
    found = (areas > _MINOR * areas.max())[parts]
    return label_image(found & is_inky, found)
