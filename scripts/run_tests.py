"""Install what the tests need and run them. Arguments go to pytest."""

import shutil
import sys

from environment import PYTHON, QT_LIBRARIES, VIRTUAL_DISPLAY, install, run

if __name__ == "__main__":
    install("dev", QT_LIBRARIES + VIRTUAL_DISPLAY)
    # A virtual screen serves even beside a real one: no windows pop up, and its size is known.
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24"] if shutil.which("xvfb-run") else []
    run(*screen, PYTHON, "-m", "pytest", "-n", "2", *sys.argv[1:])
