"""Real scribes' letters, which the shipped networks cut from the frames that `transcribed.json` gives a text."""

import json
from collections import defaultdict
from functools import cache
from pathlib import Path

import cv2
import numpy as np

import napari_mtem as mtem
from napari_mtem.core.letters.blocks import block_of
from napari_mtem.core.letters.decisions import LetterDecisions
from napari_mtem.core.letters.lettering import Glyph
from napari_mtem.core.letters.reading import LetterReader
from napari_mtem.core.values.arrays import Array, as_bytes, whole
from training import DATA

_LEAST_INK = 0.12  # in square letter heights; less is a scrap of a letter


def _levelled(glyph: Glyph, height: int, corner: tuple[int, int], side: int) -> Array:
    """Return a square with the letter upright, its left edge and the top of its line at an (x, y) corner."""
    assert glyph.frame is not None
    origin = np.array([glyph.middle - 0.5, glyph.extent[0, 1]]) - np.array(corner[::-1]) / height
    points = np.array([(0, 0), (0, 1), (1, 0)])
    sources = glyph.frame.in_picture(origin + points) - [each.start for each in glyph.box]
    matrix = cv2.getAffineTransform(np.float32(sources[:, ::-1]), np.float32(height * points[:, ::-1]))
    return cv2.warpAffine(cv2.blur(255 * as_bytes(glyph.mask), (3, 3)), matrix, (side, side))


@cache
def real_hands(height: int, corner: tuple[int, int], side: int) -> list[dict[str, list[Array]]]:
    """Return each scribe's examples by character, as squares from 0 to 255."""
    hands = []
    for frames in json.loads(Path(__file__).with_name("transcribed.json").read_text(encoding="utf-8"))["hands"]:
        examples = defaultdict(list)
        for name, lines in frames.items():
            result = mtem.Annotation(mtem.read_fragment(DATA / "frames" / name)).result
            block = block_of(whole(result.ink.shape), result.ink, result.parchment)
            for glyph in LetterReader([block]).lettering(LetterDecisions(text="\n".join(lines))).inked:
                if (square := _levelled(glyph, height, corner, side)).sum() > 255 * _LEAST_INK * height**2:
                    examples[glyph.character].append(square)
        hands.append(dict(examples))
    return hands
