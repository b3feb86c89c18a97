import sys

import pytest
from qtpy.QtCore import QEvent
from qtpy.QtGui import QKeyEvent
from qtpy.QtWidgets import QApplication

from driver import CONTROL, PLAIN

pytestmark = pytest.mark.slow

# A physical key's scan code on Windows, its code on a Mac, and what two layouts make of it.
PHYSICAL = {
    "S": (31, 1, "ד", "Ы"),
    "W": (17, 13, "'", "Ц"),
    "E": (18, 14, "ק", "У"),
    "Z": (44, 6, "ז", "Я"),
}


@pytest.mark.parametrize("platform", ["linux", "win32", "darwin"])
def test_the_physical_key_counts_under_another_layout(opened, monkeypatch, platform):
    def strike(key, layout, modifiers=PLAIN):
        scan, virtual, *letters = PHYSICAL[key]
        codes = scan + 8 * (platform == "linux"), virtual, 0
        with monkeypatch.context() as emulating:
            emulating.setattr(sys, "platform", platform)
            for kind in (QEvent.Type.KeyPress, QEvent.Type.KeyRelease):
                event = QKeyEvent(kind, ord(letters[layout]), modifiers, *codes, letters[layout])
                QApplication.sendEvent(opened.canvas.native, event)
        opened.settle()

    result = opened.viewer.layers["Result"]
    for layout in (0, 1):
        opened.key("A")
        strike("W", layout)
        strike("S", layout)
        opened.mouse((20, 20))
        assert (result.mode, result.data[20, 20]) == ("paint", 1)
        strike("Z", layout, CONTROL)
        assert result.data[20, 20] == 0
        strike("E", layout)  # napari's own key
        assert result.mode == "erase"


def test_our_keys_are_ours_on_all_our_layers_and_naparis_on_the_users(opened):
    opened.press("Draw a rectangle")
    layers = opened.viewer.layers
    for name, key in (("Region", "A"), ("Region", "S"), ("Region", "D"), ("frag", "C")):
        layers.selection.active = layers[name]
        opened.key(key)
        assert layers.selection.active is layers["Result"]
    layers.selection.active = layers["Region"]
    opened.key("T")
    assert (layers["M_I"].visible, layers["Region"].mode) == (True, "add_rectangle")
    mine = opened.viewer.add_shapes()
    opened.key("R")
    assert mine.mode == "add_rectangle"
