"""Masks and edits as bytes, in which empty parts of the frame take neither room nor time.

Both begin with a table: its number of rows and then its cells, all as little-endian 32-bit numbers.

- A mask has a row `top, left, bottom, right` for each of its boxes. The bits of each box follow, with each row padded
  to whole bytes.
- Edits have a row `row, column, content` for each tile. The different contents follow, at a byte for each pixel.

Bytes that do not fit together raise a `ValueError`.
"""

import numpy as np

from napari_mtem.core.editing.corrections import NO_EDITS, TILE, Edits
from napari_mtem.core.values.arrays import Array, Shape
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.packed import PackedMask


def _table(rows: list[tuple[int, ...]]) -> bytes:
    return np.array([len(rows), *(cell for row in rows for cell in row)], "<u4").tobytes()


def _table_in(content: bytes, columns: int) -> tuple[Array, int]:
    """Return the table, and where it ends."""
    count = int(np.frombuffer(content, "<u4", 1)[0])
    table = np.frombuffer(content, "<u4", count * columns, 4).reshape(count, columns)
    return table.astype(int), 4 + table.nbytes


def pack_mask(mask: Boxed) -> bytes:
    edges = [(rows.start, columns.start, rows.stop, columns.stop) for (rows, columns), _ in mask.parts]
    return b"".join([_table(list(edges)), *(PackedMask.of(box, pixels).bits for box, pixels in mask.parts)])


def unpack_mask(content: bytes, shape: Shape) -> Boxed:
    table, start = _table_in(content, 4)
    sizes = table[:, 2:] - table[:, :2]
    if (sizes <= 0).any() or (table[:, 2:] > shape).any() or sizes.prod(axis=1).sum() > shape[0] * shape[1]:
        raise ValueError("a mask is not of the fragment's size")
    parts = []
    for top, left, bottom, right in table.tolist():
        box = slice(top, bottom), slice(left, right)
        bits = np.frombuffer(content, np.uint8, PackedMask.bytes_for(box), start).reshape(bottom - top, -1)
        parts.append((box, np.unpackbits(bits, axis=1, count=right - left).view(bool)))
        parts[-1][1].flags.writeable = False
        start += bits.size
    return Boxed(shape, tuple(parts))


def pack_edits(edits: Edits) -> bytes:
    contents: dict[bytes, int] = {}
    rows: list[tuple[int, ...]] = []
    for key, tile in sorted(edits.tiles.items()):
        rows.append((*key, contents.setdefault(tile.tobytes(), len(contents))))
    return b"".join([_table(rows), *contents])


def unpack_edits(content: bytes, shape: Shape, highest: int) -> Edits:
    table, start = _table_in(content, 3)
    contents = np.frombuffer(content, np.uint8, offset=start).reshape(-1, TILE, TILE)
    if (table[:, :2] * TILE >= shape).any() or (table[:, 2] >= len(contents)).any():
        raise ValueError("some corrections lie outside the picture")
    if contents.max(initial=0) > highest:
        raise ValueError("some corrections hold unknown values")
    return NO_EDITS.with_tiles({(row, column): contents[place] for row, column, place in table.tolist()})
