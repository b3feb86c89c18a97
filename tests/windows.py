"""The tests' napari windows, one at a time. Making one, with its layers, takes longer than most tests."""

import gc
from unittest.mock import patch

import napari
import numpy as np
from napari._qt.qt_viewer import QtViewer
from napari._qt.threads.status_checker import StatusChecker
from napari.settings import get_settings
from qtpy.QtTest import QTest

from driver import Driver
from napari_mtem.plugin.canvas.placement import matrix_of
from napari_mtem.plugin.canvas.roles import ROLES, STANDING_ROLES

_CHOICES = ("live", "is_learning", "shows_numbers", "tool", "label", "last_folder", "folder_for_saving", "notice")


def _setting(driver):
    viewer, profiles = driver.viewer, driver.workspace.app.profiles
    return viewer.dims.ndisplay, viewer.scene.camera.orientation, viewer.canvas.grid.enabled, viewer.theme, *profiles


class Windows:
    def __init__(self):
        self._driver = None

    def new(self):
        self.close()
        # napari collects whenever a layer goes. Going through all the modules each time took a quarter of the tests.
        gc.freeze()
        get_settings().reset()
        with patch.object(StatusChecker, "start"):
            self._driver = Driver(napari.Viewer(show_welcome_screen=False))
            assert QTest.qWaitForWindowExposed(self._driver.window)
        return self._driver

    def lend(self):
        """With the panel. The next fragment opens in the last one's layers, as after Page Down."""
        if self._driver is None:
            self._setting = _setting(self.new())
            self._choices = {name: getattr(self._driver.workspace.app, name) for name in _CHOICES}
            self._driver.open_widget()
        vars(self._driver.workspace.app).update(self._choices, user_name="", is_introducing=False)
        self._driver.panel.tabs.setCurrentIndex(0)
        self._driver.canvas.native.setUpdatesEnabled(
            False
        )  # without a graphics card it is slow; screenshots still paint
        return self._driver

    def _is_as_new(self):
        viewer, workspace = self._driver.viewer, self._driver.workspace
        if len(workspace.sessions) != 1 or [*viewer.window.dock_widgets.values()] != [self._driver.panel]:
            return False
        layers = workspace.session.layers
        return (
            list(viewer.layers) == [layers.photograph, *map(layers.masks.existing, STANDING_ROLES)]
            and _setting(self._driver) == self._setting
            and list(viewer.dims.order) == sorted(viewer.dims.order)
            and all(np.allclose(matrix_of(layer), np.eye(3)) for layer in viewer.layers)
            and [layer.name for layer in viewer.layers][1:] == [ROLES[key].name for key in STANDING_ROLES]
        )

    def take_back(self):
        """A window that its test has rearranged serves no other."""
        driver, workspace = self._driver, self._driver.workspace
        workspace.app.canvas.pointer.end_stroke()
        driver.canvas.native.setUpdatesEnabled(True)
        driver.settle()
        if not self._is_as_new():
            self.close()
            return
        session, workspace.worklist = workspace.session, None
        session.catch_up()
        session.store.discard()
        session.layers.reveal()
        session.set_view("result")
        for layer in map(session.layers.masks.get, STANDING_ROLES):
            layer.brush_size, layer.preserve_labels, layer.contiguous = 10, False, True

    def close(self):
        if (driver := self._driver) is not None:
            self._driver = None
            driver.viewer.layers.clear()
            driver.settle()
            with patch.object(type(driver.window), "_save_current_window_settings"):
                driver.viewer.close()
            gc.collect()
            leaked = len(QtViewer._instances)
            QtViewer._instances.clear()
            assert not leaked, "something keeps the closed window alive"
