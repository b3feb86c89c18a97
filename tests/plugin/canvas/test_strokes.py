import pytest
from qtpy.QtCore import Qt

from driver import CONTROL, LEFT
from support import write_fragment

MIDDLE, RIGHT = Qt.MouseButton.MiddleButton, Qt.MouseButton.RightButton


@pytest.mark.slow
@pytest.mark.parametrize("interruption", ["middle click", "question", "lost release", "other layer", "encircling"])
def test_however_a_stroke_ends_it_is_one_undo_step(window, band_file, answers, interruption):
    write_fragment(band_file.parent, "next", shift=9)
    window.open(band_file.parent)
    window.key("W")
    if interruption == "encircling":
        window.send("press", (10, 20), RIGHT, RIGHT)
        window.send("release", (10, 20), RIGHT)
        window.send("move", (10, 60))
        window.key("W")
    else:
        window.mouse((10, 20), (10, 40), (10, 60), let_go=False)
    if interruption == "middle click":
        window.send("press", (10, 60), MIDDLE, LEFT | MIDDLE)
        window.send("release", (10, 60), MIDDLE, LEFT)
        window.send("move", (10, 90), buttons=LEFT)
        window.send("release", (10, 90), LEFT)
        assert window.mask("S_I")[10, 80]
    elif interruption == "question":
        answers.append(None)
        window.key("PageDown")
    elif interruption == "other layer":
        window.viewer.layers.selection.active = window.viewer.layers["frag"]
        window.send("release", (10, 60), LEFT)
        window.key("W")
    window.send("move", (25, 150))
    for row in (35, 55):
        window.mouse((row, 20), (row, 60))
    before = window.mask("M_I").sum()
    window.slide("ink", 95)
    assert window.mask("M_I").sum() > before
    window.key("Z", CONTROL)
    for steps_left in (3, 2, 1, 0):
        assert window.mask("S_I")[[10, 35, 55], 50].tolist() == [n < steps_left for n in range(3)]
        assert not window.mask("S_I")[25, 150]
        window.key("Z", CONTROL)
    assert not window.work.corrections


@pytest.mark.slow
@pytest.mark.parametrize(("name", "highest"), [("Result", 2), ("S_I", 1)])
def test_a_new_label_shows_the_colour_that_it_paints(opened, name, highest):
    layer = opened.viewer.layers[name]
    opened.viewer.layers.selection.active = layer
    for key in ("P", "M", "Equal"):
        opened.key(key)
    opened.mouse((20, 20))
    assert layer.data[20, 20] == layer.selected_label == highest
