"""Install what the tests need and run them. With --quick, the slow ones are left out. Other arguments go to pytest."""

import os
import sys

from environment import PYTHON, QT_LIBRARIES, SIDE_BY_SIDE, VIRTUAL_DISPLAY, install, run

if __name__ == "__main__":
    install("dev", QT_LIBRARIES + VIRTUAL_DISPLAY)
    os.environ |= SIDE_BY_SIDE
    chosen = ("-m", "not slow and not data") if "--quick" in sys.argv else ()
    run(PYTHON, "-m", "pytest", "-n", "2", *chosen, *(each for each in sys.argv[1:] if each != "--quick"))
