"""Fit the adaptive method's network on a data set in QSD's layout.

python scripts/fit_adaptive.py ../shared/qsd                  rewrites the shipped weights.json
python scripts/fit_adaptive.py ../shared/qsd --folds FOLDER   writes one network for each fragment and
                                                              each plate, fitted without it
"""

import argparse
import json
import warnings
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from napari_mtem.core.adaptive.evidence import aligned, half_size
from napari_mtem.core.adaptive.features import blur, context_features, image_features, near_parchment, shrink
from napari_mtem.core.adaptive.network import Layer, Pass, run_pass
from napari_mtem.core.arrays import Array, Mask, bounding_box, dilate, grow, whole
from napari_mtem.core.bands import Bands
from napari_mtem.core.calibration import Reference
from napari_mtem.core.segmentation import BACKGROUND, INK, PARCHMENT
from napari_mtem.evaluation.dataset import annotated_fragments

VARIANTS = 6  # of each fragment, itself included
PIXELS = 6000  # drawn from each variant
HIDDEN = (32, 16)


class Example(NamedTuple):
    features: list[Array]
    candidates: Mask
    pixels: Array
    labels: Array
    weights: Array


def varied(reference: Reference, random: np.random.Generator) -> Reference:
    """The fragment at another size, darker or brighter in patches, and with another colour balance."""
    zoom = np.exp(random.uniform(-0.3, 0.3))
    first, last, ink, parchment = (
        cv2.resize(image.astype(np.float32), None, fx=zoom, fy=zoom)
        for image in (reference.bands.first, reference.bands.last, reference.ink, reference.parchment)
    )
    knots = random.normal(size=[size // 200 + 2 for size in first.shape]).astype(np.float32)
    patches = cv2.resize(knots, first.shape[::-1], interpolation=cv2.INTER_CUBIC)
    on_fragment = blur(parchment, 3)
    last = first + (last - first) * np.exp((random.uniform(-0.6, 0.25) + 0.2 * patches) * on_fragment)
    first = first * np.exp(random.uniform(-0.15, 0.35) * on_fragment + random.uniform(-0.1, 0.1))
    return Reference(Bands(first, last), ink > 0.5, parchment > 0.5)


def example(reference: Reference, random: np.random.Generator) -> Example:
    first, last = half_size(reference.bands)
    candidates = near_parchment(first, last)
    box = aligned(grow(bounding_box(candidates) or whole(first.shape), 24, first.shape), 4)
    ink, parchment = (shrink(mask.astype(np.float32), 2)[box] for mask in reference[1:])
    draw = random.random(ink.shape)  # a half-covered pixel is either class half the time
    labels = np.where(draw < ink, INK, np.where(draw < parchment, PARCHMENT, BACKGROUND))
    hard = dilate(labels == INK, 4) | (dilate(labels == BACKGROUND, 8) & dilate(labels != BACKGROUND, 12))
    rates = (np.where(hard, 1, 0.2) * candidates[box]).ravel()
    pixels = random.choice(labels.size, PIXELS, p=rates / rates.sum())
    features = image_features(first[box], last[box])
    return Example(features, candidates[box], pixels, labels.ravel()[pixels], rates[pixels] ** -0.7)


def drawn(features: list[Array], pixels: Array) -> Array:
    return np.stack([feature.ravel()[pixels] for feature in features], axis=1)


def fit_pass(values: Array, examples: list[Example]) -> Pass:
    labels = np.concatenate([item.labels for item in examples])
    weights = np.concatenate([item.weights for item in examples]).astype(np.float32)
    mean, spread = values.mean(axis=0), values.std(axis=0)
    model = MLPClassifier(HIDDEN, alpha=0.02, batch_size=512, random_state=0, warm_start=True)
    for rate, epochs in ((3e-3, 8), (3e-4, 3)):
        model.set_params(learning_rate_init=rate, max_iter=epochs)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit((values - mean) / spread, labels, sample_weight=weights / weights.mean())
    layers = [Layer(w.T, b) for w, b in zip(model.coefs_, model.intercepts_, strict=True)]
    standardizing = layers[0].weights / spread
    layers[0] = Layer(standardizing, layers[0].biases - standardizing @ mean)
    return [Layer(*(np.round(part, 5).astype(np.float32) for part in layer)) for layer in layers]


def fit(examples: dict[str, list[Example]], path: Path) -> None:
    pooled = [item for variants in examples.values() for item in variants]
    values = np.concatenate([drawn(item.features, item.pixels) for item in pooled])
    first = fit_pass(values, pooled)
    context = []
    for item in pooled:
        guess = run_pass(first, item.features, item.candidates)
        context.append(drawn(context_features(guess[INK], guess[BACKGROUND]), item.pixels))
    second = fit_pass(np.hstack([values, np.concatenate(context)]), pooled)
    stored: dict[str, object] = {"fitted_on": sorted(examples)}
    for name, layers in (("first", first), ("second", second)):
        stored[name] = [[np.round(part.astype(float), 5).tolist() for part in layer] for layer in layers]
    path.write_text(json.dumps(stored, separators=(",", ":")) + "\n", encoding="utf-8")
    print("wrote", path.name, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--folds", type=Path)
    arguments = parser.parse_args()
    random = np.random.default_rng(0)
    examples = {
        name: [example(varied(reference, random) if n else reference, random) for n in range(VARIANTS)]
        for name, reference in annotated_fragments([arguments.data], arguments.data)
    }
    if arguments.folds is None:
        fit(examples, Path(str(files("napari_mtem.core.adaptive"))) / "weights.json")
        return
    arguments.folds.mkdir(parents=True, exist_ok=True)
    for left_out in [*examples, *sorted({name.split("_")[0] for name in examples})]:
        kept = {name: items for name, items in examples.items() if left_out not in (name, name.split("_")[0])}
        fit(kept, arguments.folds / f"without_{left_out}.json")


if __name__ == "__main__":
    main()
