import numpy as np
import pytest
from PIL import Image

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("how", ["transform tool", "the photograph's shift", "scale and back"])
def test_a_fragments_layers_move_together(window, band_file, how):
    Image.new("RGB", (230, 200), "brown").save(band_file.with_name("frag_color.jpg"))
    window.open(band_file)
    layers = window.viewer.layers
    if how == "transform tool":
        layers["Result"].mode = "transform"
        window.send("move", (200, 200))
        window.mouse((200, 200), (208, 208), (215, 215))
    elif how == "the photograph's shift":
        layers["frag"].translate = (0, 15, 15)
    else:
        for scale in (3, 1):
            layers["S_I"].scale = (scale, scale)
            window.settle()
    window.choose("Show my corrections")
    corner = np.array(layers["frag"].data_to_world((0, 100, 60))[1:])
    assert corner == pytest.approx((100, 60) if how == "scale and back" else (115, 75), abs=1)
    for layer in layers[1:]:
        assert layer.data_to_world((50, 30) if layer.name == "frag colour" else (100, 60)) == pytest.approx(corner)
    window.key("W")
    window.mouse((40, 40))
    assert np.argwhere(window.mask("Your corrections")).mean(axis=0) == pytest.approx((40, 40), abs=1)
