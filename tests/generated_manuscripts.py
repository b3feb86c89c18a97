"""Pages that are torn in two, each half with its own picture and its own text."""

from itertools import groupby
from typing import NamedTuple

import cv2
import numpy as np

import napari_mtem as mtem
from generated_books import lines_with_spaces
from generated_letters import unseen_page, write_masks_as_picture

PPI = 300.0
A_MILLIMETRE = PPI / 25.4
PAGE = unseen_page(1, most_lines=6)
LINES = lines_with_spaces(PAGE)


class Half(NamedTuple):
    work: mtem.Annotation
    matrix: np.ndarray  # from the whole's (x, y, 1) to its own

    def own(self, points):
        """Return where some (row, column) points of the whole lie in its picture."""
        return (np.asarray(points, float)[:, ::-1] @ self.matrix[:, :2].T + self.matrix[:, 2])[:, ::-1]


def bracketed(signs):
    """Return a line, given each of its characters with whether it has ink."""
    stretches = (
        (has_ink, "".join(each for each, _ in group)) for has_ink, group in groupby(signs, lambda sign: sign[1])
    )
    return "".join(each if has_ink else f"[{each}]" for has_ink, each in stretches)


def turned(masks, degrees, zoom=1.0):
    """Return some masks turned and scaled around the last one, and the matrix that does that."""
    left, top, width, height = cv2.boundingRect(masks[-1].view(np.uint8))
    side = int(zoom * np.hypot(width, height)) + 40
    middle = left + width / 2, top + height / 2
    matrix = cv2.getRotationMatrix2D(middle, degrees, zoom)
    matrix[:, 2] += side / 2 - np.array(middle)
    return [cv2.warpAffine(255 * each.view(np.uint8), matrix, (side, side)) > 127 for each in masks], matrix


def text_on(sheet, lines=LINES):
    """Return the page's text, with all in square brackets that is not on a part of it."""
    is_on = np.bincount(PAGE.numbers[sheet], minlength=PAGE.numbers.max() + 1) > np.bincount(PAGE.numbers.ravel()) / 2
    typed = []
    for numbers, line in zip(PAGE.lines, lines, strict=True):
        letters = iter(numbers)
        signs = []
        for character in line:
            signs.append((character, signs[-1][1] if character == " " else is_on[next(letters)]))
        typed.append(bracketed(signs))
    return "\n".join(typed)


def part_of_page(path, box, degrees=0.0, zoom=1.0, is_transcribed=True):
    sheet = np.zeros_like(PAGE.ink)
    sheet[box] = True
    masks, matrix = turned([PAGE.ink & sheet, sheet], degrees, zoom)
    work = write_masks_as_picture(path, *masks, PPI * zoom)
    if is_transcribed:
        work.transcribe(text_on(sheet))
    return Half(work, matrix)


def torn_page(folder, lost_mm=10, is_transcribed=True):
    """Return the right half, and the left one at another resolution. Both are turned."""
    middle = PAGE.ink.shape[1] // 2
    lost = round(lost_mm * A_MILLIMETRE / 2)
    right = part_of_page(folder / "right.png", np.s_[10:-10, middle + lost : -10], 20, 1, is_transcribed)
    return right, part_of_page(folder / "left.png", np.s_[10:-10, 10 : middle - lost], -100, 1.5, is_transcribed)


def errors_of(placed, halves, points):
    """Return how far apart two halves have some points of the whole, in millimetres."""
    one, other = (each.to_table(half.own(points)) for each, half in zip(placed, halves, strict=True))
    return np.linalg.norm(one - other, axis=1)
