"""The fast solver against itself with no limit on proving, at thresholds where the proof is slow."""

from unittest.mock import patch

import numpy as np
from common import seconds, support

import napari_mtem as mtem
from napari_mtem.core.cuts import blocks
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline

CASES = {
    "qsd profile": Recipe(mtem.Settings(method="paper"), mtem.load_profile("qsd")),
    "qsd profile, wide contour": Recipe(mtem.Settings(method="paper", contour_percentile=9), mtem.load_profile("qsd")),
    "contour thickness 2": Recipe(mtem.Settings(method="paper", contour_thickness=2)),
    "smoothness 0.5": Recipe(mtem.Settings(method="paper", smoothness=0.5)),
}


def run(recipe: Recipe) -> tuple[float, list[np.ndarray]]:
    inks: list[np.ndarray] = []
    pipelines = (Pipeline(support.real(name).bands) for name in support.NAMES)
    return seconds(lambda: inks.extend(pipeline.run(recipe)["S_I"] for pipeline in pipelines)), inks


if __name__ == "__main__":
    for title, recipe in CASES.items():
        fast_seconds, fast = run(recipe)
        with patch.object(blocks, "PROVEN_SOLVES", 10**6):
            proven_seconds, proven = run(recipe)
        worst = max(np.count_nonzero(a != b) for a, b in zip(fast, proven, strict=True))
        print(
            f"{title}: {fast_seconds:.1f} s, proven {proven_seconds:.1f} s; at most {worst} pixels differ", flush=True
        )
