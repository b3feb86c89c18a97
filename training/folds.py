"""Networks that have not seen a fragment, as `python -m training --fold` and `training.specialists` write them."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from napari_mtem.core.editing.click_fix import layers_in
from napari_mtem.core.networks.network import Network, Networks
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.fragment import Fragment
from training import FOLDS_FOLDER


def fold_of(folds: Path, name: str) -> Path:
    for note in sorted(folds.glob("fold_*.json")):
        if name in json.loads(note.read_text(encoding="utf-8"))["held_out"]:
            return note.with_suffix(".onnx")
    raise MtemError(f"{folds}: no network there has left out {name}. Train every fold.")


@cache
def _network_in(path: Path) -> Network:
    return Network(path.read_bytes())


def held_out(name: str, folds: Path = FOLDS_FOLDER, with_click: bool = False) -> Networks:
    """Return reading networks that have not seen one of QSD's fragments, and on request such a one-click fix too."""
    fold = fold_of(folds, name)
    click = layers_in(fold.with_suffix(".clicks").read_text(encoding="utf-8")) if with_click else None
    return Networks(_network_in(fold), click, _network_in(fold.with_stem(f"{fold.stem}_two_bands")))


def unseen(name: str, bands: Sequence[Array], folds: Path = FOLDS_FOLDER, with_click: bool = False) -> Fragment:
    """Return some bands of one of QSD's fragments, to be read by networks that have not seen it."""
    return replace(Fragment.from_arrays(name, bands), networks=held_out(name, folds, with_click))
