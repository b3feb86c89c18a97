"""Old plates, each in a process of its own: from the file to its exported pieces, and the scale that is found."""

import tempfile
from pathlib import Path

from common import report, seconds, support
from speed import alone

import napari_mtem as mtem
from napari_mtem.core.picture.ruler import ruler_ppi


def to_pieces(path: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return seconds(lambda: mtem.Annotation(mtem.read_fragment(path)).export(folder, ["pieces"]))


if __name__ == "__main__":
    for name in support.PLATES_PPI:
        taken, peak = alone(to_pieces, support.PLATES / name)
        report(f"{name}, file to pieces (s)", taken, at_most=15)
        report(f"{name}, peak memory (GB)", peak, at_most=2)
    for name, true_ppi in support.PLATES_PPI.items():
        found = ruler_ppi(mtem.read_fragment(support.PLATES / name).last) or 0
        report(f"{name}, error of the scale (%)", 100 * abs(found / true_ppi - 1), at_most=2)
