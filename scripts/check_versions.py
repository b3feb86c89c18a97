"""Run the tests that need no window and no data on the lowest versions that pyproject.toml allows, or the newest.

python scripts/check_versions.py lowest|newest [arguments for pytest]
"""

import os
import sys
import tempfile
import tomllib
from pathlib import Path

from environment import ROOT, SIDE_BY_SIDE, run

TEST_TOOLS = ("hypothesis", "pypdfium2", "pytest", "pytest-xdist", "scikit-image")


def main() -> None:
    if sys.argv[1:2] not in (["lowest"], ["newest"]):
        sys.exit(__doc__)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["cluster"]
    if sys.argv[1] == "lowest":
        wanted = [requirement.replace(">=", "==") for requirement in wanted]
    os.environ.pop("PIP_CONSTRAINT", None)
    os.environ |= SIDE_BY_SIDE
    with tempfile.TemporaryDirectory() as folder:
        python = Path(folder) / ("Scripts" if os.name == "nt" else "bin") / "python"
        run(sys.executable, "-m", "venv", folder)
        run(python, "-m", "pip", "install", "--quiet", "--prefer-binary", "--no-compile", ".", *wanted, *TEST_TOOLS)
        # What libraries announce of one another's future is no fault of ours.
        lenient = [
            f"-Wdefault::{kind}" for kind in ("DeprecationWarning", "PendingDeprecationWarning", "FutureWarning")
        ]
        run(
            python,
            "-m",
            "pytest",
            "-q",
            "-n",
            "2",
            "--ignore",
            "tests/plugin",
            "-m",
            "not data",
            *lenient,
            *sys.argv[2:],
        )


if __name__ == "__main__":
    main()
