"""Makes the network that the package ships. Run `python -m training --help`."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("NAPARI_MTEM_DATA") or ROOT.parent / "shared").absolute()
FOLDS_FOLDER = ROOT / "benchmarks" / "folds"
