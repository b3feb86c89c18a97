"""The lines and letters that follow from an annotation's masks and its text, kept until those change."""

import copy
import hashlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.corrections import MOVED_INK
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.editing.letter_edits import corrected_lettering
from napari_mtem.core.letters.blocks import NO_BOX, Block, block_of
from napari_mtem.core.letters.keeping import FoundLetters, bearing_on_cuts, with_lines_kept
from napari_mtem.core.letters.lettering import Lettering
from napari_mtem.core.letters.reading import LetterReader
from napari_mtem.core.pieces.numbering import Piece
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.arrays import Box, Shape, overlap
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.packed import PackedMask
from napari_mtem.core.values.threads import in_threads

_Blocks = dict[bytes, Block | None]  # by a digest of the masks that each was found in
_A_GLANCE = 0.5  # the most of all the pieces, by their boxes
_REMEMBERED = 20  # sets of letters, so that undo brings back the very same ones


class LetterSource(NamedTuple):
    """What a picture's letters follow from. The masks are made only if they are needed."""

    masks_key: object  # equal keys mean equal masks
    ink: Callable[[], Boxed]
    sheets: Callable[[], list[Piece]]
    decisions: Decisions
    shape: Shape


class _Read(NamedTuple):
    masks_key: object
    blocks: _Blocks
    reader: LetterReader


class LetterCache:
    """The letters of a fragment, kept from one state to the next, and from its saved work.

    Any thread may ask it. Only pieces whose masks have changed are read again.
    """

    def __init__(self, stored: FoundLetters | None = None) -> None:
        self._stored: tuple[FoundLetters, ...] = (stored,) if stored else ()
        self._recent: tuple[FoundLetters, ...] = self._stored  # the latest first
        self._read: _Read | None = None
        self._glanced_at: _Blocks = {}
        self._ink: tuple[object, PackedMask] | None = None
        self._corrected: tuple[tuple[object, ...], Lettering] | None = None

    def fork(self) -> "LetterCache":
        """Return a cache that knows all that this one does, and whose later findings leave this one as it is."""
        return copy.copy(self)

    def has_lines_of(self, source: LetterSource) -> bool:
        return self._read is not None and self._read.masks_key == source.masks_key

    def _blocks_on(
        self, sheets: list[Piece], source: LetterSource, control: Control
    ) -> tuple[_Blocks, list[Block], list[int]]:
        """Return the writing of some sheets by their digests; and of those that have any, that and their numbers."""
        all_ink = source.ink()
        known = {**(self._read.blocks if self._read else {}), **self._glanced_at}

        def find(place: int) -> tuple[bytes, Block | None]:
            control.report("Finding the letters", place / len(sheets))
            _, box, sheet = sheets[place]
            ink = all_ink[box] & sheet
            digest = hashlib.sha256(repr(box).encode() + np.packbits([ink, sheet]).tobytes()).digest()
            return digest, known[digest] if digest in known else block_of(box, ink, sheet)

        found = in_threads(find, range(len(sheets)))
        pieces = [sheet.number for sheet, (_, block) in zip(sheets, found, strict=True) if block]
        return dict(found), [block for _, block in found if block], pieces

    def glance(self, source: LetterSource, box: Box, control: Control) -> Lettering | None:
        """Return provisional letters of the pieces in a box, unless finding all the letters is nearly as quick."""
        sheets = [] if self.has_lines_of(source) else source.sheets()
        seen = [sheet for sheet in sheets if overlap(sheet.box, box)]
        decisions = bearing_on_cuts(source.decisions.letters)
        has_one_text = any(column.piece is None for column in parse(decisions.text).columns)  # it may lie anywhere
        if has_one_text or sum(sheet.mask.size for sheet in seen) >= _A_GLANCE * sum(
            sheet.mask.size for sheet in sheets
        ):
            return None
        self._glanced_at, written, pieces = self._blocks_on(seen, source, control)
        return LetterReader(written, pieces).lettering(decisions, control)

    def reader(self, source: LetterSource, control: Control = UNWATCHED) -> LetterReader:
        """Return the lines of writing. Only pieces whose masks have changed are read again."""
        earlier = self._read
        if earlier and earlier.masks_key == source.masks_key:
            return earlier.reader
        blocks, written, pieces = self._blocks_on(source.sheets(), source, control)
        if earlier and (earlier.reader.blocks, earlier.reader.pieces) == (written, pieces):
            reader = earlier.reader
        else:
            reader = LetterReader(written, pieces)
        self._read = _Read(source.masks_key, blocks, reader)
        self._glanced_at = {}
        return reader

    def _packed_ink(self, source: LetterSource) -> PackedMask:
        known = self._ink
        if known is None or known[0] != source.masks_key:
            ink = source.ink()
            box = ink.box or NO_BOX
            known = self._ink = source.masks_key, PackedMask.of(box, ink[box])
        return known[1]

    def _known(self, source: LetterSource) -> FoundLetters | None:
        """Return letters that were found from the very same ink and decisions."""
        decisions = bearing_on_cuts(source.decisions.letters)
        for found in (*self._recent, *self._stored):
            if found.decisions == decisions and found.ink == self._packed_ink(source):
                return found
        return None

    def found(self, source: LetterSource, control: Control = UNWATCHED) -> FoundLetters:
        """Return the letters as they are cut. Lines that nothing has happened to keep those that they had."""
        recent = self._recent
        found = self._known(source)
        if found is None:
            decisions = bearing_on_cuts(source.decisions.letters)
            found = FoundLetters(
                self.reader(source, control).lettering(decisions, control), self._packed_ink(source), decisions
            )
            alike = (each for each in (*recent, *self._stored) if each.lettering.is_guess == found.lettering.is_guess)
            if earlier := next(alike, None):
                found = with_lines_kept(earlier, found)
        self._recent = (found, *(each for each in recent if each is not found))[:_REMEMBERED]
        return found

    def to_store(self, source: LetterSource) -> FoundLetters | None:
        """Return the letters for a saved file, if any have been found. They may be behind the masks and the text."""
        return self._known(source) or next(iter(self._recent), None)

    def lettering(self, source: LetterSource, control: Control = UNWATCHED) -> Lettering:
        """Return the letters of the transcription if there is one, and else those that the network reads."""
        found = self.found(source, control)
        key = found, source.decisions.letters, source.decisions.corrections[MOVED_INK]
        last = self._corrected
        if last is None or last[0] != key:
            last = self._corrected = key, corrected_lettering(found, source.decisions, source.shape)
        return last[1]
