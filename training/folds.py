"""Networks that have not seen a fragment, as `python -m training --fold` writes them."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from napari_mtem.core.networks import network
from napari_mtem.core.values.errors import MtemError


def fold_of(folds: Path, name: str) -> Path:
    for note in sorted(folds.glob("fold_*.json")):
        if name in json.loads(note.read_text(encoding="utf-8"))["held_out"]:
            return note.with_suffix(".onnx")
    raise MtemError(f"{folds}: no network there has left out {name}. Train every fold.")


@contextmanager
def held_out(folds: Path, name: str) -> Iterator[None]:
    unseen, shipped = network.Network(fold_of(folds, name).read_bytes()), network.shipped
    network.shipped = lambda: unseen  # type: ignore[assignment]
    try:
        yield
    finally:
        network.shipped = shipped
