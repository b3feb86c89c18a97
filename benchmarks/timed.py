"""Times the public interface alone, so that it runs on any release. speed.py calls it.

python timed.py frame FILE              prints the seconds to masks in memory and in files, and the peak memory in GB
python timed.py METHOD SOLVER FILE...   prints each fragment's best time
"""

import json
import sys
import tempfile
import time
import warnings
from pathlib import Path

import napari_mtem as mtem


def peak_memory() -> float:
    """Return this process's peak memory in GB."""
    # Not getrusage, whose peak a new process inherits from its parent.
    kilobytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return int(kilobytes) * 1024 / 1e9


def frame(path: str) -> list[float]:
    _ = mtem.Annotation, mtem.read_fragment  # importing is not timed
    start = time.perf_counter()
    work = mtem.Annotation(mtem.read_fragment(path))
    _ = work.result.ink, work.result.parchment
    in_memory = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as folder:
        work.export(folder)
        in_files = time.perf_counter() - start
    return [in_memory, in_files, peak_memory()]


def best_time(method: str, solver: str, path: str) -> float:
    fragment, times = mtem.read_fragment(path), []
    for _ in range(1 if solver == "whole-grid" else 3):
        start = time.perf_counter()
        mtem.segment(fragment.first, fragment.last, method, solver=solver)
        times.append(time.perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mtem.MtemWarning)
    method, option, *paths = sys.argv[1:]
    print(json.dumps(frame(option) if method == "frame" else [best_time(method, option, path) for path in paths]))
