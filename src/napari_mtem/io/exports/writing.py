"""Writing an export: all of it or nothing, over other results only with leave, and over a photograph never."""

import contextlib
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.passing_over import is_by_product
from napari_mtem.io.exports.incomplete import Notices
from napari_mtem.io.exports.layered import is_our_open_raster
from napari_mtem.io.files import Replacement, SourceError, is_source, patiently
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


def write_all(name: str, contents: dict[Path, bytes], overwrite: bool, earlier: Iterable[Path] = ()) -> list[Path]:
    """Write a fragment's export, and return its files. All are on the disk before the first one replaces anything.

    What is there already, with the same content, is left as it is. Files of an `earlier` export that are no part of
    this one are removed.
    """
    names = {(path.parent, composed(path.name)) for path in contents}
    stale = [path for path in earlier if (path.parent, composed(path.name)) not in names and not is_source(path)]
    to_write, in_the_way = {}, list(stale)
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() == content:
            continue
        if path.is_file() and path.suffix.lower() == ".ora" and not is_our_open_raster(path):
            raise MtemError(
                f"{path}: it was edited or made in another program, and such a file is never replaced. "
                "Rename it, or choose another folder."
            )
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
    notices = Notices(name, [*contents, *stale])
    with contextlib.ExitStack() as stack:
        replacements = []
        # Tables and layered files go first: another program may hold them open, and nothing is changed by then.
        for path in sorted(to_write, key=lambda path: path.suffix in (".png", ".tif")):
            replacements.append(replacement := Replacement(path))
            stack.callback(replacement.drop)
            with replacement.writing() as file:
                file.write(to_write[path])
        _change_all([*(each.put_in_place for each in replacements), *(partial(_remove, p) for p in stale)], notices)
    return list(contents)


def _remove(path: Path) -> None:
    try:
        patiently(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise MtemError(f"{path}: it is of an earlier export, and could not be removed ({error.strerror}).") from None


def _change_all(changes: list[Callable[[], None]], notices: Notices) -> None:
    """Make the quick changes that turn one export into the next, under a notice in case they are cut short."""
    done = 0
    try:
        if len(changes) > 1:
            notices.put_up()
        for change in changes:
            change()
            done += 1
    except MtemError as error:
        if done:
            raise MtemError(
                f"The export is incomplete: its folder holds new files beside old ones, and a notice that says so. "
                f"Export again once this is mended. {error}"
            ) from error
        with contextlib.suppress(MtemError):
            notices.restore()
        raise
    notices.take_down()
