"""Small holes through which a bright mount shows. The overview is too coarse to see them."""

import numpy as np

from napari_mtem.core.values.arrays import Array, Mask, erode

_BRIGHTER = 1.3


def mount_tones(thumbnail: Array, sheet: Array, furniture: Mask) -> tuple[float, float] | None:
    """Return the tones between which the mount begins to show, if it is far brighter than any sheet."""
    inner, bare = erode(sheet > 0.9, 1), erode((sheet < 0.1) & ~furniture, 3)
    if min(inner.mean(), bare.mean()) < 0.02:
        return None
    palest, mount = np.percentile(thumbnail[inner], 96), np.percentile(thumbnail[bare], 20)
    return (
        (float(0.6 * palest + 0.4 * mount), float(0.2 * palest + 0.8 * mount))
        if mount > _BRIGHTER * palest > 0
        else None
    )
