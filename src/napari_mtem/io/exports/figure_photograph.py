"""A figure's photograph: cropped, turned level, and given good contrast on the sheet."""

import contextlib
import io
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image, ImageCms

from napari_mtem.core.letters.frame import levelling
from napari_mtem.core.values.arrays import Array, around, as_bytes, overlap, relative, whole
from napari_mtem.io.exports.appearance import Appearance
from napari_mtem.io.exports.exported import Exported, Subject

_SURROUND = 0.035  # of the sheet's longer side
_DARKEST, _BRIGHTEST = 0.2, 99.8  # percentiles of the sheet
_BLACK, _WHITE = 10, 240  # the tones that they get
_SHEET, _LEAST_GAMMA = 0.72, 0.65  # the usual tone that a grey sheet is raised to, since print darkens it
_MOST_GAIN = 4.0  # or a blank sheet would show only its grain


class Crop(NamedTuple):
    """The level rectangle around a subject. Lengths are in the picture's pixels."""

    turn: float
    matrix: Array  # from the picture's (x, y, 1) to the rectangle's, with whole numbers at the pixels' corners
    width: float
    height: float

    @classmethod
    def around(cls, subject: Subject, turn: float) -> "Crop":
        rows, columns = subject.box
        linear = levelling(turn)[::-1, ::-1]
        outlines = cv2.findContours(as_bytes(subject.sheet), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        points = np.concatenate(outlines)[:, 0] if outlines else np.array([(0, 0), subject.sheet.shape[::-1]])
        level = (points + np.array((columns.start + 0.5, rows.start + 0.5))) @ linear.T
        margin = _SURROUND * np.ptp(level, axis=0).max() + 2
        width, height = np.ptp(level, axis=0) + 2 * margin
        return cls(turn, np.column_stack([linear, margin - level.min(axis=0)]), width, height)

    def place_of(self, points: Array) -> Array:
        return points @ self.matrix[:, :2].T + self.matrix[:, 2]

    def of(self, image: Array, corner: tuple[int, int], zoom: float, outside: float) -> Array:
        """Return the rectangle, scaled, of a part of the picture that starts at an (x, y) corner."""
        if zoom < 0.8:
            image = cv2.GaussianBlur(image, (0, 0), 0.35 / zoom)
        matrix = zoom * np.column_stack([self.matrix[:, :2], self.place_of(np.add(corner, 0.5))]) - [[0, 0, 0.5]] * 2
        size = max(round(zoom * self.width), 1), max(round(zoom * self.height), 1)
        return cv2.warpAffine(image, matrix, size, flags=cv2.INTER_CUBIC, borderValue=(outside,) * 3)


def _in_srgb(appearance: Appearance) -> Array:
    """Return a colour picture's pixels as a file with no profile would have them."""
    if appearance.profile and appearance.pixels.ndim == 3:
        with contextlib.suppress(ImageCms.PyCMSError, OSError):
            profiles = io.BytesIO(appearance.profile), ImageCms.createProfile("sRGB")
            return np.asarray(ImageCms.profileToProfile(Image.fromarray(appearance.pixels), *profiles))
    return appearance.pixels


def photograph_of(work: Exported, source: Appearance, subject: Subject, crop: Crop, zoom: float) -> tuple[Array, str]:
    """Return it as grey or RGB in 8 bits, with a sentence on what was done to its tones."""
    corners = np.array([(0, 0), (crop.width, 0), (0, crop.height), (crop.width, crop.height)]) - crop.matrix[:, 2]
    columns, rows = (slice(int(side.min()) - 2, int(side.max()) + 3) for side in (corners @ crop.matrix[:, :2]).T)
    box = overlap(around([(rows, columns), subject.box]) or subject.box, whole(work.ink.shape)) or subject.box
    pixels = _in_srgb(source._replace(pixels=source.pixels[box]).in_8_bits())
    sheet = np.zeros(pixels.shape[:2], np.uint8)
    sheet[relative(subject.box, box)] = subject.sheet
    step = max(int((sheet.size / 1e6) ** 0.5), 1)
    sample = pixels[::step, ::step]
    is_sheet = sheet[::step, ::step] > 0
    darkest, brightest = np.percentile(sample[is_sheet] if is_sheet.any() else sample, (_DARKEST, _BRIGHTEST))
    # Colours keep their hue only if black stays where it is.
    darkest, black = (darkest, min(darkest, _BLACK)) if pixels.ndim == 2 else (0, 0)
    gain = float(np.clip((_WHITE - black) / max(brightest - darkest, 1), 1, _MOST_GAIN))
    offset = min(_WHITE - gain * brightest, 0)
    stretched = np.clip((gain * np.arange(256) + offset) / 255, 0, 1)
    usual = np.clip(stretched[int(np.median(sample[is_sheet] if is_sheet.any() else sample))], 0.01, 0.99)
    gamma = float(np.clip(np.log(_SHEET) / np.log(usual), _LEAST_GAMMA, 1)) if pixels.ndim == 2 else 1
    tones = np.rint(255 * stretched**gamma).astype(np.uint8)
    ground = tones[int(np.median(sample[~is_sheet]))] if not is_sheet.all() else 255
    corner = box[1].start, box[0].start
    picture = crop.of(cv2.LUT(pixels, tones), corner, zoom, float(ground))
    told = "The raw values were given a gamma of 1/2.2 and spread over 0 to 255. " if source.is_raw else ""
    told += f"Each tone from 0 to 255 was multiplied by {gain:.2f} and lowered by {abs(offset):.0f}, alike everywhere."
    if gamma < 1:
        told += f" A gamma of {gamma:.2f} followed."
    if work.figure.white_ground:
        share = crop.of(255 * sheet, corner, zoom, 0)
        picture = 255 - cv2.multiply(255 - picture, cv2.merge([share] * (pixels.size // sheet.size)), scale=1 / 255)
        told += " All but the fragment was made white."
    return picture, told
