"""Train the adaptive method's two general networks. `python -m training.specialists` then refines one.

python -m training --overview   rewrites the shipped network that finds sheets and furniture in a thumbnail
python -m training              rewrites the shipped network that reads the picture
python -m training --fold 0     rewrites in benchmarks/folds the one that has not seen that fold's fragments

Each is trained in courses. With --last-course, only the last is run, and it starts from the last result:
that is the quick way to teach a new kind of picture. Otherwise the reading networks start from training/base.npz,
which has seen nothing of QSD. Delete it to train that anew too. They are kept in training/trained, and what is used
is a copy in 8-bit integers.
NAPARI_MTEM_DATA names the folder that holds qsd/, frames/ and plates/ (docs/data.md).
The shipped networks grew by last courses, so their earlier ones had fewer kinds of scene than a fresh run has.
The reading network takes nearly two hours, or four on a processor without bfloat16; a fold takes half as long.
A run that was stopped goes on from its checkpoint in build/.
"""

import argparse
import json
from pathlib import Path

import cv2
import numpy as np
import torch

from training import DATA, FOLDS_FOLDER, ROOT, SHIPPED, TRAINED
from training.crops import Crops
from training.fit import Course, make_batch, overview_loss, train
from training.model import UNet, as_onnx, from_onnx
from training.overviews import Overviews
from training.plates import Plates
from training.quantize import general_views, quantize
from training.samples import BASE_SHARES, FINISHING_SHARES, LAST_SHARES, REFINING_SHARES, CloseViews
from training.sources import frame_sources, generated_sources, qsd_sources

BASE = ROOT / "training/base.npz"
FOLDS = 3
# Each network is trained in courses: their names, their steps, and the learning rate at which each starts.
OVERVIEW_COURSES = (("", 9_000, 1.0), ("_refined", 5_000, 0.4), ("_further", 12_000, 0.45), ("_last", 13_000, 0.35))
SHIPPED_COURSES = (("", 13_000, 0.6), ("_refined", 10_000, 0.4), ("_further", 17_000, 0.3), ("_last", 5_000, 0.22))
FOLD_COURSES = (("", 7_000, 0.6), ("_refined", 5_000, 0.4), ("_last", 8_000, 0.3))
SHARES = {"": FINISHING_SHARES, "_refined": REFINING_SHARES}  # of the kinds of scene; later courses have LAST_SHARES
BASE_STEPS = 10_000


def _checkpoint(name: str) -> Path:
    (ROOT / "build").mkdir(exist_ok=True)
    return ROOT / "build" / f"{name}.checkpoint"


def _base(real: Crops) -> UNet:
    model = UNet()
    if BASE.exists():
        with np.load(BASE) as saved:
            model.load_state_dict({name: torch.from_numpy(weights) for name, weights in saved.items()})
        return model
    course = Course(CloseViews(real, BASE_SHARES).sample, BASE_STEPS, 8, 1)
    train(model, course, 0, _checkpoint("base"))
    partial = _checkpoint("base").with_suffix(".npz")
    np.savez_compressed(partial, **{name: weights.numpy() for name, weights in model.state_dict().items()})
    partial.replace(BASE)
    return model


def _finish(model: UNet | None, courses: dict[str, Course], first_seed: int, target: Path) -> None:
    """Train a network and write it. Without one to start from, the target is taken through the last course again."""
    numbered = list(enumerate(courses.items(), first_seed))
    if model is None:
        numbered, last = numbered[-1:], [*courses.values()][-1]
        planes, _ = make_batch(last._replace(batch=64), np.random.default_rng(0))
        model = from_onnx(target, planes, UNet(is_overview=last.loss is overview_loss))
    for seed, (name, course) in numbered:
        train(model, course, seed, _checkpoint(target.stem + name))
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_suffix(".partial")
    partial.write_bytes(as_onnx(model))
    partial.replace(target)


def main() -> None:
    parser = argparse.ArgumentParser("training", description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--overview", action="store_true")
    which.add_argument("--fold", type=int, choices=range(FOLDS))
    parser.add_argument("--last-course", action="store_true")
    parser.add_argument("-o", "--output", type=Path, default=FOLDS_FOLDER, help="the folder for folds")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.manual_seed(0)
    if not any((DATA / "qsd" / "infrared").glob("*.jpg")):
        parser.error(f"{DATA} has no qsd/infrared/*.jpg. Set NAPARI_MTEM_DATA, as docs/data.md says.")
    frames = list(frame_sources(DATA / "frames"))
    if arguments.overview:
        sample = Overviews(Crops(frames), Plates(DATA / "plates" / "small")).sample
        courses = {name: Course(sample, steps, 5, rate, overview_loss) for name, steps, rate in OVERVIEW_COURSES}
        return _finish(None if arguments.last_course else UNet(is_overview=True), courses, 0, SHIPPED / "overview.onnx")

    model, fragments = None if arguments.last_course else _base(Crops(frames)), list(qsd_sources(DATA / "qsd"))
    held_out = [] if arguments.fold is None else [source.name for source in fragments[arguments.fold :: FOLDS]]
    real = Crops([source for source in fragments if source.name not in held_out] + [*frames, *generated_sources()])
    target = arguments.output / f"fold_{arguments.fold}.onnx" if held_out else SHIPPED / "network.onnx"
    courses = {
        name: Course(CloseViews(real, SHARES.get(name, LAST_SHARES)).sample, steps, 8, rate)
        for name, steps, rate in (FOLD_COURSES if held_out else SHIPPED_COURSES)
    }
    trained = (TRAINED if target.parent in (SHIPPED, FOLDS_FOLDER) else target.parent / "trained") / target.name
    _finish(model, courses, 1, trained)
    quantize(trained, target, general_views(Crops(frames)))
    if held_out:
        target.with_suffix(".json").write_text(json.dumps({"held_out": held_out}), encoding="utf-8")


if __name__ == "__main__":
    main()
