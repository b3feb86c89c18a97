"""Train the adaptive method's network on one core.

python -m training            rewrites the shipped network
python -m training --fold 0   writes to build/folds a network that has not seen that fold's fragments

NAPARI_MTEM_DATA names the folder that holds qsd/ and frames/ (docs/data.md).
A run that was stopped goes on from its checkpoint in build/.
"""

import argparse
import json
from pathlib import Path

import cv2
import torch

from training import DATA, FOLDS_FOLDER, ROOT
from training.fit import fit
from training.model import as_onnx
from training.sources import frame_sources, qsd_sources

SHIPPED = ROOT / "src/napari_mtem/core/methods/adaptive/network.onnx"
FOLDS = 3
STEPS, FOLD_STEPS = 24_000, 8_000


def main() -> None:
    parser = argparse.ArgumentParser("training", description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fold", type=int, choices=range(FOLDS))
    parser.add_argument("-o", "--output", type=Path, default=FOLDS_FOLDER, help="the folder for folds")
    parser.add_argument("--steps", type=int)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)

    fragments = list(qsd_sources(DATA / "qsd"))
    if not fragments:
        parser.error(f"{DATA} has no qsd/infrared/*.jpg. Set NAPARI_MTEM_DATA, as docs/data.md says.")
    target, held_out = SHIPPED, []
    if arguments.fold is not None:
        target = arguments.output / f"fold_{arguments.fold}.onnx"
        held_out = [source.name for source in fragments[arguments.fold :: FOLDS]]
    steps = arguments.steps or (FOLD_STEPS if held_out else STEPS)
    sources = [s for s in fragments if s.name not in held_out] + list(frame_sources(DATA / "frames"))
    checkpoint = ROOT / "build" / f"{target.stem}-{steps}-{arguments.seed}.checkpoint"
    for folder in (checkpoint.parent, target.parent):
        folder.mkdir(parents=True, exist_ok=True)
    partial = target.with_suffix(".partial")
    partial.write_bytes(as_onnx(fit(sources, steps, arguments.seed, checkpoint)))
    partial.replace(target)
    if held_out:
        target.with_suffix(".json").write_text(json.dumps({"held_out": held_out}), encoding="utf-8")


if __name__ == "__main__":
    main()
