"""Generated pages in hands that the letter network has not been trained on."""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

import napari_mtem as mtem
from napari_mtem.core.letters.alphabet import CHARACTERS, NO_LETTER
from training.letters.forms import FORMS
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
    return write_masks_as_picture(path, known.ink, np.pad(np.ones(np.subtract(known.ink.shape, 30), bool), 15))


def write_masks_as_picture(path, ink, sheet, ppi=None):
    """Write them as a photograph of a sheet on a dark ground, and return work that starts from them."""
    grain = np.random.default_rng(0).normal(0, 3, ink.shape)
    picture = cv2.GaussianBlur(np.where(ink | ~sheet, 35, 200) + grain, (0, 0), 0.7)
    path.parent.mkdir(parents=True, exist_ok=True)
    cv2.imencode(".png", picture.clip(0, 255).astype(np.uint8))[1].tofile(path)
    work = mtem.Annotation(mtem.read_fragment(path), "otsu")
    work.start_from(ink, sheet)
    work.tune(ppi=ppi)
    return work


class Sizes(NamedTuple):
    """In pixels."""

    width: float
    height: float
    line_spacing: float
    letter_height: float
    stroke_width: float
    top_margin: float
    right_margin: float


def measured_page(seed, degrees=0.0):
    """Return the ink and the sheet of Hebrew writing whose sizes are known, turned by some degrees, and those sizes."""
    random, fine, lines = np.random.default_rng(seed), 4, 6
    height = int(random.uniform(36, 70))
    stroke, spacing = round(fine * height * random.uniform(0.14, 0.24)) // 2 * 2, height * random.uniform(2.1, 3)
    sizes = Sizes(20 * height, (lines + 1.5) * spacing, spacing, height, (stroke + 1) / fine, 2 * spacing, 4 * height)
    ink = np.zeros((round(fine * sizes.height), round(fine * sizes.width)), np.uint8)
    for line in range(lines):
        right = fine * (sizes.width - sizes.right_margin)
        while right > 2 * fine * height:
            strokes = [points for points, _ in FORMS[random.choice(list("אבדהחכרשת"))][0]]
            least, most = np.vstack(strokes).min(axis=0), np.vstack(strokes).max(axis=0)
            zoom, top = (fine * height - stroke) / (most - least)[1], fine * (sizes.top_margin + line * spacing)
            corner = np.array([right - stroke / 2 - zoom * (most - least)[0], top + stroke / 2])
            cv2.polylines(
                ink, [np.int32(np.rint((each - least) * zoom + corner)) for each in strokes], False, 255, stroke
            )
            right = corner[0] - stroke - fine * height * random.choice([0.1, 0.1, 0.1, 0.5])
    side = int(np.hypot(sizes.width, sizes.height)) + 40
    matrix = cv2.getRotationMatrix2D((sizes.width / 2, sizes.height / 2), degrees, 1)
    matrix[:, 2] += (side - sizes.width) / 2, (side - sizes.height) / 2
    small = cv2.resize(ink, None, fx=1 / fine, fy=1 / fine, interpolation=cv2.INTER_AREA)
    return *(cv2.warpAffine(each, matrix, (side, side)) > 127 for each in (small, np.full_like(small, 255))), sizes
