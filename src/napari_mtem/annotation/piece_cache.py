"""The pieces that follow from an annotation's masks, kept until those masks change."""

from typing import NamedTuple

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.corrections import VERIFIED, Edits
from napari_mtem.core.pieces.finding import Pieces
from napari_mtem.core.pieces.numbering import Numbering
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.same import Same


class PiecesKey(NamedTuple):
    """All that the pieces follow from. Its members compare by identity."""

    computed: Boxed
    imported: Same
    edits: Edits
    numbering: Numbering | None
    verified: Edits


class PieceCache:
    def __init__(self) -> None:
        self.last: Pieces | None = None  # they may be a little behind the masks
        self._key: PiecesKey | None = None
        self._equivalent: dict[PiecesKey, PiecesKey] = {}  # a key after verifying, and the one before

    def key_of(self, state: Snapshot) -> PiecesKey:
        edits = state.decisions.corrections
        numbering = state.decisions.numbering
        key = PiecesKey(state.computed["S_P"], Same(edits.imported), edits["S_P"], numbering, edits[VERIFIED])
        return self._equivalent.get(key, key)

    def is_current(self, state: Snapshot) -> bool:
        return self._key == self.key_of(state)

    def of(self, state: Snapshot) -> Pieces:
        """Return a state's pieces, finding them if those at hand are stale."""
        if not self.is_current(state):
            self.keep(self.key_of(state), state.pieces())
        assert self.last is not None
        return self.last

    def keep(self, key: PiecesKey, pieces: Pieces) -> None:
        """Take pieces that were found elsewhere, such as on another thread."""
        self.last = pieces
        self._key = key

    def note_verifying(self, state: Snapshot, verified: Edits) -> None:
        """Spare a new search after a state's pixels are verified as they are."""
        key = self.key_of(state)
        self._equivalent = {key._replace(verified=verified): key}

    def numbering_seen(self, state: Snapshot, has_masks: bool) -> Numbering | None:
        """Return the numbers that the user may have seen, which the next correction must not move."""
        if self.last and self.is_current(state):
            return self.last.numbering
        return state.decisions.numbering or (self.of(state).numbering if has_masks else None)
