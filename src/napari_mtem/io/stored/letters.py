"""The letters that were found, as two members of an annotation: a list in JSON, and the bits of their masks.

The bits are those of the ink that the letters were found in, and then those of each letter. Each mask covers its box
row by row, and each row is padded to whole bytes. A box is `[top, left, bottom, right]`.
"""

import io
from typing import Any, NamedTuple

import numpy as np
from pydantic import NonNegativeInt, PositiveFloat

from napari_mtem.core.letters.decisions import LetterDecisions
from napari_mtem.core.letters.frame import Frame
from napari_mtem.core.letters.keeping import FoundLetters
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.arrays import Box, Shape
from napari_mtem.core.values.packed import PackedMask
from napari_mtem.core.values.settings import Value

_Edges = tuple[NonNegativeInt, NonNegativeInt, NonNegativeInt, NonNegativeInt]
_Row = tuple[float, float, float]


class _StoredFrame(NamedTuple):
    turn: float
    height: PositiveFloat
    matrix: tuple[_Row, _Row]


class _StoredGlyph(Value):
    line: NonNegativeInt
    rank: NonNegativeInt
    word: NonNegativeInt
    character: str | None
    box: _Edges
    confidence: float
    is_contradicted: bool
    frame: NonNegativeInt | None  # a place in `frames`
    middle: float
    block: NonNegativeInt
    column: NonNegativeInt


class _StoredLetters(Value):
    decisions: LetterDecisions  # that they were found with
    ink_box: _Edges
    frames: list[_StoredFrame]
    signs: list[_StoredGlyph]
    untranscribed: list[_StoredGlyph]
    is_guess: bool
    is_right_to_left: bool


_OF_LETTERING = ("is_guess", "is_right_to_left")


def _edges(box: Box) -> tuple[int, int, int, int]:
    rows, columns = box
    return int(rows.start), int(columns.start), int(rows.stop), int(columns.stop)


def encode_letters(found: FoundLetters) -> tuple[bytes, bytes]:
    """Return the list and the bits."""
    glyphs = [*found.lettering.signs, *found.lettering.untranscribed]
    frames = dict.fromkeys(glyph.frame for glyph in glyphs if glyph.frame)
    places: dict[Frame | None, int] = {frame: place for place, frame in enumerate(frames)}

    def described(glyph: Glyph) -> dict[str, Any]:
        fields = {name: getattr(glyph, name) for name in _StoredGlyph.model_fields}
        return {**fields, "box": _edges(glyph.box), "frame": places.get(glyph.frame)}

    stored = _StoredLetters.model_validate(
        {
            "decisions": found.decisions,
            "ink_box": _edges(found.ink.box),
            "frames": [(frame.turn, frame.height, frame.matrix.tolist()) for frame in frames],
            "signs": [described(glyph) for glyph in found.lettering.signs],
            "untranscribed": [described(glyph) for glyph in found.lettering.untranscribed],
            **{name: getattr(found.lettering, name) for name in _OF_LETTERING},
        }
    )
    masks = [found.ink, *(PackedMask.of(glyph.box, glyph.mask) for glyph in glyphs)]
    return stored.model_dump_json().encode(), b"".join(mask.bits for mask in masks)


def decode_letters(listed: bytes, bits: bytes, shape: Shape) -> FoundLetters:
    """Return the letters of a picture of some shape. Members that do not fit together raise a `ValueError`."""
    stored = _StoredLetters.model_validate_json(listed)
    stream = io.BytesIO(bits)

    def next_mask(edges: tuple[int, int, int, int]) -> PackedMask:
        top, left, bottom, right = edges
        box = slice(top, bottom), slice(left, right)
        if not (top <= bottom <= shape[0] and left <= right <= shape[1]):
            raise ValueError("a letter lies outside the picture")
        content = stream.read(PackedMask.bytes_for(box))
        if len(content) < PackedMask.bytes_for(box):
            raise ValueError("the ink of some letters is missing")
        return PackedMask(box, content)

    ink = next_mask(stored.ink_box)
    frames = [Frame(turn, height, np.array(matrix)) for turn, height, matrix in stored.frames]
    glyphs = []
    for each in (*stored.signs, *stored.untranscribed):
        packed = next_mask(each.box)
        frame = None if each.frame is None else frames[each.frame]
        fields: dict[str, Any] = {**dict(each), "box": packed.box, "mask": packed[packed.box], "frame": frame}
        glyphs.append(Glyph(**fields))
    lettering = Lettering(
        signs=glyphs[: len(stored.signs)],
        text=parse(stored.decisions.text),
        untranscribed=glyphs[len(stored.signs) :],
        **{name: getattr(stored, name) for name in _OF_LETTERING},
    )
    return FoundLetters(lettering, ink, stored.decisions)
