import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.ndimage import find_objects

import napari_mtem as mtem
from driver import CONTROL, SHIFT
from napari_mtem.core.editing.doubt import Doubt
from napari_mtem.core.rendering.synthetic import synthetic_fragment
from napari_mtem.core.values.arrays import components, size_of
from support import innermost, piece, write_masks

pytestmark = pytest.mark.slow


@pytest.fixture
def large(window, tmp_path):
    tifffile.imwrite(tmp_path / "large.tif", synthetic_fragment().bands[[0, -1], 300:1000, 100:1100])
    window.open(tmp_path / "large.tif")
    return window


def coloured(window):
    """How many pixels of the canvas are not grey."""
    return np.count_nonzero(np.ptp(window.viewer.screenshot(flash=False)[..., :3], axis=2) > 40)


def test_enter_reviews_everything_with_a_way_back_and_resumes(large, tmp_path):
    progress = large.panel.review.reviewing.progress
    large.key("Return")
    assert progress.isVisible()
    assert progress.text().startswith("View 1 of")
    assert not large.work.state.verified().any()
    for step, place in (("Return", 2), ("Return", 3), ("undo", 2), ("back", 1)):
        large.key(*{"undo": ("Z", CONTROL), "back": ("Return", SHIFT)}.get(step, (step,)))
        assert progress.text().startswith(f"View {place} of")
    first = large.work.state.verified()
    area = large.review.area
    assert first[large.review.view.box].all() and np.array_equal(first[area.box], area.mask)
    assert first.sum() == area.mask.sum()
    assert 0 < large.panel.review.reviewing.map.percent < 60

    large.key("S", SHIFT)
    large.press("Close")
    large.open(tmp_path / "large.tif")
    large.press("Resume the review (Enter)")
    seen_closely = first.copy()
    while (view := large.review.view) is not None:
        assert not large.work.state.verified(view.box).all()
        on_screen = large.session.layers.view.box()
        assert all(a.start <= b.start and b.stop <= a.stop for a, b in zip(on_screen, view.box, strict=True))
        seen_closely[view.box] |= large.session.layers.view.zoom >= 0.8
        large.key("Return")
    assert seen_closely[large.mask("S_I")].all()
    assert progress.text() == "100 % verified"
    large.press("Finish and save")
    saved = mtem.Annotation.load(tmp_path / "large.mtem")
    assert (saved.done, saved.verified.all()) == (True, True)


def test_done_asks_if_views_are_left_and_then_no_slider_changes_anything(opened, answers):
    before = opened.mask("S_I")
    for answer in (None, "Verify everything"):
        answers.append(answer)
        opened.press("Done")
        assert opened.panel.opening.done.isChecked() == opened.work.state.verified().any() == bool(answer)
    opened.slide("parchment", 1)
    assert np.array_equal(opened.mask("S_I"), before)
    opened.choose("Unverify what is in view")
    assert not opened.mask("S_I").any()
    assert not opened.panel.opening.done.isChecked()


def test_a_marked_place_shows_a_second_reading_and_one_key_takes_it(opened, answers, tmp_path):
    _, ink, parchment = piece()
    row, column = innermost(ink)
    ink[row - 15 : row + 15, column - 15 : column + 15] = False
    answers.append(write_masks(tmp_path, "frag", ink, parchment) / "ink_masks" / "frag.png")
    opened.press("Import masks…")
    opened.key("Return")
    assert opened.controls("Second reading")[0].isVisible()
    opened.send("move", (row, column))
    opened.key("N")
    assert opened.mask("S_I")[row, column]


def test_the_ring_and_its_message_end_when_the_user_looks_elsewhere(large, qtbot):
    large.session.layers.masks.get("result").opacity = 0
    large.key("G")
    assert (large.panel.status.notice.isVisible(), coloured(large) > 200) == (True, True)
    row, column, *_ = large.review.ringed[0]
    large.viewer.scene.camera.center = (row + 350) % 700, (column + 500) % 1000
    qtbot.waitUntil(lambda: not large.panel.status.notice.isVisible())
    large.viewer.reset_view()
    assert coloured(large) == 0
    large.session.layers.masks.get("result").opacity = 0.6


