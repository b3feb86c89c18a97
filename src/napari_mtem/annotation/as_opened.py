"""The masks that a file held."""

from collections.abc import Mapping

import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.arrays import Array, Mask


class AsOpened:
    """Another release's network may have made them. So when undo leads back to them, they cannot be computed again."""

    def __init__(self, state: Snapshot) -> None:
        self.key, self.adjustment, self._width = state.recipe.key(Stage.FINAL), state.adjustment, state.shape[1]
        self._masks: Mapping[str, Array] = state.computed
        self._is_packed = False

    def put_away(self) -> None:
        """In an eighth of the memory, once others have taken their place."""
        if not self._is_packed:
            self._masks, self._is_packed = {k: np.packbits(mask, axis=1) for k, mask in self._masks.items()}, True

    def masks(self) -> Mapping[str, Mask]:
        if not self._is_packed:
            return self._masks
        return {k: np.unpackbits(bits, axis=1, count=self._width).view(bool) for k, bits in self._masks.items()}
