"""The lines and letters that follow from an annotation's masks and its text, kept until those change."""

import hashlib
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.corrections import MOVED_INK, VERIFIED
from napari_mtem.core.editing.letter_edits import corrected_lettering
from napari_mtem.core.letters.blocks import Block, block_of
from napari_mtem.core.letters.lettering import Lettering
from napari_mtem.core.letters.reading import Reader
from napari_mtem.core.pieces.finding import merged
from napari_mtem.core.values.arrays import Box, Mask, components, dilate
from napari_mtem.core.values.segmentation import FINAL_LAYERS
from napari_mtem.core.values.threads import in_threads

_BREAK = 200  # pixels at the IAA's scale, some 4 mm: the widest within one fragment


class _Found(NamedTuple):
    source: Snapshot
    blocks: dict[bytes, Block | None]  # by a digest of the masks that each was found in
    reader: Reader


def _masks_key(state: Snapshot) -> tuple[object, ...]:
    edits = state.recipe.corrections
    masks = (part for layer in FINAL_LAYERS for part in (state.computed[layer], edits[layer]))
    return (*masks, edits[VERIFIED], edits.numbering, id(edits.imported))


def _sheets(state: Snapshot) -> list[tuple[Box, Mask]]:
    """Return each piece. In a frame, those close together are one fragment, whose lines run on across its breaks."""
    pieces = state.pieces().all
    if len(pieces) < 2 or not (state.fragment and state.fragment.picture.overview.is_on_stone):
        return [(piece.box, piece.mask) for piece in pieces]
    step = max(round(_BREAK * state.relative_scale / 8), 1)
    near = components(dilate(state.mask("S_P")[::step, ::step], 4), 8)
    fragments = defaultdict(list)
    for piece in pieces:
        fragments[near[*(at // step for at in piece.summit)]].append(piece)
    return [(whole.box, whole.mask) for whole in map(merged, fragments.values())]


class LetterCache:
    """The letters of a fragment, kept from one state to the next.

    Any thread may ask it. Only pieces whose masks have changed are read again.
    """

    def __init__(self) -> None:
        self._found: _Found | None = None
        self._last: tuple[tuple[object, ...], Lettering] | None = None

    def has_lines_of(self, state: Snapshot) -> bool:
        return self._found is not None and _masks_key(self._found.source) == _masks_key(state)

    def reader(self, state: Snapshot, control: Control = UNWATCHED) -> Reader:
        earlier = self._found
        if earlier and _masks_key(earlier.source) == _masks_key(state):
            return earlier.reader
        sheets, known = _sheets(state), earlier.blocks if earlier else {}

        def find(place: int) -> tuple[bytes, Block | None]:
            control.report("Finding the letters", place / len(sheets))
            box, sheet = sheets[place]
            ink = state.mask("S_I", box) & sheet
            digest = hashlib.sha256(repr(box).encode() + np.packbits([ink, sheet]).tobytes()).digest()
            return digest, known[digest] if digest in known else block_of(box, ink, sheet)

        blocks = dict(in_threads(find, range(len(sheets))))
        written = list(filter(None, blocks.values()))
        reader = earlier.reader if earlier and earlier.reader.blocks == written else Reader(written)
        self._found = _Found(state, blocks, reader)
        return reader

    def of(self, state: Snapshot, control: Control = UNWATCHED) -> Lettering:
        """Return the letters of the transcription if there is one, and else those that the network reads."""
        reader, corrections, last = self.reader(state, control), state.recipe.corrections, self._last
        key = reader, corrections.letters, corrections[MOVED_INK]
        if last is None or last[0] != key:
            last = self._last = key, corrected_lettering(reader, corrections, state.shape)
        return last[1]
