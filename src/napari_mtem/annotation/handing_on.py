"""What saved work has taught goes on to the next picture of its folder. Work that was discarded leaves no trace."""

import contextlib
from collections.abc import Iterable
from pathlib import Path

from napari_mtem.core.methods.teaching.model import Model
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.files import stamp_of
from napari_mtem.io.stored.annotation_file import read_teaching

_LATEST = 12  # files; each holds what it was handed too


def taught_by(annotations: Iterable[Path]) -> Model | None:
    stamps = {path: stamp for path in annotations if (stamp := stamp_of(path))}
    model = None
    for path in sorted(stamps, key=lambda path: -stamps[path][1])[:_LATEST]:
        with contextlib.suppress(MtemError):  # opening that file will say what is wrong
            found = read_teaching(path)
            model = model.before(found) if model else found
    return model
