import numpy as np
import pytest

from driver import CONTROL

pytestmark = pytest.mark.slow


def each_layer(name, value):
    def change(window):
        for layer in window.viewer.layers:
            setattr(layer, name, (1, *value)[-layer.ndim :] if isinstance(value, tuple) else value)

    return change


VIEWS = {
    "transposed": lambda window: window.key("T", CONTROL),
    "rolled": lambda window: window.key("E", CONTROL),
    "flipped": lambda window: setattr(window.viewer.scene.camera, "orientation2d", ("up", "left")),
    "scaled": each_layer("scale", (0.02, 0.03)),
    "turned": each_layer("rotate", 40),
}


def is_on_screen(window, pixel):
    x, y = window.on_screen(pixel)
    return 0 <= x < window.canvas.native.width() and 0 <= y < window.canvas.native.height()


@pytest.mark.parametrize("view", VIEWS)
def test_what_goes_between_screen_and_pixels_works_in_any_view(opened, view):
    opened.key("G")
    centre = np.array([opened.canvas.native.width(), opened.canvas.native.height()]) / 2
    doubtful = opened.review.visited.pop()[:2]
    VIEWS[view](opened)
    opened.settle()
    opened.key("G")
    assert np.abs(opened.on_screen(doubtful) - centre).max() < 3

    opened.session.layers.view.look_at((120, 300), 4)
    opened.key("D")
    opened.mouse((130, 290))
    assert opened.work.corrections.touched(np.s_[130:131, 290:291]).all()
    dots = np.zeros((400, 460), bool)
    dots[5::10, 5::10] = True
    opened.viewer.layers["Result"].data_setitem(np.nonzero(dots), 2)
    opened.choose("Clear the corrections in view")
    left = opened.work.corrections.touched(np.s_[0:400, 0:460])[dots]
    on_screen = np.array([is_on_screen(opened, dot) for dot in np.argwhere(dots)])
    assert 50 < on_screen.sum() < 900
    assert np.count_nonzero(left == on_screen) <= 0.1 * on_screen.sum()  # those on the screen's very edge


def test_nothing_is_cleared_in_three_dimensions(opened):
    opened.viewer.layers["Result"].paint((9, 9), 2)
    opened.viewer.dims.ndisplay = 3
    opened.choose("Clear the corrections in view")
    assert (opened.mask("S_I")[9, 9], opened.viewer.dims.ndisplay) == (True, 2)
    assert "Nothing was changed" in opened.panel.status.notice.text()
