"""Train the adaptive method's two networks, each on one core.

python -m training --overview   rewrites the shipped network that finds sheets and furniture in a thumbnail
python -m training              rewrites the shipped network that reads the picture
python -m training --fold 0     writes to build/folds a reading network that has not seen that fold's fragments

The reading networks all start from one base, which has seen nothing of QSD, and which the first of them to run trains.
NAPARI_MTEM_DATA names the folder that holds qsd/ and frames/ (docs/data.md).
A run that was stopped goes on from its checkpoint in build/.
"""

import argparse
import json
from pathlib import Path

import cv2
import torch

from training import DATA, FOLDS_FOLDER, ROOT
from training.crops import Crops
from training.fit import Course, settle_statistics, train
from training.model import UNet, as_onnx
from training.overviews import Overviews
from training.samples import BASE_SHARES, FINISHING_SHARES, POLISHING_SHARES, CloseViews
from training.sources import frame_sources, generated_sources, qsd_sources

SHIPPED = ROOT / "src/napari_mtem/core/methods/adaptive"
FOLDS = 3
OVERVIEW_STEPS, BASE_STEPS, FINISHING_STEPS, FOLD_STEPS = 9_000, 10_000, 13_000, 7_000
POLISHING_STEPS = 3_000
_TURNING_PACE, _POLISHING_PACE = 0.6, 0.12  # the first is where the base leaves off


def _checkpoint(name: str) -> Path:
    (ROOT / "build").mkdir(exist_ok=True)
    return ROOT / "build" / f"{name}.checkpoint"


def _finish(model: UNet, course: Course, seed: int, target: Path) -> None:
    train(model, course, seed, _checkpoint(target.stem))
    settle_statistics(model, course, seed)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_suffix(".partial")
    partial.write_bytes(as_onnx(model))
    partial.replace(target)


def main() -> None:
    parser = argparse.ArgumentParser("training", description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--overview", action="store_true")
    which.add_argument("--fold", type=int, choices=range(FOLDS))
    parser.add_argument("-o", "--output", type=Path, default=FOLDS_FOLDER, help="the folder for folds")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.manual_seed(0)
    if not any((DATA / "qsd" / "infrared").glob("*.jpg")):
        parser.error(f"{DATA} has no qsd/infrared/*.jpg. Set NAPARI_MTEM_DATA, as docs/data.md says.")
    frames = list(frame_sources(DATA / "frames"))
    if arguments.overview:
        course = Course(Overviews(Crops(frames)).sample, OVERVIEW_STEPS, 5, 1, overlap_weight=0)
        return _finish(UNet(is_overview=True), course, 0, SHIPPED / "overview.onnx")

    model, base = UNet(), Course(CloseViews(Crops(frames), BASE_SHARES).sample, BASE_STEPS, 8, 1, _TURNING_PACE)
    train(model, base, 0, _checkpoint("base"))
    fragments = list(qsd_sources(DATA / "qsd"))
    held_out = [] if arguments.fold is None else [source.name for source in fragments[arguments.fold :: FOLDS]]
    real = Crops([source for source in fragments if source.name not in held_out] + [*frames, *generated_sources()])
    target = arguments.output / f"fold_{arguments.fold}.onnx" if held_out else SHIPPED / "network.onnx"
    finishing = Course(CloseViews(real, FINISHING_SHARES).sample, FINISHING_STEPS, 8, _TURNING_PACE)
    if held_out:
        _finish(model, finishing._replace(steps=FOLD_STEPS), 1, target)
        target.with_suffix(".json").write_text(json.dumps({"held_out": held_out}), encoding="utf-8")
    else:
        train(model, finishing, 1, _checkpoint("finished"))
        _finish(
            model, Course(CloseViews(real, POLISHING_SHARES).sample, POLISHING_STEPS, 8, _POLISHING_PACE), 2, target
        )


if __name__ == "__main__":
    main()
