"""Install what the tests need and run them. Arguments go to pytest."""

import os
import sys

from environment import PYTHON, QT_LIBRARIES, SIDE_BY_SIDE, VIRTUAL_DISPLAY, install, run

if __name__ == "__main__":
    install("dev", QT_LIBRARIES + VIRTUAL_DISPLAY)
    os.environ |= SIDE_BY_SIDE
    run(PYTHON, "-m", "pytest", "-n", "2", *sys.argv[1:])
