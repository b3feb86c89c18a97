"""Throughput and memory of `mtem segment`, and the time of `mtem --help`."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from common import report, seconds, support

from napari_mtem.io.images.encoding import encode_png

MTEM = [sys.executable, "-m", "napari_mtem"]
ONE_THREAD = dict.fromkeys(("OPENCV_FOR_THREADS_NUM", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")


def run(count: int, workers: int, environment: dict[str, str]) -> tuple[float, float]:
    """Seconds, and the peak in GB of all its processes together, on copies of the ten fragments."""
    with tempfile.TemporaryDirectory() as folder:
        for copy in range(count // len(support.NAMES)):
            shutil.copytree(support.QSD / "multispectral_images", Path(folder, "in", f"plate{copy}"))
        command = [*MTEM, "segment", f"{folder}/in", "-o", f"{folder}/out", "--workers", str(workers)]
        start, peak = time.perf_counter(), 0
        quiet = subprocess.DEVNULL
        process = psutil.Popen(command, env={**os.environ, **environment}, stdout=quiet, stderr=quiet)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]))
            time.sleep(0.05)
        assert process.returncode == 0
        return time.perf_counter() - start, peak / 1e9


def in_one_folder(count: int) -> float:
    """Seconds for that many small pictures, by a method that costs next to nothing."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").mkdir()
        content = encode_png(support.infrared_picture()[:96, :96])
        for number in range(count):
            Path(folder, "in", f"leaf{number}x.png").write_bytes(content)
        command = [*MTEM, "segment", f"{folder}/in", "-o", f"{folder}/out", "--method", "otsu"]
        return seconds(lambda: subprocess.run(command, capture_output=True, check=True))


if __name__ == "__main__":
    report("5,000 small pictures in one folder, over 500", in_one_folder(5000) / in_one_folder(500), at_most=10)
    helps = (seconds(lambda: subprocess.run([*MTEM, "--help"], capture_output=True, check=True)) for _ in range(5))
    report("mtem --help, slowest of 5 (s)", max(helps), at_most=0.5)
    serial, few, many = run(200, 1, ONE_THREAD), run(20, 2, {}), run(200, 2, {})
    report("200 fragments, one single-threaded worker (s)", serial[0])
    report("200 fragments, two workers (s)", many[0])
    report("throughput of two workers over one", serial[0] / many[0], at_least=1.6)
    report("peak memory, 20 fragments (GB)", few[1])
    report("peak memory, 200 fragments (GB)", many[1])
