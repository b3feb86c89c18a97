"""Another sharpness, noise, tone curve, black level and colour balance, perhaps stored as a JPEG."""

import cv2
import numpy as np

from napari_mtem.core.networks.inputs import main_band
from napari_mtem.core.values.arrays import Array
from training.dice import Dice, blur
from training.scenes import Scene


def _stored(dice: Dice, bands: Array, white: float) -> Array:
    eight_bit = [cv2.convertScaleAbs(band, alpha=255 / white) for band in bands]
    if dice.chance(0.55):
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(dice.between(65, 99))]

        def compressed(image: Array) -> Array:
            return cv2.imdecode(cv2.imencode(".jpg", image, quality)[1], cv2.IMREAD_UNCHANGED)

        if len(bands) == 3:
            eight_bit = list(cv2.split(compressed(cv2.merge(eight_bit[::-1]))))[::-1]
        else:
            eight_bit = [compressed(band) for band in eight_bit]
    return np.stack(eight_bit) * np.float32(white / 255)


def photograph(dice: Dice, scene: Scene) -> tuple[Array, float, float]:
    """The bands, with the scene's white and black as they come out."""
    bands = np.maximum(scene.light, 0).astype(np.float32)
    is_raw = scene.is_on_stone and dice.chance((0.12, 0.75, 0.03)[len(bands) - 1])
    gamma = 2.2 if is_raw else dice.factor(0.75, 2.3 if scene.is_on_stone and len(bands) < 3 else 1.35)
    if scene.is_on_stone and not is_raw and dice.chance(0.4):
        gamma = dice.factor(0.9, 1.15)
    offset = dice.factor(0.03, 0.6) if dice.chance(0.15 if is_raw else 0.05) else 0.0
    if scene.is_on_stone and not is_raw and dice.chance(0.65):
        offset -= dice.between(0, 1.1 if len(bands) == 1 else 0.8) * min(scene.black, 0.36) ** gamma

    def toned(values: Array | float) -> Array:
        return np.maximum(np.float32(values) ** np.float32(gamma) + np.float32(offset), 0)

    if dice.chance(0.25 if scene.is_real else 0.75):  # out of focus
        softness = dice.factor(0.4, 0.8) if dice.chance(0.6) else dice.factor(0.7, 1.3)
        bands = np.stack([blur(band, softness * min(scene.unit + 0.3, 1)) for band in bands])
    elif dice.chance(0.15):
        bands = np.maximum(np.stack([band + dice.between(0.3, 1.2) * (band - blur(band, 1)) for band in bands]), 0)
    top = max(scene.white, float(np.percentile(bands[0, ::6, ::6], 90)))
    if dice.chance(0.2 if scene.is_real else 0.75):
        strength, size = top * dice.factor(0.002, 0.018), dice.factor(0.5, 1.1)
        bands = np.maximum(bands + strength * np.stack([dice.noise(size) for _ in bands]), 0)
    bands = toned(bands)
    if len(bands) == 2 and dice.chance(0.55):
        bands[1] *= dice.factor(0.42, 2.4) ** (gamma / 2.2)
    if not scene.is_page and dice.chance(0.12):  # a small picture, enlarged to the network's scale
        side = (round(dice.side / dice.between(1.25, 2.1)),) * 2
        small = (cv2.resize(band, side, interpolation=cv2.INTER_AREA) for band in bands)
        bands = np.stack([cv2.resize(band, (dice.side,) * 2, interpolation=cv2.INTER_CUBIC) for band in small]).clip(0)
    if not is_raw:
        headroom = dice.factor(1.25, 3.5) if scene.is_on_stone else dice.factor(0.93, 1.5)
        bands = _stored(dice, bands, max(float(toned(top)), 0.02) * headroom)
    return bands, float(toned(scene.white)), float(toned(min(scene.black, main_band(scene.light).max())))
