import cv2
import numpy as np

from napari_mtem.core.methods.adaptive.edges import edge_odds
from support import patch

SHAPE = (300, 400)
PIECE, SHADOW = patch(SHAPE, np.s_[60:200, 80:320]), patch(SHAPE, np.s_[200:220, 80:320])
PALE_RIM, SMOOTH_SKIN = patch(SHAPE, np.s_[60:72, 150:250]), patch(SHAPE, np.s_[100:160, 88:120])


def odds_with(skin_grain):
    """The overview has taken the shadow for skin, and the pale rim for the mount."""
    random = np.random.default_rng(0)
    mount = 220 - 80 * cv2.GaussianBlur(np.roll(PIECE, 20, axis=0).astype(np.float32), (0, 0), 4)
    skin = np.where(PALE_RIM, 215, 170) + random.normal(0, skin_grain, SHAPE) * ~SMOOTH_SKIN
    picture = np.where(PIECE, skin, mount) + random.normal(0, 1.5, SHAPE)
    seen = (PIECE | SHADOW) & ~PALE_RIM
    return edge_odds(picture.astype(np.float32), seen, ~seen)


def test_a_shadow_goes_a_pale_rim_comes_and_smooth_skin_stays():
    odds = odds_with(skin_grain=12)
    assert (odds[205:218, 90:310] < -12).all()
    assert (odds[64:72, 155:245] > 0).mean() > 0.95
    assert (odds[64:196, 84:316] >= 0).all()


def test_a_piece_that_is_as_smooth_as_its_mount_is_left_alone():
    assert odds_with(skin_grain=0) is None
