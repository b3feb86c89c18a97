import os
import shutil
import sys

import npe2
import pytest

from napari_mtem.plugin.session import dialogs
from windows import Windows


@pytest.fixture(autouse=True, scope="session")
def _own_screen(request):
    """On a shared screen, another worker's window takes the pointer and the focus, which ends a hover or a drag."""
    if sys.platform == "linux" and shutil.which("Xvfb"):
        reading, writing = os.pipe()
        command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp", "-terminate"]
        streams = [(os.POSIX_SPAWN_DUP2, writing, 1), (os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0)]
        os.posix_spawnp("Xvfb", command, os.environ, file_actions=streams)
        os.close(writing)
        with os.fdopen(reading) as answer:
            os.environ |= {"DISPLAY": f":{int(answer.readline())}", "QT_QPA_PLATFORM": "xcb"}
        request.getfixturevalue("qapp")  # the screen lasts as long as this


@pytest.fixture(autouse=True, scope="session")
def _discovered():
    """A window would do this, but some tests have none."""
    npe2.PluginManager.instance().discover()


@pytest.fixture
def answers(monkeypatch):
    """What the user will answer, in order. A dialog that finds no answer here fails the test."""
    queue = []
    for name in ("ask", "choose", "number", "file_to_open", "file_to_save", "folder"):
        monkeypatch.setattr(dialogs, name, lambda *_: queue.pop(0))
    yield queue
    assert not queue, "an expected question was not asked"


@pytest.fixture(scope="module")
def _windows():
    windows = Windows()
    yield windows
    windows.close()


@pytest.fixture
def window(_windows, qtbot, answers):
    """With the panel. It may show the last test's fragment, until this one opens its own."""
    yield _windows.lend()
    _windows.take_back()


@pytest.fixture
def new_window(_windows, qtbot, answers):
    """With nothing in it."""
    yield _windows.new()
    _windows.close()


@pytest.fixture
def opened(window, band_file):
    """The panel, with a fragment segmented by the paper method."""
    window.open(band_file)
    window.use_method("paper")
    return window
