"""Teach the letter network from the scribes themselves: python -m training.letters

One run is one round. It identifies the plates for training with the shipped network, trains that network further on
their letters and on generated hands, and rewrites it. A better network identifies more, so run it again.
The shipped network has had a round of 4,000 steps and one of 9,000, which take about half an hour on one core.
A run that was stopped goes on from its labels and its checkpoint in build/.
"""

from multiprocessing import Pool
from pathlib import Path

import cv2
import numpy as np
import torch

from training import ROOT, SHIPPED
from training.fit import Course, make_batch, train
from training.letters.model import LetterNet, letters_loss
from training.letters.pages import page
from training.letters.real_pages import load_pages, save_pages
from training.letters.samples import HANDS, LetterViews
from training.model import as_onnx, from_onnx

TARGET = SHIPPED / "letters.onnx"
STEPS, BATCH, RATE = 9_000, 8, 0.35


def train_further(labels: Path, start: Path, target: Path) -> None:
    with Pool() as pool:
        generated = pool.map(page, range(HANDS))
    course = Course(LetterViews(generated, load_pages(labels)).sample, STEPS, BATCH, RATE, letters_loss)
    planes, _ = make_batch(course, np.random.default_rng(0))
    model = from_onnx(start, planes, LetterNet())
    checkpoint = target.with_suffix(".checkpoint").name
    train(model, course, 0, labels.with_name(checkpoint))
    partial = target.with_suffix(".partial")
    partial.write_bytes(as_onnx(model, planes=2))
    partial.replace(target)
    labels.with_name(checkpoint).unlink()


def main() -> None:
    from training.letters.labelling import labelled_pages  # training alone needs less of the package

    labels = ROOT / "build" / "letters.npz"
    labels.parent.mkdir(exist_ok=True)
    if not labels.exists():
        save_pages(labelled_pages(), labels)
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.manual_seed(0)
    train_further(labels, TARGET, TARGET)
    labels.unlink()


if __name__ == "__main__":
    main()
