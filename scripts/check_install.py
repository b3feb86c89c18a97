"""Install from the built wheel, or from this repository's git URL, in a clean environment, and use it there.

python scripts/check_install.py [--git] [--python PYTHON] [--qt pyqt6|pyside6]
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from environment import ROOT

USE_IT = """
import time, napari, tifffile
from qtpy import API_NAME
from qtpy.QtWidgets import QApplication

viewer = napari.Viewer()
bands = viewer.open_sample("napari-mtem", "synthetic")[-1]
tifffile.imwrite("sample.tif", bands.data.compute())
viewer.window.add_plugin_dock_widget("napari-mtem", "Panel")
deadline = time.monotonic() + 120
while not viewer.layers["S_I"].data.any():
    assert time.monotonic() < deadline, "the sample was not segmented"
    QApplication.processEvents()
    time.sleep(0.02)
viewer.close()
print("napari found the plugin and segmented the sample with", API_NAME)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true")
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--qt", choices=["pyqt6", "pyside6"], default="pyqt6")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        place = Path(folder)

        def run(*command: str | Path) -> None:
            environment = {**os.environ, "NAPARI_MTEM_HOME": str(place / "home")}
            subprocess.run([str(part) for part in command], cwd=place, env=environment, check=True)

        source = f"git+{ROOT.as_uri()}".replace(":///", "://localhost/")  # older pip insists on a host
        if not arguments.git:
            run(sys.executable, "-m", "build", "--quiet", "--outdir", place, ROOT)  # the wheel, from the sdist
            source = next(place.glob("*.whl")).as_uri()
        wanted = [f"napari-mtem[app] @ {source}"]
        if arguments.qt != "pyqt6":
            wanted = [f"napari-mtem @ {source}", f"napari[{arguments.qt}]"]
        run(arguments.python, "-m", "venv", "clean")
        programs = place / "clean" / ("Scripts" if os.name == "nt" else "bin")
        run(programs / "python", "-m", "pip", "install", "--quiet", *wanted)
        run(*(["xvfb-run", "-a"] if shutil.which("xvfb-run") else []), programs / "python", "-c", USE_IT)
        run(programs / "mtem", "segment", "sample.tif", "-o", "adaptive")
        run(programs / "mtem", "segment", "sample.tif", "-o", "paper", "--profile", "qsd")
        run(programs / "mtem", "evaluate", "adaptive", "--truth", "paper", "--strict")


if __name__ == "__main__":
    main()
