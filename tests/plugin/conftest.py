import gc

import npe2
import pytest

from driver import Driver
from napari_mtem.plugin.actions import dialogs


@pytest.fixture(autouse=True, scope="session")
def _discovered():
    """A window would do this, but some tests have none."""
    npe2.PluginManager.instance().discover()


@pytest.fixture(autouse=True)
def _short_garbage_collections():
    """napari collects whenever a layer goes. Going through all the modules each time took a quarter of these tests."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def answers(monkeypatch):
    """What the user will answer, in order. A dialog that finds no answer here fails the test."""
    queue = []
    for name in ("ask", "choose", "number", "file_to_open", "file_to_save", "folder"):
        monkeypatch.setattr(dialogs, name, lambda *_: queue.pop(0))
    yield queue
    assert not queue, "an expected question was not asked"


@pytest.fixture
def window(make_napari_viewer, answers):
    driver = Driver(make_napari_viewer(show=True))
    yield driver
    driver.viewer.layers.clear()
    driver.settle()


@pytest.fixture
def opened(window, band_file):
    """The panel, with a fragment segmented by the paper method."""
    window.open_widget()
    window.open(band_file)
    window.use_method("paper")
    return window
