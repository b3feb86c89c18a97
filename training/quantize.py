"""Turns the trained reading networks into 8-bit integers, which read about twice as fast.

Rounding moves held-out scores by up to 0.004 either way, and a tile must see further beyond a seam.

`python -m training` ends with this step. `python -m training.quantize` repeats it for all of training/trained,
where the networks are kept in floating point so that they can be trained further.
"""

from pathlib import Path

import numpy as np
from onnxruntime import quantization

from napari_mtem.core.values.arrays import Array
from training import DATA, FOLDS_FOLDER, SHIPPED, TRAINED
from training.crops import Crops
from training.fit import Sample
from training.samples import BASE_SHARES, CloseViews
from training.sources import frame_sources

_VIEWS = 256
_PERCENTILE = 99.999  # of a layer's values; rarer ones are clipped, so that the others get finer steps
_HEADS = ["/head/Conv", "/DepthToSpace", "/head_of_scale/Conv"]  # rounded log-odds would make the sliders jump


class _Views(quantization.CalibrationDataReader):
    """The views on which each layer's range is measured."""

    def __init__(self, sample: Sample) -> None:
        random = np.random.default_rng(0)
        self._inputs = ({"planes": sample(random)[0][None]} for _ in range(_VIEWS))

    def get_next(self) -> dict[str, Array] | None:
        return next(self._inputs, None)


def general_views(frames: Crops) -> Sample:
    """Return views for a general network. None is from QSD, so a fold still has not seen its own fragments."""
    return CloseViews(frames, BASE_SHARES).sample


def quantize(trained: Path, target: Path, sample: Sample) -> None:
    partial = target.with_suffix(".partial")
    quantization.quantize_static(
        trained,
        partial,
        _Views(sample),
        per_channel=True,
        reduce_range=True,  # with all 8 bits of the weights, sums overflow on processors that lack VNNI
        activation_type=quantization.QuantType.QUInt8,
        nodes_to_exclude=_HEADS,
        calibrate_method=quantization.CalibrationMethod.Percentile,
        extra_options={"CalibPercentile": _PERCENTILE},
    )
    partial.replace(target)


if __name__ == "__main__":
    views = general_views(Crops(list(frame_sources(DATA / "frames"))))
    for path in sorted(TRAINED.glob("*.onnx")):
        quantize(path, (FOLDS_FOLDER if path.stem.startswith("fold") else SHIPPED) / path.name, views)
