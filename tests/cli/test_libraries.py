"""A library fails to load as it does on Windows, in a process that has loaded nothing yet."""

import subprocess
import sys

import pytest

SCRIPT = """
import os, sys
os.environ["DISPLAY"] = "none"
class Windows:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            raise ImportError(f"DLL load failed while importing {name}", name=name)
        if name == "napari":
            sys.exit("in time" if "onnxruntime" in sys.modules else "too late")
sys.meta_path.insert(0, Windows())
sys.modules[sys.argv[2]] = os  # any module will do
from napari_mtem.cli import main
main(sys.argv[3:])
"""


def messages_of(failing, loaded, *command):
    run = subprocess.run([sys.executable, "-c", SCRIPT, failing, loaded, *command], capture_output=True, text=True)
    assert run.returncode == 1 and "Traceback" not in run.stderr
    return " ".join(run.stderr.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("failing", "loaded", "remedy"),
    [
        ("onnxruntime", "PyQt5.QtCore", "replace PyQt5 with PyQt6"),
        ("maxflow", "nothing", "Visual C++ Redistributable"),
        ("cv2", "nothing", "Visual C++ Redistributable"),
    ],
)
def test_the_remedy_is_named(band_file, tmp_path, failing, loaded, remedy):
    messages = messages_of(failing, loaded, "segment", band_file, "-o", tmp_path / "out")
    assert remedy in messages and failing in messages


def test_the_window_loads_the_networks_runtime_before_qt():
    assert messages_of("nothing", "PyQt5", "view") == "in time"
