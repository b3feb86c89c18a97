"""The paper's display normalization."""

import numpy as np

from napari_mtem.core.values.arrays import Array

GAMMA = 1 / 2.2


def normalize(band: Array) -> Array:
    """Return a band with a gamma of 1/2.2, and then stretched from its minimum to its maximum over 8 bits.

    The paper first divides by 65535, which the stretch cancels.
    """
    values = band.astype(np.float32)
    known = np.isfinite(values)
    if not known.all():
        values[~known] = values[known].min() if known.any() else 0
    np.power(np.maximum(values, 0, out=values), np.float32(GAMMA), out=values)
    values -= values.min()
    values *= 255 / (values.max() or 1)
    return np.rint(values, out=values).astype(np.uint8)


def contrast_limits(*samples: Array) -> tuple[float, float]:
    """Return limits that show raw bands well under `GAMMA`, whatever a few hot pixels hold."""
    values = np.concatenate([sample.ravel() for sample in samples]).astype(np.float32)
    values = values[np.isfinite(values)]
    lower, upper = np.percentile(values, (0.5, 99.8)).tolist() if values.size else (0.0, 1.0)
    return lower, upper if upper > lower else lower + 1
