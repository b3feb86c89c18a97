"""Make the specialist for the IAA's two raw bands from the general reading network.

python -m training.specialists   rewrites the shipped specialist, and the three in benchmarks/folds

Each starts from its own network in training/trained, so a fold's specialist has not seen that fold's fragments
either. It sees only real skin, always in both bands, with the gaps that `gaps.py` cuts into it. More gaps, or
gaps that are as bright as the skin in the blue, gain nothing. Each of the four takes about ten minutes on one core.
"""

import json
from pathlib import Path

import cv2
import numpy as np
import torch

from training import DATA, FOLDS_FOLDER, ROOT, SHIPPED, TRAINED, crops, gaps
from training.crops import Crops
from training.dice import TWO_BANDS, Dice
from training.fit import Course, make_batch, train
from training.model import UNet, as_onnx, from_onnx
from training.quantize import quantize
from training.samples import SIDE, CloseViews, random_unit
from training.scenes import Scene
from training.sources import Source, generated_sources, qsd_sources

STEPS, BATCH, RATE = 1_500, 8, 0.2
SHARES = {
    "ink": 24,
    "edge": 20,
    "ink at the edge": 14,
    "stain": 5,
    "tissue": 1,
    "doubled tissue": 3,
    "parchment": 7,
    "background": 1,
    "generated edge": 2,
    "generated anything": 2,
}
CHANCES = {"writing": 0.35, "gaps at the edge": 0.5, "gaps elsewhere": 0.2, "cracks": 0.2, "tissue": 0.2}


class TwoBandViews(CloseViews):
    """Views of real fragments in the infrared and the blue."""

    def scene(self, random: np.random.Generator) -> tuple[Dice, Scene]:
        dice = Dice(random, SIDE, TWO_BANDS)
        kind = dice.pick(self._shares)
        unit = 1 if dice.chance(0.25) else 1.08 * random_unit(dice)
        scene = self._real.of(dice, kind, unit)
        if kind.startswith("generated"):
            return dice, scene
        if scene.ink.mean() < 0.02 and kind != "stain" and dice.chance(CHANCES["writing"]):
            gaps.write_in_carbon(dice, scene)
        crops.vary(dice, scene)
        tissue = self._real.of(dice, "tissue", unit)
        if dice.chance(CHANCES["gaps at the edge" if "edge" in kind else "gaps elsewhere"]):
            gaps.cut_gaps(dice, scene, None if tissue.sheet.any() else tissue)
        if dice.chance(CHANCES["cracks"]):
            gaps.crack(dice, scene)
        if dice.chance(CHANCES["tissue"]):
            crops.add_tissue(dice, scene, tissue)
        return dice, scene


def specialise(general: Path, sources: list[Source], target: Path) -> None:
    """Train a general network further on some sources, and write it in 8-bit integers."""
    views = TwoBandViews(Crops(sources), SHARES)
    course = Course(views.sample, STEPS, BATCH, RATE)
    planes, _ = make_batch(course._replace(batch=64), np.random.default_rng(0))
    model = from_onnx(general, planes, UNet())
    (ROOT / "build").mkdir(exist_ok=True)
    checkpoint = ROOT / "build" / f"{target.stem}.checkpoint"
    train(model, course, 0, checkpoint)
    trained = checkpoint.with_suffix(".onnx")
    trained.write_bytes(as_onnx(model))
    quantize(trained, target, views.sample)
    checkpoint.unlink()


def main() -> None:
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.manual_seed(0)
    sources = [source for source in qsd_sources(DATA / "qsd") if source.band_count == 2]
    sources += generated_sources()
    specialise(TRAINED / "network.onnx", sources, SHIPPED / "two_bands.onnx")
    for note in sorted(FOLDS_FOLDER.glob("fold_?.json")):
        held_out = json.loads(note.read_text(encoding="utf-8"))["held_out"]
        seen = [source for source in sources if source.name not in held_out]
        specialise(TRAINED / f"{note.stem}.onnx", seen, FOLDS_FOLDER / f"{note.stem}_two_bands.onnx")


if __name__ == "__main__":
    main()
