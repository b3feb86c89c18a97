"""The letter network, and its loss."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from napari_mtem.core.letters.alphabet import CLASS_COUNT, NO_LETTER, PLANE_COUNT, UP
from training.model import layer

_WIDTHS = (24, 56, 96, 128)  # at 1/2 to 1/16 of the mask's size


class LetterNet(nn.Module):
    """A U-Net from the ink and the sheet to the planes that `alphabet.py` lists, in two parts."""

    def __init__(self) -> None:
        super().__init__()
        steps = list(pairwise(_WIDTHS))
        self.stem = layer(2, _WIDTHS[0], 4, 2)
        self.down = nn.ModuleList(nn.Sequential(layer(a, b, 3, 2), layer(b, b)) for a, b in steps)
        self.narrow = nn.ModuleList(nn.Conv2d(b, a, 1, bias=False) for a, b in steps)
        self.merge = nn.ModuleList(layer(a, a) for a, _ in steps)
        self.head = nn.Conv2d(_WIDTHS[0], UP.start, 1)
        # The finest level is too narrow to carry every class, so the next one speaks too.
        self.head_of_classes = nn.Conv2d(_WIDTHS[1], UP.start, 1, bias=False)
        self.head_of_placing = nn.Conv2d(_WIDTHS[2], PLANE_COUNT - UP.start, 1)

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        levels = [self.stem(planes)]
        for down in self.down:
            levels.append(down(levels[-1]))
        merged = [levels.pop()]
        for narrow, merge in zip(self.narrow[::-1], self.merge[::-1], strict=True):
            merged.append(merge(levels.pop() + functional.interpolate(narrow(merged[-1]), scale_factor=2.0)))
        letters = self.head(merged[-1]) + functional.interpolate(self.head_of_classes(merged[-2]), scale_factor=2.0)
        return letters, functional.interpolate(self.head_of_placing(merged[1]), scale_factor=4.0)


def letters_loss(letters: Tensor, placing: Tensor, labels: Tensor) -> Tensor:
    """Return the loss over the ink.

    The labels are the class, three lengths, the way up, the size, whether the view is legible, and the ink's share.
    """
    inked = labels[:, 8] > 0.2
    letters, placing, labels = (each.permute(0, 2, 3, 1)[inked] for each in (letters, placing, labels))
    is_letter, weight = labels[:, 0] != NO_LETTER, labels[:, 8]
    legible = weight * labels[:, 7]

    def mean(losses: Tensor, weights: Tensor) -> Tensor:
        return (losses * weights).sum() / (weights.sum() + 1)

    named = functional.cross_entropy(
        letters[:, :CLASS_COUNT], labels[:, 0].long(), reduction="none", label_smoothing=0.02
    )
    off = functional.smooth_l1_loss(letters[:, CLASS_COUNT:], labels[:, 1:4], reduction="none", beta=0.1).sum(1)
    placed = torch.square(placing - labels[:, 4:7]).sum(1)
    return (
        mean(named, legible)
        + 3 * mean(off, legible * is_letter)
        + mean(placed, weight * is_letter * (2 - labels[:, 7]))
    )
