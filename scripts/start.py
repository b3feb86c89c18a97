"""Install napari-mtem and open it: on the sample, or on the file or folder given."""

import sys
from pathlib import Path

from environment import PYTHON, QT_LIBRARIES, install, run

if __name__ == "__main__":
    install("app", QT_LIBRARIES)
    run(PYTHON, "-m", "napari_mtem", "view", *(Path(argument).absolute() for argument in sys.argv[1:]))
