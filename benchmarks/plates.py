"""Old plates that no network has seen: the pieces and the scales that are found, and the time to exported pieces."""

import tempfile
from pathlib import Path

import numpy as np
from common import print_table, report, seconds, support
from measures import count_pieces, plate_boxes
from speed import alone

import napari_mtem as mtem

PLATES = sorted([*support.PLATES.glob("*.jpg"), *support.PLATES.glob("more/*.jpg")])


def to_pieces(path: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return seconds(lambda: mtem.Annotation(mtem.read_fragment(path)).export(folder, ["pieces"]))


def main() -> None:
    for name in support.PLATES_PPI:
        taken, peak = alone(to_pieces, support.PLATES / name)
        report(f"{name}, file to pieces (s)", taken, at_most=15)
        report(f"{name}, peak memory (GB)", peak, at_most=2)
    boxes = plate_boxes()
    counted = {path.stem: count_pieces(path, boxes.get(path, ())) for path in PLATES}
    print_table(["Boxes found", "Boxes", "Pieces", "Largest piece's share"], counted, "{:.3g}")
    found, drawn, _, shares = np.transpose(list(counted.values()))
    report("boxes found (%)", 100 * found.sum() / drawn.sum(), at_least=97)
    report("plates that become one page", np.count_nonzero(shares > 0.55), at_most=0)
    scales = {path.name: mtem.read_fragment(path).picture.scale for path in PLATES}
    report("rulers read (%)", 100 * np.mean([bool(scale) for scale in scales.values()]), at_least=90)
    for name, true_ppi in support.PLATES_PPI.items():
        report(f"{name}, error of the scale (%)", 100 * abs(scales[name].ppi / true_ppi - 1), at_most=2)


if __name__ == "__main__":
    main()
