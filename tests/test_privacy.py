"""Nothing leaves the computer. The probe stops before ONNX Runtime could report, so a failure sends nothing."""

import os
import subprocess
import sys

import pytest

PROBE = """
import os, sys

def watch(event, arguments):
    if event == "import" and arguments[0] == "onnxruntime":
        print("telemetry off:", os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
        if os.environ.get("ORT_DISABLE_TELEMETRY") != "1":
            os._exit(3)
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo"):
        os._exit(4)

sys.addaudithook(watch)
from napari_mtem.cli import main
main(sys.argv[1:])
"""


@pytest.mark.slow
@pytest.mark.parametrize("setting", [None, "0"])
def test_segmenting_turns_telemetry_off_in_time_and_opens_no_connection(band_file, tmp_path, setting):
    (home := tmp_path / "home").mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("ORT_", "XDG_", "CI"))}
    environment |= {"HOME": str(home)} | ({"ORT_DISABLE_TELEMETRY": setting} if setting else {})
    command = [sys.executable, "-c", PROBE, "segment", band_file, "-o", tmp_path / "out", "--workers", "1"]
    outcome = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (outcome.returncode, "telemetry off: 1" in outcome.stdout) == (0, True)
    assert not list(home.iterdir())  # no device id
