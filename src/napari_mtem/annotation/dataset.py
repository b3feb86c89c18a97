"""A table on exported annotations, which makes a folder of their masks a data set."""

import csv
from pathlib import Path

import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.values.segmentation import label_image
from napari_mtem.io.files import reading, write_csv
from napari_mtem.io.masks import DATASET_TABLE
from napari_mtem.io.names import file_stem, natural_key

DATASET_FORMATS = ("masks", "verified", "bands")
_COLUMNS = ("name", "verified", "verified_percent", "corrected_pixels", "corrected_percent", "minutes", "method")
Row = list[str | float]


def row_on(state: Snapshot) -> Row:
    """Shares are of the fragment's own pixels. Corrected pixels are those that differ from the method's result."""
    labels = state.labels()
    area = int(np.count_nonzero(labels)) or 1
    corrected = np.count_nonzero(labels != label_image(state.computed["S_I"], state.computed["S_P"]))
    verified = np.count_nonzero(state.verified() & (labels > 0))
    return [
        file_stem(state.name),
        "yes" if state.is_all_verified else "no",
        100.0 if state.is_all_verified else np.floor(1000 * verified / area) / 10,
        int(corrected),
        round(100 * corrected / area, 2),
        round(state.seconds / 60, 1) if state.seconds or not corrected else "",  # version 1 kept no time
        state.recipe.settings.method,
    ]


def write_table(folder: Path, rows: list[Row]) -> Path:
    """With the rows of earlier exports to the same folder."""
    path, table = folder / DATASET_TABLE, dict[str, Row]()
    if path.exists():
        with reading(path, "our table", "Move it away, and export again."), path.open(encoding="utf-8-sig") as file:
            header, *earlier = csv.reader(file)
            if tuple(header) != _COLUMNS:
                raise ValueError("it has other columns")
        table = {row[0].removeprefix("'"): list(row) for row in earlier if row}
    table |= {str(row[0]).removeprefix("'"): row for row in rows}
    write_csv(path, _COLUMNS, [table[name] for name in sorted(table, key=natural_key)])
    return path
