"""Both solvers and both methods in one run; then time and memory against the frame's size."""

import multiprocessing
import resource
import warnings

import numpy as np
from common import report, seconds, support, tiled

import napari_mtem as mtem

SIZES = {4: (2000, 2000), 39: support.FRAME}


def time_ten(repeats: int, **options: str) -> float:
    pairs = [support.real(name).bands for name in support.NAMES]
    return min(seconds(lambda: [mtem.segment(b.first, b.last, **options) for b in pairs]) for _ in range(repeats))


def frame(method: str, megapixels: int) -> tuple[float, float]:
    """Seconds a megapixel at best, and the process's peak in GB."""
    warnings.simplefilter("ignore", mtem.MtemWarning)
    bands = tiled(SIZES[megapixels]).bands
    taken = min(seconds(lambda: mtem.segment(bands.first, bands.last, method)) for _ in range(3))
    return taken / bands.first.size * 1e6, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def clicks() -> None:
    reference = tiled(support.FRAME)
    work = mtem.Annotation(mtem.Fragment.from_arrays("frame", [reference.bands.first, reference.bands.last]))
    wrong = np.argwhere(work.result.ink != reference.ink)
    places = wrong[np.random.default_rng(0).choice(len(wrong), 40)]
    times = [seconds(lambda p=p: work.click(*p, "ink" if reference.ink[*p] else "parchment")) for p in places]
    report("one-click fix at 39 MP, median of 40 (ms)", 1000 * np.median(times))
    report("one-click fix at 39 MP, slowest (ms)", 1000 * max(times), at_most=150)


if __name__ == "__main__":
    # First, while this process is small: a child's peak starts from its parent's.
    for method, memory in (("paper", 2.5), ("adaptive", 4)):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            small, large = (pool.apply(frame, (method, megapixels)) for megapixels in SIZES)
        report(f"{method}, 39 MP frame (s)", large[0] * np.prod(support.FRAME) / 1e6)
        report(f"{method}, 39 MP frame, peak memory (GB)", large[1], at_most=memory)
        report(f"{method}, time a pixel at 39 MP over that at 4 MP", large[0] / small[0], at_most=1.5)
    clicks()
    fast, adaptive = time_ten(3, method="paper"), time_ten(3, method="adaptive")
    report("ten fragments, paper, fast solver (s)", fast)
    report("ten fragments, adaptive (s)", adaptive)
    report("adaptive over paper", adaptive / fast, at_most=3)
    plain = time_ten(1, method="paper", solver="whole-grid")
    report("ten fragments, paper, whole-grid solver (s)", plain)
    report("whole-grid over fast", plain / fast, at_least=20)
