"""Tools do what was meant: a loop adds a missed corner, and verified ink is not painted over in passing."""

import numpy as np
import pytest
from PIL import Image

from driver import CONTROL, SHIFT
from generated_plates import synthetic_plate
from napari_mtem.core.values.arrays import bounding_box, dilate, whole
from support import innermost, iou, patch

pytestmark = pytest.mark.slow


def test_a_rough_loop_restores_a_missed_corner_with_its_ink(window, tmp_path):
    picture, numbers, _ = synthetic_plate()
    Image.fromarray(picture).save(tmp_path / "plate.png")
    window.open(tmp_path / "plate.png")
    read, (rows, columns) = window.work.state.labels(), bounding_box(numbers == 1)
    top, left, (bottom, right) = rows.start - 18, columns.start - 18, np.add(innermost(numbers == 1), 15)
    corner = patch(picture.shape, np.s_[top:bottom, left:right])
    window.work.start_from((read == 2) & ~corner, (read > 0) & ~corner)
    window.work.verify(whole(picture.shape))
    assert (read[corner] == 2).sum() > 200

    window.key("A", SHIFT)
    window.mouse((top, left), (top, right + 30), (bottom + 30, right + 30), (bottom + 30, left))
    labels = window.work.state.labels()
    assert iou((labels > 0) & corner, (read > 0) & corner) > 0.93
    assert iou((labels == 2) & corner, (read == 2) & corner) > 0.85
    assert np.array_equal(labels[(read > 0) & ~corner], read[(read > 0) & ~corner])
    window.key("Z", CONTROL)
    assert not window.mask("S_P")[corner].any()

    window.mouse(innermost(numbers == 2))
    assert "Drag a loop" in window.panel.status.notice.text()


@pytest.mark.parametrize("tool", ["polygon", "brush", "eraser"])
def test_verified_ink_is_painted_over_only_on_purpose(opened, tool):
    ink = opened.mask("S_I")
    row, column = innermost(ink)
    bare = row, int(np.flatnonzero(~dilate(ink, 8)[row, :column])[-1])
    opened.work.verify(whole(ink.shape))
    opened.key("S")
    opened.key("W")
    if tool == "polygon":
        corners = np.add((row, column), [(-60, -60), (-60, 60), (60, 60), (60, -60)])
        opened.viewer.layers["Result"].paint_polygon(corners, 1)
        opened.settle()
    else:
        opened.viewer.layers["Result"].mode = "erase" if tool == "eraser" else "paint"
        opened.mouse(bare, (row, column))
    assert np.array_equal(opened.mask("S_I"), ink) and opened.work.corrections["S_I"]
    opened.press("Paint over it too")
    assert not opened.mask("S_I")[row, column]
    opened.key("Z", CONTROL)
    assert np.array_equal(opened.mask("S_I"), ink)
    opened.mouse((row, column), bare)
    assert not opened.mask("S_I")[row, column] and opened.panel.status.offer.text == ""


def test_the_unsure_brush_changes_no_class_and_is_kept_until_it_is_reverted(window, band_file):
    window.open(band_file)
    before, place = window.mask("Result"), innermost(window.mask("S_I"))
    window.key("D")
    window.key("U")
    window.mouse(place)
    window.key("S", SHIFT)
    window.press("Close")
    window.open(band_file)
    assert window.viewer.layers["Unsure"].visible and window.mask("Unsure")[place]
    assert np.array_equal(window.mask("Result"), before)
    window.press("Revert")
    window.mouse(place)
    assert not window.work.corrections
