"""Finding the picture of saved work after both were renamed or copied together."""

import contextlib
import glob
from pathlib import Path

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.discovery import candidate_of
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.images.pictures import is_image
from napari_mtem.io.names import file_stem, folded
from napari_mtem.io.stored.sources import Sources


def renamed_fragment(saved: Path, stored_name: str, sources: Sources) -> Fragment | None:
    """Return the annotated picture if it now lies beside the `.mtem` file under that file's new name."""
    if sources.embedded or folded(saved.stem) == folded(file_stem(stored_name)):
        return None
    for path in filter(is_image, sorted(saved.parent.glob(f"{glob.escape(saved.stem)}[!0-9A-Za-z]*"))):
        with contextlib.suppress(MtemError):
            if folded(file_stem((candidate := candidate_of(path)).name)) == folded(saved.stem):
                return sources.open_in(candidate)
    return None
