"""The order in which pieces are numbered: in rows from the top, and each row from the left."""

from collections.abc import Iterator, Sequence

import numpy as np

from napari_mtem.core.values.arrays import Array, Box, BoxIndex


def in_rows(boxes: Sequence[Box], centres: Array) -> Iterator[int]:
    """Yield places in a list of boxes, whose things have these (column, row) centres.

    A row holds those whose centre is level with its highest one.
    """
    if not boxes:
        return
    index, (columns, levels) = BoxIndex(boxes), centres.T
    usual, left = float(np.median(index.bottoms - index.tops)), np.argsort(levels, kind="stable")
    while len(left):
        level, tops = levels[left[0]], index.tops[left]
        is_taken = (levels[left] <= max(index.bottoms[left[0]], level + usual * 0.6)) | (tops < level - usual / 4)
        row = left[is_taken][np.argsort(columns[left[is_taken]], kind="stable")]
        # A tall one stands between two neighbours of the row, and reaches above the centres of both.
        after = np.searchsorted(columns[row], columns[left])
        beside = levels[row[np.clip([after - 1, after], 0, len(row) - 1)]].min(axis=0)
        is_taken |= (after > 0) & (after < len(row)) & (tops < beside)
        yield from left[is_taken][np.lexsort((left[is_taken], columns[left[is_taken]]))].tolist()
        left = left[~is_taken]
