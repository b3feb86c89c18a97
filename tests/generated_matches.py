"""Generated fragments, and other pictures of them whose way there is known."""

from functools import cache

import cv2
import numpy as np

from generated_letters import unseen_page

PPI = 400


@cache
def torn(seed):
    """Return the ink and the sheet of a fragment with a ragged outline."""
    random, angles = np.random.default_rng(seed), np.linspace(0, 2 * np.pi, 360, endpoint=False)
    reach = 1 + sum(random.normal(0, 0.2 / n) * np.cos(n * angles + random.uniform(0, 7)) for n in range(2, 30))
    corners = 300 + 200 * reach[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    sheet = cv2.fillPoly(np.zeros((600, 600), np.uint8), [corners.astype(np.int32)], 1).view(bool)
    return unseen_page(seed).ink[100:700, 100:700] & sheet, sheet


def elsewhere(masks, degrees, zoom=1.0, is_mirrored=False, warp=0.0, side=900):
    """Return some masks in another picture, and the (row, column) in the first of each of its pixels."""
    rows, columns = np.indices((side, side), np.float32) - side / 2
    places = (
        (columns + 1j * rows + warp * np.exp(1j * (rows + columns) / 110)) * np.exp(1j * np.radians(degrees)) / zoom
    )
    x, y = ((each + 300).astype(np.float32) for each in (-places.real if is_mirrored else places.real, places.imag))
    return [cv2.remap(255 * mask.view(np.uint8), x, y, cv2.INTER_LINEAR) > 127 for mask in masks], np.dstack([y, x])
