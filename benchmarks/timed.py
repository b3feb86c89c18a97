"""Times `segment` through the public interface alone, so that it runs on any release. speed.py calls it.

python timed.py METHOD FOLDER_OF_BANDS NAME...    prints each fragment's best time
"""

import json
import sys
import time
import warnings
from pathlib import Path

import napari_mtem as mtem


def best_of_three(method: str, path: Path) -> float:
    fragment, times = mtem.read_fragment(path), []
    for _ in range(3):
        start = time.perf_counter()
        mtem.segment(fragment.first, fragment.last, method)
        times.append(time.perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mtem.MtemWarning)
    method, folder, *names = sys.argv[1:]
    print(json.dumps([best_of_three(method, Path(folder, f"{name}_001.tif")) for name in names]))
