"""Generated pages in hands that the letter network has not been trained on."""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

import napari_mtem as mtem
from napari_mtem.core.letters.alphabet import CHARACTERS, NO_LETTER
from training.letters.pages import page
from training.letters.samples import HANDS


class Known(NamedTuple):
    ink: np.ndarray
    numbers: np.ndarray  # of each pixel's letter
    lines: list[list[int]]  # those numbers, in reading order
    text: str

    @property
    def order(self):
        return [number for line in self.lines for number in line]

    def pixel_of(self, line, rank):
        """Return the (row, column) deepest in a letter. Lines count from 1."""
        depth = cv2.distanceTransform((self.numbers == self.lines[line - 1][rank]).view(np.uint8), cv2.DIST_L2, 3)
        return tuple(int(each) for each in np.unravel_index(depth.argmax(), depth.shape))

    def overlaps(self, letters):
        """Return the IoU of each of the text's letters with its true shape."""
        sizes, found = np.bincount(self.numbers.ravel()), []
        for letter, number in zip(letters, self.order, strict=True):
            top, left, bottom, right = letter.box
            shared = np.count_nonzero(self.numbers[top:bottom, left:right][letter.mask] == number)
            found.append(shared / (sizes[number] + letter.mask.sum() - shared))
        return np.array(found)


@cache
def unseen_page(hand=0, script="hebrew", most_lines=None):
    written = page(HANDS + hand, script)
    is_there = np.bincount(written.numbers.ravel(), minlength=len(written.lines)) > 0
    count = min(written.lines.max(), most_lines or 99)
    lines = [np.flatnonzero((written.lines == n + 1) & is_there).tolist() for n in range(count)]
    lines = [line[::-1] if script == "hebrew" else line for line in lines if line]
    is_kept = (written.lines <= count) & ((written.lines > 0) | (written.classes == NO_LETTER))
    numbers = written.numbers * is_kept[written.numbers]
    numbers = np.pad(numbers[: np.flatnonzero(numbers.any(axis=1))[-1] + 1], 40)
    text = "\n".join("".join(CHARACTERS[written.classes[number]] for number in line) for line in lines)
    return Known(numbers > 0, numbers, lines, text)


def write_page(path, known):
    """Write it as a photograph of a sheet on a dark ground, and return work that starts from its true masks."""
    grain = np.random.default_rng(0).normal(0, 3, known.ink.shape)
    sheet = np.pad(np.ones(np.subtract(known.ink.shape, 30), bool), 15)
    picture = cv2.GaussianBlur(np.where(known.ink | ~sheet, 35, 200) + grain, (0, 0), 0.7)
    path.parent.mkdir(parents=True, exist_ok=True)
    cv2.imencode(".png", picture.clip(0, 255).astype(np.uint8))[1].tofile(path)
    work = mtem.Annotation(mtem.read_fragment(path), "otsu")
    work.start_from(known.ink, sheet)
    return work
