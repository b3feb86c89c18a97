"""Real frames, plates and the exact solver beside the last release; then large pictures. Each has its own process.

python benchmarks/speed.py [frames] [plates] [solver] [filled] [huge]
"""

import json
import multiprocessing
import os
import subprocess
import sys
import tarfile
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from common import report, seconds, support, tiled
from timed import peak_memory

import napari_mtem as mtem
from training import ROOT

LAST_RELEASE = "0d4057f"
ROUNDS = 3


def timed(project: Path, *arguments: object) -> list[float]:
    command = [sys.executable, ROOT / "benchmarks/timed.py", *arguments]
    return json.loads(subprocess.check_output(command, env={**os.environ, "PYTHONPATH": str(project / "src")}))


def unpack_last_release(folder: Path) -> None:
    subprocess.run(["git", "archive", "-o", folder / "old.tar", LAST_RELEASE, "src"], cwd=ROOT, check=True)
    with tarfile.open(folder / "old.tar") as archive:
        archive.extractall(folder, filter="data")


def real_frames(release: Path) -> None:
    pairs = [[timed(each, "frame", path) for each in (release, ROOT)] for path in sorted(support.FRAMES.glob("*.jpg"))]
    for title, column, pick, target in (
        ("file to masks, median (s)", 0, np.median, 0.9),
        ("file to masks, slowest (s)", 0, np.max, 1),
        ("file to mask files, median (s)", 1, np.median, 0.9),
        ("peak memory, median (GB)", 2, np.median, 1),
        ("peak memory, highest (GB)", 2, np.max, 1),
    ):
        old, new = pick(pairs, axis=0)[:, column]
        report(f"real frame, {title}", new)
        report(f"that over {LAST_RELEASE}'s", new / old, at_most=target)


def real_plates(release: Path) -> None:
    pairs = [[timed(each, "frame", support.PLATES / name) for each in (release, ROOT)] for name in support.PLATES_PPI]
    for title, (old, new) in zip(("masks", "mask files"), np.mean(pairs, axis=0).T, strict=False):
        report(f"real plate, file to {title}, mean (s)", new)
        report(f"that over {LAST_RELEASE}'s", new / old, at_most=0.7)
    report("real plate, peak memory, highest (GB)", np.max(pairs, axis=0)[1, 2])


def segment_and_save(path: Path) -> float:
    work = mtem.Annotation(mtem.read_fragment(path))
    return seconds(lambda: (work.result.ink, work.result.parchment, work.save(path.with_suffix(".mtem"))))


def reopen(path: Path) -> float:
    return seconds(lambda: mtem.Annotation.load(path.with_suffix(".mtem")).result.ink)


def huge_plate(folder: Path) -> None:
    plate = cv2.imread(str(support.PLATES / "M41410-1-E.jpg"), cv2.IMREAD_GRAYSCALE)
    cv2.imwrite(str(folder / "huge.jpg"), cv2.resize(plate, (16_500, 12_122)))
    for title, measure in (("segmented and saved", segment_and_save), ("reopened", reopen)):
        taken, peak = alone(measure, folder / "huge.jpg")
        report(f"a plate enlarged to 200 MP, {title} (s)", taken)
        report("and its peak memory (GB)", peak, at_most=3)


def solver(release: Path) -> None:
    files = [support.QSD / "multispectral_images" / f"{name}_001.tif" for name in support.NAMES]
    rounds = [[timed(each, "paper", "fast", *files) for each in (release, ROOT)] for _ in range(ROUNDS)]
    old, new = np.min(rounds, axis=0).sum(axis=1)
    report("paper, the ten fragments (s)", new)
    report(f"times as fast as {LAST_RELEASE}", old / new, at_least=0.9)
    report("times as fast as with the whole-grid solver", sum(timed(ROOT, "paper", "whole-grid", *files)) / new)


def filled_frame(method: str) -> float:
    bands = tiled(support.FRAME).bands
    return seconds(lambda: mtem.segment(bands.first, bands.last, method))


def taught_frame(bands: int) -> float:
    reference = tiled(support.FRAME)
    first, last = reference.bands.present
    planes = [
        (first * np.float32(1 - share) + last * np.float32(share)).astype(np.uint16)
        for share in np.linspace(0, 1, bands)
    ]
    work = mtem.Annotation(mtem.Fragment.from_arrays("frame", planes))
    patch = support.patch(reference.ink.shape, np.s_[600:900, 600:900])
    work.paint("S_I", patch & reference.ink)
    work.paint("S_I", patch & ~reference.ink, on=False)
    return seconds(lambda: (work.learn(), work.result))


def with_peak(measure: Callable[..., float], argument: object) -> tuple[float, float]:
    warnings.simplefilter("ignore", mtem.MtemWarning)
    return measure(argument), peak_memory()


def alone(measure: Callable[..., float], argument: object) -> tuple[float, float]:
    """Seconds, and the process's peak in GB."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(with_peak, (measure, argument))


def filled_frames() -> None:
    for title, measure, argument in (
        ("paper", filled_frame, "paper"),
        ("adaptive", filled_frame, "adaptive"),
        ("taught, 12 bands", taught_frame, 12),
    ):
        taken, peak = alone(measure, argument)
        report(f"39 MP filled with fragments, {title} (s)", taken)
        report(f"39 MP filled with fragments, {title}, peak memory (GB)", peak, at_most=4)


if __name__ == "__main__":
    parts = sys.argv[1:] or ["frames", "plates", "solver", "filled", "huge"]
    with tempfile.TemporaryDirectory() as temporary:
        unpack_last_release(Path(temporary))
        if "frames" in parts:
            real_frames(Path(temporary))
        if "plates" in parts:
            real_plates(Path(temporary))
        if "huge" in parts:
            huge_plate(Path(temporary))
        if "solver" in parts:
            solver(Path(temporary))
    if "filled" in parts:
        filled_frames()
