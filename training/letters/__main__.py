"""Train the letter network on one core: python -m training.letters

A run that was stopped goes on from its checkpoint in build/. The real letters among the samples are cut by the network
that is shipped when it starts.
"""

import cv2
import torch

from training import ROOT, SHIPPED
from training.fit import Course, settle_statistics, train
from training.letters.model import LetterNet, letters_loss
from training.letters.samples import sample
from training.model import as_onnx

TARGET = SHIPPED / "letters.onnx"
COURSE = Course(sample, 36_000, 8, 0.8, letters_loss, has_a_way_up=True)


def main() -> None:
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.manual_seed(0)
    model = LetterNet()
    (ROOT / "build").mkdir(exist_ok=True)
    train(model, COURSE, 0, ROOT / "build" / "letters.checkpoint")
    settle_statistics(model, COURSE, 0)
    TARGET.with_suffix(".partial").write_bytes(as_onnx(model, planes=2))
    TARGET.with_suffix(".partial").replace(TARGET)


if __name__ == "__main__":
    main()
