"""DIBCO's pages by the adaptive method, and by doxapy's iSauvola with its defaults. Run `pip install doxapy` first."""

import time
from collections.abc import Callable

import cv2
import doxapy
import numpy as np
from common import print_table, support

import napari_mtem as mtem
from napari_mtem.core.values.scores import score


def isauvola(grey: np.ndarray) -> np.ndarray:
    binary, method = np.empty_like(grey), doxapy.Binarization(doxapy.Binarization.Algorithms.ISAUVOLA)
    method.initialize(grey)
    method.to_binary(binary, {})
    return binary == 0


def measure(ink_of: Callable[[object], np.ndarray]) -> tuple[float, float, float]:
    f1s, taken = [], 0.0
    for path in sorted(support.PAGES.glob("images/*")):
        start = time.perf_counter()
        ink = ink_of(path)
        taken += time.perf_counter() - start
        f1s.append(score(ink, support.page_truth(path)).f1)
    return np.mean(f1s), min(f1s), taken / len(f1s)


if __name__ == "__main__":
    rows = {
        "adaptive": measure(lambda path: mtem.Annotation(mtem.read_fragment(path)).result.ink),
        "iSauvola": measure(lambda path: isauvola(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE))),
    }
    print_table(["Mean ink F1", "The worst", "Seconds from a file to its mask"], rows)
