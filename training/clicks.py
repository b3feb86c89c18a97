"""Fit the one-click fix on simulated clicks: on generated scenes, and where networks err on fragments new to them.

python -m training.clicks [FOLDS]

It rewrites the shipped numbers. For each fold it also writes numbers fitted without that fold's fragments.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from napari_mtem.annotation.work import Work
from napari_mtem.core.editing import click_fix
from napari_mtem.core.networks.network import ClickLayers
from napari_mtem.core.pipeline.clicks import click_on
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.arrays import Array, dilate, parts_touching
from napari_mtem.core.values.labelling import KINDS
from napari_mtem.core.values.segmentation import BACKGROUND, INK, label_image
from napari_mtem.core.values.settings import Settings
from napari_mtem.io.bands.discovery import find_candidates
from napari_mtem.io.masks import mask_path, read_masks
from training import DATA, FOLDS_FOLDER
from training.crops import Crops
from training.folds import fold_of, held_out
from training.mistakes import generated, mislead
from training.simulation import visible_errors
from training.sources import frame_sources

SHIPPED = Path(click_fix.__file__).with_name("click_weights.json")
_SCENES = 600
_CLICKS, _CLICKS_A_SCENE, _PIXELS = 24, 4, 900  # the last for each click
_EDGE = 30  # pixels at the IAA's scale
_HIDDEN = 48
_FOR_INK, _TO_GROUND = 27, -2  # the places of two features
_ON_RIM, _RIM_WEIGHT = 1.2, 4.0
_CAUTION = 1.5  # in log-odds: a click that overshoots costs more trust than one that falls short
Examples = tuple[Array, Array]


def _starts(data: Path, folds: Path, random: np.random.Generator) -> Iterator[tuple[str, Work, Array]]:
    """Results to correct: each fragment's JPEG, also with a misled network, and both methods on its bands."""
    for folder, methods in (("infrared", ["adaptive", "misled"]), ("multispectral_images", ["adaptive", "paper"])):
        for candidate in find_candidates([data / folder])[0]:
            fragment = replace(candidate.open(), networks=held_out(candidate.name, folds))
            paths = {kind: mask_path(data, kind, fragment.name) for kind in KINDS}
            truth = label_image(*read_masks(paths, fragment.picture.shape))
            for method in methods:
                work = Work.on(fragment, Recipe(Settings(method=method.replace("misled", "adaptive"))))
                if method == "misled":
                    mislead(work, truth, random)
                work.up_to_date()
                yield fragment.name, work, truth


def _examples(
    work: Work, truth: Array, clicks: int, random: np.random.Generator, follow_up: bool
) -> Iterator[Examples]:
    """Clicks on the first errors; with `follow_up`, each is made, and what it leaves or spoils is clicked too."""
    errors = visible_errors(work.up_to_date().labels(), truth)
    chosen = random.permutation(min(len(errors), 2 * clicks))[:clicks].tolist()
    # Ink that was missed at the sheet's edge is rare, and is the hardest to tell from what lies beside it.
    is_ink_at_edge = (truth == INK) & dilate(truth == BACKGROUND, round(_EDGE * work.relative_scale))
    at_edge = [n for n, error in enumerate(errors) if n not in chosen and is_ink_at_edge[error.innermost]]
    for number in chosen + at_edge[: clicks // 2]:
        place = errors[number].innermost
        for _ in range(3):
            target = int(truth[place])
            box, click = click_on(work.pipeline, work.state.recipe, work.state.labels, [place], target)
            if not click.seeds.any():
                break
            wrong = click.candidates & (truth[box] == target)
            same_error = (wrong & parts_touching(dilate(wrong, 1), click.seeds))[click.candidates]
            features = click.features()
            nearness = np.exp(-1.6 * features[3].astype(float))
            drawn = random.choice(len(nearness), _PIXELS, p=nearness / nearness.sum())
            yield features[:, drawn].T, same_error[drawn]
            if not follow_up:
                break
            work.fix([place], target)
            near = [e for e in visible_errors(work.state.labels(box), truth[box], box) if e.distance_to(place) < 40]
            if not near:
                break
            place = near[0].innermost


def _fit(examples: list[Examples]) -> ClickLayers:
    torch.manual_seed(0)
    features, wanted = (torch.from_numpy(np.concatenate(part)).float() for part in zip(*examples, strict=True))
    # The rim is narrow, so few of the pixels lie on it; but a click that runs along it spoils many.
    is_bare_rim = (features[:, _FOR_INK] > 0) & (features[:, _TO_GROUND] < _ON_RIM) & (wanted == 0)
    weights = torch.where(is_bare_rim, _RIM_WEIGHT, 1.0)
    hidden, output = torch.nn.Linear(features.shape[1], _HIDDEN), torch.nn.Linear(_HIDDEN, 1)
    model = torch.nn.Sequential(hidden, torch.nn.ReLU(), output)
    optimizer = torch.optim.AdamW(model.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.02, total_steps=12_000)
    for _ in range(schedule.total_steps):
        batch = torch.randint(len(wanted), (2048,))
        optimizer.zero_grad()
        odds = model(features[batch])[:, 0]
        torch.nn.functional.binary_cross_entropy_with_logits(odds, wanted[batch], weights[batch]).backward()
        optimizer.step()
        schedule.step()
    output.bias.data -= _CAUTION
    return [(layer.weight.detach().numpy(), layer.bias.detach().numpy()) for layer in (hidden, output)]


def _write(layers: ClickLayers, path: Path) -> None:
    rounded = [[np.round(part.astype(float), 4).tolist() for part in layer] for layer in layers]
    path.with_suffix(".partial").write_text(json.dumps(rounded, separators=(",", ":")) + "\n", encoding="utf-8")
    path.with_suffix(".partial").replace(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folds", type=Path, nargs="?", default=FOLDS_FOLDER)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    random = np.random.default_rng(0)
    starts = list(_starts(DATA / "qsd", arguments.folds, random))
    scenes = list(generated(Crops(list(frame_sources(DATA / "frames"))), _SCENES, random))
    for follow_up in (False, True):
        by_fold: dict[Path, list[Examples]] = {}
        for name, work, truth in starts:
            found = _examples(work, truth, _CLICKS, random, follow_up)
            by_fold.setdefault(fold_of(arguments.folds, name), []).extend(found)
        shared = [each for scene in scenes for each in _examples(*scene, _CLICKS_A_SCENE, random, follow_up)]
        _write(_fit(shared + [example for examples in by_fold.values() for example in examples]), SHIPPED)
        click_fix.shipped.cache_clear()
    for fold in by_fold:
        others = [example for other, examples in by_fold.items() if other != fold for example in examples]
        _write(_fit(shared + others), fold.with_suffix(".clicks"))


if __name__ == "__main__":
    main()
