"""The paper's comparisons and ablations, on any annotated fragments."""

import io
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from napari_mtem.core.methods.paper.calibration import Reference
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.rendering.colours import BLUE, INK_COLOUR, PARCHMENT_COLOUR
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.labelling import KINDS
from napari_mtem.core.values.profile import Profile
from napari_mtem.core.values.scores import Scores, score
from napari_mtem.core.values.settings import MAX_THICKNESS, METHODS, Settings
from napari_mtem.evaluation.folders import mean_scores
from napari_mtem.io.exports.writing import Destination, Outcome
from napari_mtem.io.files import as_csv

Fragments = Iterable[tuple[str, Reference]]
_PAPER = Settings(method="paper")


class Results(NamedTuple):
    header: list[str]
    rows: list[list[Any]]
    summary: list[list[Any]]  # the rows worth printing
    figure: Figure

    def write(self, folder: Path, name: str) -> Outcome:
        picture = io.BytesIO()
        self.figure.savefig(picture, format="png", dpi=130)
        files = {folder / f"{name}.csv": as_csv(self.header, self.rows), folder / f"{name}.png": picture.getvalue()}
        return Destination(folder, name, "anything").write({"experiment": files})


def _row(variant: str, name: str, scores: Iterable[Scores | None]) -> list[Any]:
    return [variant, name, *(round(s[i], 4) if s else "" for s in scores for i in range(len(Scores._fields)))]


def _compare(fragments: Fragments, profile: Profile, title: str, variants: dict[str, Settings]) -> Results:
    """Return the scores of some variants of the settings, with a bar chart of their means."""
    scores: dict[str, list[list[Scores | None]]] = {variant: [] for variant in variants}
    rows = []
    for name, reference in fragments:
        pipeline = Pipeline(Picture(reference.bands.first, reference.bands.last))
        for variant, settings in variants.items():
            masks = pipeline.run(Recipe(settings, profile))
            scores[variant].append([score(masks["S_I"], reference.ink), score(masks["S_P"], reference.parchment)])
            rows.append(_row(variant, name, scores[variant][-1]))
    means = {variant: [mean_scores(column) for column in zip(*scores[variant], strict=True)] for variant in variants}
    summary = [_row(variant, "mean", mean) for variant, mean in means.items()]

    figure = Figure((7.5, 4), layout="constrained")
    axes = figure.subplots()
    places = np.arange(len(variants))
    for k, (kind, colour) in enumerate(zip(KINDS, (INK_COLOUR, PARCHMENT_COLOUR), strict=True)):
        heights = [getattr(mean[k], "iou", 0) for mean in means.values()]
        axes.bar_label(axes.bar(places + 0.4 * k - 0.2, heights, 0.38, label=kind, color=colour), fmt="%.3f")
    axes.set(xticks=places, xticklabels=list(variants), xlabel=title, ylabel="mean IoU", ylim=(0, 1.08))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    header = [title, "fragment", *(f"{kind}_{field}" for kind in KINDS for field in Scores._fields)]
    return Results(header, summary + rows, summary, figure)


def baselines(fragments: Fragments, profile: Profile) -> Results:
    return _compare(
        fragments,
        profile,
        "method",
        {method: _PAPER.replace(method=method) for method in METHODS},
    )


def percentile(fragments: Fragments, profile: Profile) -> Results:
    """Vary the percentile as the authors did: the contour keeps its D interval and takes the ink's I1 limits."""
    variants = {}
    for n in (6, 8, 10, 12, 14):
        limits = profile.limits(_PAPER.replace(parchment_percentile=n, ink_percentile=n))
        variants[str(n)] = _PAPER.replace(limits=limits.replace(contour_first=limits.ink_first))
    return _compare(fragments, profile, "percentile", variants)


def thickness(fragments: Fragments, profile: Profile) -> Results:
    variants = {str(t): _PAPER.replace(contour_thickness=t) for t in range(1, MAX_THICKNESS + 1)}
    return _compare(fragments, profile, "thickness", variants)


def contours(fragments: Fragments, profile: Profile) -> Results:
    return _compare(fragments, profile, "contours", {"noisy": _PAPER.replace(clean_contours=False), "cleaned": _PAPER})


def timing(fragments: Fragments, profile: Profile) -> Results:
    """Return how long each method takes on each fragment."""
    methods = ("paper", "adaptive")

    def seconds(bands: Bands, method: str) -> float:
        start = time.perf_counter()
        Pipeline(Picture(bands.first, bands.last)).run(Recipe(_PAPER.replace(method=method), profile))
        return time.perf_counter() - start

    rows: list[list[Any]] = [
        [
            name,
            round(bands.first.size / 1e6, 3),
            *(round(min(seconds(bands, m) for _ in range(2)), 4) for m in methods),
        ]
        for name, (bands, _, _) in fragments
    ]
    rows.sort(key=lambda row: row[1])
    figure = Figure((6, 4), layout="constrained")
    axes = figure.subplots()
    for column, (method, colour, marker) in enumerate(zip(methods, (INK_COLOUR, BLUE), "os", strict=True), 2):
        axes.scatter([row[1] for row in rows], [row[column] for row in rows], label=method, c=colour, marker=marker)
    axes.set(xlabel="megapixels", ylabel="seconds", xlim=(0, None), ylim=(0, None))
    axes.legend()
    return Results(["fragment", "megapixels", *(f"{method}_seconds" for method in methods)], rows, rows, figure)


EXPERIMENTS: dict[str, Callable[[Fragments, Profile], Results]] = {
    "baselines": baselines,
    "percentile": percentile,
    "thickness": thickness,
    "contours": contours,
    "timing": timing,
}
