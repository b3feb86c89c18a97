"""Writing an export: all of it or nothing, over other results only with leave, and over a photograph never."""

from collections.abc import Iterable
from pathlib import Path

import imagecodecs
import numpy as np

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.passing_over import is_by_product
from napari_mtem.io.files import SourceError, is_source, write_bytes
from napari_mtem.io.images.pictures import held_format, read_picture
from napari_mtem.io.names import composed


class ExistsError(MtemError):
    """Writing would replace a file that holds something else."""


def _is_a_photograph(path: Path) -> bool:
    """Whether or not it has been opened. Exported bands count, since they may be the only copy by now."""
    try:
        return bool(held_format(path)) and not is_by_product(path)
    except MtemError:
        return False


def _has_the_pixels_of(path: Path, content: bytes) -> bool:
    try:
        ours = imagecodecs.png_decode(content) if imagecodecs.png_check(content) else imagecodecs.tiff_decode(content)
        return np.array_equal(read_picture(path, as_values=True), ours, equal_nan=True)
    except (MtemError, RuntimeError, ValueError):
        return False


def write_all(contents: dict[Path, bytes], overwrite: bool, earlier: Iterable[Path] = ()) -> list[Path]:
    """What is there already, with the same content, is left as it is. Files of an `earlier` export that are no part of
    this one are removed.
    """
    names = {(path.parent, composed(path.name)) for path in contents}
    stale = [path for path in earlier if (path.parent, composed(path.name)) not in names and not is_source(path)]
    to_write, in_the_way = {}, list(stale)
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() == content:
            continue
        if path.is_file() and (is_source(path) or _is_a_photograph(path)):
            if _has_the_pixels_of(path, content):
                continue
            raise SourceError(path)
        to_write[path] = content
        in_the_way += [path] * path.is_file()
    if in_the_way and not overwrite:
        raise ExistsError(
            f"{in_the_way[0]}: it exists with other content. Choose another folder, or allow replacing it "
            "(--overwrite on the command line)."
        )
    for path, content in to_write.items():
        write_bytes(path, content)
    for path in stale:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise MtemError(
                f"{path}: it is of an earlier export, and could not be removed ({error.strerror}). Delete it."
            ) from None
    return list(contents)
