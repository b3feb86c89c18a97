"""The masks that a file held."""

from collections.abc import Mapping

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.packed import PackedMask


class AsOpened:
    """Another release's network may have made them. So when undo leads back to them, they cannot be computed again."""

    def __init__(self, state: Snapshot) -> None:
        self.key = state.key(Stage.FINAL)
        self.adjustment = state.adjustment
        self._shape = state.shape
        self._masks = state.computed
        self._packed: dict[str, list[PackedMask]] = {}

    def put_away(self) -> None:
        """Pack the masks into an eighth of the memory, once newer ones have taken their place."""
        for layer, mask in self._masks.items():
            self._packed[layer] = [PackedMask.of(box, pixels) for box, pixels in mask.parts]
        self._masks = {}

    def masks(self) -> Mapping[str, Boxed]:
        return self._masks or {
            layer: Boxed.of_parts(self._shape, ((part.box, part[part.box]) for part in parts))
            for layer, parts in self._packed.items()
        }
