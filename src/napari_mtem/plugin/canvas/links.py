"""Ties from a layer to our own objects, through its metadata.

A duplicate of one of our layers belongs to the user. napari gives it our metadata, which is taken away here.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.corrections import Corrections
from napari_mtem.core.values.segmentation import INK

_PREFIX = "mtem_"


class Link:
    def __init__(self, target: Any) -> None:
        self.target = target

    def __deepcopy__(self, memo: Any) -> "Link":
        return Link(None)


def links(**targets: Any) -> dict[str, Link]:
    return {_PREFIX + key: Link(target) for key, target in targets.items()}


def linked(metadata: dict[str, Any], key: str) -> Any:
    link = metadata.get(_PREFIX + key)
    return link.target if isinstance(link, Link) else None


def hand_to_user(layer: Any, key: str | None, state: Snapshot) -> None:
    """Make a duplicated layer the user's own. `key` is the original's role; a copy of the result can be exported."""
    kept = {name: value for name, value in layer.metadata.items() if not isinstance(value, Link)}
    layer.metadata = {**kept, **(links(copy=(key, state)) if key in ("result", "S_I", "S_P") else {})}
    layer.locked = False


def state_of_copy(data: Any, attributes: dict[str, Any]) -> Snapshot | None:
    """Return the fragment as it was when the layer was copied, with the copy's pixels for its masks."""
    origin = linked(attributes.get("metadata", {}), "copy")
    if origin is None or np.shape(data) != origin[1].shape:
        return None
    key, state = origin
    values = np.asarray(data)
    if key == "result":
        ink = values >= INK
    elif key == "S_I":
        ink = values > 0
    else:
        ink = state.mask("S_I") & (values > 0)
    parchment = state.mask("S_P") | ink if key == "S_I" else values > 0
    corrections = Corrections(imported={"S_I": ink, "S_P": parchment})
    decisions = replace(state.decisions, corrections=corrections, numbering=None, done=False)
    return replace(state, decisions=decisions, letter_cache=state.letter_cache.fork())