def test_outlines_are_thin_at_any_zoom_and_the_contrast_follows_the_view(large, qtbot):
    filled, own_limits = coloured(large), large.viewer.layers["large"].contrast_limits
    large.key("O")
    assert 2000 < coloured(large) < 0.5 * filled
    whole_limits = large.viewer.layers["large"].contrast_limits
    large.session.layers.view.look_at((630, 910), 8)  # the sample's dark patch
    qtbot.waitUntil(lambda: large.viewer.layers["large"].contrast_limits[1] < 0.7 * whole_limits[1])
    assert 200 < coloured(large) < 4000
    large.key("W")
    large.mouse((630, 910))
    assert large.work.corrections
    large.key("O")
    assert large.viewer.layers["large"].contrast_limits == own_limits
    assert large.viewer.layers["Result"].opacity > 0


def test_one_key_flips_between_the_pictures(window, band_file):
    Image.new("RGB", (460, 400), "brown").save(band_file.with_name("frag_color.jpg"))
    window.open(band_file)
    for band, is_colour in ((0, False), (0, True), (1, False)):
        window.key("I")
        assert (window.viewer.dims.point[0], window.viewer.layers["frag colour"].visible) == (band, is_colour)


def test_hovering_shows_what_a_click_would_change(opened, qtbot):
    place = innermost(opened.mask("S_I"))
    opened.key("D")
    before = opened.viewer.screenshot(flash=False)
    opened.send("move", place)
    qtbot.waitUntil(lambda: (opened.viewer.screenshot(flash=False) != before).any(axis=2).sum() > 30)
    assert not opened.work.corrections


def test_thicker_thinner_and_the_snapping_brush(opened):
    before, place = opened.mask("S_I"), innermost(opened.mask("S_I"))
    opened.send("move", place)
    opened.key("K")
    one = opened.mask("S_I").sum() - before.sum()
    opened.key("Z", CONTROL)
    opened.choose("Thicker ink in view (Shift+K)")
    assert 0 < 2 * one < opened.mask("S_I").sum() - before.sum()
    opened.key("J", SHIFT)
    opened.key("J", SHIFT)
    assert opened.mask("S_I").sum() < before.sum()

    opened.key("W", SHIFT)
    opened.viewer.layers["Result"].brush_size = 60
    thin = opened.mask("S_I")
    opened.mouse((290, 250), (290, 310))
    painted = opened.mask("S_I") & ~thin
    assert painted.sum() > 100
    assert piece().ink[painted].mean() > 0.4 > piece().ink[260:320, 220:340][~thin[260:320, 220:340]].mean() * 2


def test_no_border_of_a_view_cuts_through_a_letter(large):
    letters = components(large.mask("S_I"), 8)
    for number, box in enumerate(find_objects(letters), 1):  # some of the sample's words are one long stroke
        letters[letters == number] *= max(size_of(box)) < 200
    large.key("Return")
    for _ in range(3):
        area, on_screen = large.review.area, np.zeros(letters.shape, bool)
        on_screen[large.session.layers.view.box()] = True
        assert on_screen[area.box].all()
        large.key("Return")
        verified = large.work.state.verified()
        assert set(letters[verified].tolist()) & set(letters[~verified].tolist()) == {0}


def test_rings_mark_letters_that_may_be_missed_though_the_edge_is_more_doubtful(large):
    edge = [Doubt(20, 50 * n, "parchment", 0.5) for n in range(6)]
    letters = [Doubt(40, 50 * n, "ink", 0.15) for n in range(6)]
    large.review.doubts = edge + letters
    ringed = large.review.doubts_in(large.work.state, np.s_[0:100, 0:400])
    assert [doubt.other_reading for doubt in ringed] == ["ink"] * 3 + ["parchment"] * 2
