import re

import numpy as np
import pytest

import napari_mtem as mtem
from support import stack

pytestmark = pytest.mark.slow


def shown(window):
    return {layer.name for layer in window.viewer.layers if layer.visible} - {"frag"}


def test_each_stage_shows_and_counts_what_it_kept_and_dropped(opened):
    result, report = mtem.segment(stack()[0], stack()[-1], "paper"), opened.panel.stages.report
    for number, given, made, layers in (
        (1, result.M_C, result.M_CC, {"M_CC"}),
        (2, result.M_I, result.S_I, {"S_I", "S_P"}),
    ):
        opened.press(f"Stage {number}")
        assert shown(opened) == {*layers, name := f"Changed by stage {number}"}
        assert np.array_equal(opened.viewer.layers[name].data, (given & ~made) + 2 * (made & ~given))
        counts = [int(line.text().split()[0].replace(",", "")) for line in report.lines]
        assert counts == [(given & made).sum(), (given & ~made).sum(), (made & ~given).sum()] and counts[1]
        assert re.fullmatch(rf"Stage {number} made \w+, in \d+ ms", report.title.text())
    opened.press("Segment")
    assert shown(opened) == {"Result"}


def test_selecting_a_threshold_shows_it_alone(opened):
    opened.key("T")
    for name in ("M_I", "M_P", "M_C"):
        opened.viewer.layers.selection.active = opened.viewer.layers[name]
        assert shown(opened) == {name}


def test_the_region_shows_only_while_it_is_edited_and_the_photograph_shows_alone(opened):
    opened.press("Draw a rectangle")
    opened.mouse((50, 50), (200, 200), (390, 400))
    assert shown(opened) == {"Result", "Region"}
    opened.key("D")
    assert shown(opened) == {"Result"}
    opened.press("Show other (M_O)")
    opened.key("Return")
    opened.press("Adjust")
    opened.press("Photograph")
    assert not shown(opened)
    assert np.ptp(opened.viewer.screenshot(flash=False)[..., :3], axis=2).max() < 20
    opened.press("Result")
    assert shown(opened) == {"Result", "M_O"}
