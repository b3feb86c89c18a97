"""Both methods beside the first release, in one run; then whole frames, each in a process of its own."""

import json
import multiprocessing
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common import report, seconds, support, tiled

import napari_mtem as mtem
from training import ROOT

FIRST_RELEASE = "5537200"
ROUNDS = 3


def time_ten(source: Path, method: str) -> list[float]:
    command = [
        sys.executable,
        ROOT / "benchmarks/timed.py",
        method,
        support.QSD / "multispectral_images",
        *support.NAMES,
    ]
    return json.loads(subprocess.check_output(command, env={**os.environ, "PYTHONPATH": str(source)}))


def beside_the_first_release(folder: Path) -> None:
    subprocess.run(["git", "archive", "-o", folder / "old.tar", FIRST_RELEASE, "src"], cwd=ROOT, check=True)
    with tarfile.open(folder / "old.tar") as archive:
        archive.extractall(folder, filter="data")
    is_small = np.array([support.real(name).ink.size < 1e6 for name in support.NAMES])
    for method, target in (("paper", 0.5), ("adaptive", 1)):
        rounds = [[time_ten(place / "src", method) for place in (folder, ROOT)] for _ in range(ROUNDS)]
        old, new = np.min(rounds, axis=0)
        report(f"{method}, the ten fragments (s)", new.sum())
        report(f"{method}, the ten, over {FIRST_RELEASE}", new.sum() / old.sum(), at_most=target)
        report(
            f"{method}, the four under 1 MP, over {FIRST_RELEASE}",
            new[is_small].sum() / old[is_small].sum(),
            at_most=target,
        )


def real_frame(path: Path) -> float:
    return seconds(lambda: mtem.Annotation(mtem.read_fragment(path)).result)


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
    return measure(argument), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def alone(measure: Callable[..., float], argument: object) -> tuple[float, float]:
    """Seconds, and the process's peak in GB."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(with_peak, (measure, argument))


if __name__ == "__main__":
    # First, while this process is small: a child's peak starts from its parent's.
    times, peaks = np.transpose([alone(real_frame, path) for path in sorted(support.FRAMES.glob("*.jpg"))])
    report("real frame, file to masks, median (s)", np.median(times))
    report("real frame, file to masks, slowest (s)", times.max(), at_most=3)
    report("real frame, highest peak memory (GB)", peaks.max(), at_most=1.5)
    for title, measure, argument in (
        ("paper", filled_frame, "paper"),
        ("adaptive", filled_frame, "adaptive"),
        ("taught, 12 bands", taught_frame, 12),
    ):
        taken, peak = alone(measure, argument)
        report(f"39 MP filled with fragments, {title} (s)", taken)
        report(f"39 MP filled with fragments, {title}, peak memory (GB)", peak, at_most=4)
    with tempfile.TemporaryDirectory() as temporary:
        beside_the_first_release(Path(temporary))
