"""What a search for fragments has found, as a table and as a page of pictures side by side."""

import base64
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2

from napari_mtem.core.values.arrays import Array
from napari_mtem.io.exports.markup import escaped
from napari_mtem.io.exports.writing import Destination, Leave, Outcome
from napari_mtem.io.files import as_csv, relative_path

TABLE = "matches.csv"
PAGE = "matches.html"
_COLUMNS = (
    "fragment",
    "plate",
    "match",
    "strength",
    "by",
    "mirrored",
    "x",
    "y",
    "turn_degrees",
    "fragment_file",
    "plate_file",
)
_MOST_SHOWN = 8  # of one fragment's sure matches, and of its possible ones
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>Matches</title><style>
body { font: 11pt sans-serif; margin: 8mm } figure { margin: 0 0 5mm; break-inside: avoid } img { max-width: 48% }
</style></head><body><p>The fragment is on the left. The other picture is turned and scaled to suit it.</p>"""


class PlateMatch(NamedTuple):
    fragment: str
    fragment_file: Path | None
    plate: str
    plate_file: Path
    strength: float  # from 1 it is sure
    by: str
    is_mirrored: bool
    x: int  # of the fragment's middle on the plate
    y: int
    turn: int  # clockwise, in degrees
    pictures: Callable[[], tuple[Array, Array]]

    @property
    def kind(self) -> str:
        return "sure" if self.strength >= 1 else "possible"


def _figure(found: PlateMatch) -> Iterator[str]:
    yield "<figure>"
    for picture in found.pictures():
        content = base64.b64encode(cv2.imencode(".jpg", picture)[1].tobytes()).decode()
        yield f'<img alt="" src="data:image/jpeg;base64,{content}">'
    mirrored = " The fragment is shown mirrored." if found.is_mirrored else ""
    yield f"<figcaption><bdi>{escaped(found.plate)}</bdi>, at x {found.x}, y {found.y}, by its {found.by}.{mirrored}"
    yield "</figcaption></figure>"


def _page(names: Sequence[str], matches: Sequence[PlateMatch]) -> Iterator[str]:
    yield _HEAD
    for name in dict.fromkeys(names):
        yield f"<h1><bdi>{escaped(name)}</bdi></h1>"
        for kind in ("sure", "possible"):
            own = [each for each in matches if (each.fragment, each.kind) == (name, kind)]
            more = f"; the best {_MOST_SHOWN} are shown" if len(own) > _MOST_SHOWN else ""
            yield f"<h2>{kind.capitalize()} matches: {len(own) or 'none'}{more}</h2>"
            yield from (part for each in own[:_MOST_SHOWN] for part in _figure(each))
    yield "</body></html>\n"


def check_way_for_matches(folder: Path, replaces: Leave) -> None:
    """Raise an error if the table or the page could not be written, before a search is spent on them."""
    for name in (TABLE, PAGE):
        Destination(folder, TABLE, replaces).check_way(folder / name)


def write_matches(folder: Path, names: Sequence[str], matches: Sequence[PlateMatch], replaces: Leave) -> Outcome:
    """Write the table and the page. `names` are of all the fragments that were searched for."""
    rows = (
        [
            *(
                each.fragment,
                each.plate,
                each.kind,
                round(each.strength, 2),
                each.by,
                "yes" if each.is_mirrored else "no",
            ),
            *(each.x, each.y, each.turn),
            *(file and relative_path(file, folder) for file in (each.fragment_file, each.plate_file)),
        ]
        for each in matches
    )
    files = {folder / TABLE: as_csv(_COLUMNS, rows), folder / PAGE: "\n".join(_page(names, matches)).encode()}
    return Destination(folder, TABLE, replaces).write({"matches": files})
