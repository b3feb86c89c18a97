import numpy as np
import pytest
import tifffile
from PIL import Image

from driver import CONTROL, SHIFT
from generated_pages import synthetic_page
from napari_mtem.annotation.work import Work
from napari_mtem.core.values.arrays import dilate
from napari_mtem.core.values.segmentation import INK
from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.features.review import correcting, reviewing
from napari_mtem.plugin.session import saving
from support import innermost, iou, patch_on, read_pair, write_masks

pytestmark = pytest.mark.slow


@pytest.fixture
def leaves(window, tmp_path):
    for leaf in (0, 1):
        page = synthetic_page(leaf)
        for band, wavelength in zip(page.bands, page.wavelengths, strict=True):
            (tmp_path / "in").mkdir(exist_ok=True)
            tifffile.imwrite(tmp_path / "in" / f"leaf{leaf}_{wavelength}nm.tif", band)
    window.open(tmp_path / "in")
    return window


def print_taken(window, leaf):
    return window.mask("S_I")[synthetic_page(leaf).print_].mean()


def mark_print(window, count=5, leaf=0):
    """With the brush, as ink. The last stroke is not waited for."""
    print_, marked = synthetic_page(leaf).print_, np.zeros(synthetic_page().ink.shape, bool)
    for _ in range(count):
        window.settle()
        marked |= (disc := patch_on(print_ & ~dilate(marked, 30)))
        window.viewer.layers["Result"].data_setitem(np.nonzero(disc & print_), INK)


def test_marks_teach_once_they_predict_each_other_and_undo_or_the_switch_takes_it_back(leaves):
    untaught = leaves.mask("Result"), leaves.mask("S_I")
    leaves.key("A")
    leaves.mouse(innermost(synthetic_page().print_))
    assert leaves.work.state.adjustment is None
    assert "the rest will follow" in leaves.panel.review.taught.text()
    leaves.key("Z", CONTROL)
    assert np.array_equal((leaves.mask("Result"), leaves.mask("S_I")), untaught)

    leaves.key("Return")
    mark_print(leaves)
    leaves.settle()
    assert print_taken(leaves, 0) > 0.5
    assert "places changed" in leaves.panel.status.notice.text()
    marks = leaves.session.learned_changes.places_in(np.s_[0:700, 0:700])
    assert marks and all(synthetic_page().print_[box].any() for box in marks)
    for is_learning in (False, True):
        leaves.press("Learn from my marks")
        assert (print_taken(leaves, 0) > 0.5) == is_learning


def test_the_paper_method_never_learns(opened):
    before = opened.work.state.computed
    opened.key("D")
    opened.mouse(innermost(opened.mask("S_I")))
    assert opened.work.corrections and opened.work.state.computed["S_I"] is before["S_I"]
    assert not opened.controls("Learn from my marks")[0].isVisible()


def test_a_view_is_accepted_as_it_is_shown_without_waiting_for_the_lesson(leaves):
    leaves.key("Return")
    box = leaves.review.view.box
    mark_print(leaves, 1)
    shown = leaves.viewer.layers["Result"].data[box].copy()
    reviewing.accept(leaves.session)
    mark_print(leaves, 1)
    leaves.settle()
    assert leaves.work.state.verified(box).all()
    assert np.array_equal(leaves.viewer.layers["Result"].data[box], shown)


def test_saved_lessons_go_on_past_a_grey_leaf_to_another_day_and_to_a_batch(leaves, answers, tmp_path):
    tifffile.imwrite(tmp_path / "in" / "leaf0grey.tif", synthetic_page(2).bands[1])
    leaves.open(tmp_path / "in")
    mark_print(leaves)
    saving.save(leaves.session)
    opening.step(leaves.workspace, 1)  # both before the last mark is learned
    leaves.settle()
    assert not Work.load(tmp_path / "in" / "leaf0.mtem").state.out_of_date
    assert (leaves.work.name, leaves.work.state.adjustment) == ("leaf0grey", None)
    leaves.key("S", SHIFT)
    for _ in range(2):
        leaves.key("PageDown")
        assert (leaves.work.name, print_taken(leaves, 1) > 0.5) == ("leaf1", True)
        assert "1 like picture" in leaves.panel.review.taught.text()
        leaves.press("Close")
        leaves.open(tmp_path / "in")

    answers.append(tmp_path / "model.json")
    leaves.choose("Save what was learned…")
    leaves.choose("Forget what other pictures taught")
    assert print_taken(leaves, 1) < 0.1
    answers += [tmp_path / "model.json", tmp_path / "in", tmp_path / "out"]
    leaves.choose("Load a model…")
    leaves.press("Batch…")
    assert np.array_equal(read_pair(tmp_path / "out", "leaf1")[0], leaves.mask("S_I"))
    assert print_taken(leaves, 1) > 0.5


def test_discarded_marks_teach_nothing(leaves, answers):
    untaught = leaves.mask("S_I")
    mark_print(leaves)
    answers.append("Discard")
    leaves.key("PageDown")
    assert (leaves.work.name, print_taken(leaves, 1) < 0.1) == ("leaf1", True)
    leaves.key("PageUp")
    assert np.array_equal(leaves.mask("S_I"), untaught)


def test_a_result_that_misses_the_writing_offers_teaching(window, tmp_path, monkeypatch):
    monkeypatch.setattr("napari_mtem.core.methods.adaptive.reading.SURE", 0.0)  # a network that sees nothing
    tifffile.imwrite(tmp_path / "page.tif", synthetic_page().bands[1])
    window.open(tmp_path / "page.tif")
    assert "Do not trust this result" in window.panel.status.problem.text()
    window.press("Teach it")
    assert (window.session.tool.title, window.workspace.app.label) == ("Click", INK)


def test_pictures_that_bring_out_faint_ink(leaves):
    page, layers = synthetic_page(), leaves.viewer.layers
    leaves.choose("Faint ink that is like the marked ink")
    assert "Mark some ink first" in leaves.panel.status.notice.text()
    layers["S_I"].data_setitem(np.nonzero(page.ink[:200]), 1)
    for title in ("in false colour", "in principal components", "in false colour", "that is like the marked ink"):
        leaves.choose(f"Faint ink {title}")
    names = ["leaf0", "Component 3", "Component 2", "Component 1", "False colour", "Ink projection"]
    assert [(layer.name, layer.visible) for layer in layers[:6]] == [(n, n in names[::5]) for n in names]
    projection, colours = layers["Ink projection"].data, layers["False colour"].data
    assert projection[page.ink].mean() + 100 < projection[page.print_].mean()
    assert colours[page.ink, 0].mean() > colours[page.ink, 2].mean() + 50  # red is the infrared, where it has faded


def test_a_colour_picture_opens_in_colour_and_can_be_reviewed(window, tmp_path):
    page = synthetic_page()
    Image.fromarray((page.bands[[3, 2, 1]].transpose(1, 2, 0) // 10).astype(np.uint8)).save(tmp_path / "page.jpg")
    window.open(tmp_path / "page.jpg")
    assert (window.viewer.layers["page"].rgb, iou(window.mask("S_I"), page.ink) > 0.5) == (True, True)
    for key in ("I", "Return", "Return"):
        window.key(key)
    assert window.work.state.verified().any()


@pytest.mark.parametrize("marks_on_second", [0, 5])
def test_marks_cleared_on_one_leaf_stop_teaching_through_the_next(leaves, answers, tmp_path, marks_on_second):
    for band, wavelength in zip(synthetic_page(1).bands, synthetic_page().wavelengths, strict=True):
        tifffile.imwrite(tmp_path / "in" / f"leaf2_{wavelength}nm.tif", band)
    leaves.open(tmp_path / "in")
    mark_print(leaves)
    leaves.settle()
    leaves.key("S", SHIFT)
    leaves.key("PageDown")
    mark_print(leaves, marks_on_second, leaf=1)
    leaves.settle()
    assert bool(leaves.work.state.own_adjustment) == bool(marks_on_second)
    leaves.key("S", SHIFT)
    leaves.key("PageDown")
    assert print_taken(leaves, 1) > 0.5

    leaves.key("PageUp")
    assert "Stop following" not in leaves.panel.status.remedy.text
    leaves.key("PageUp")
    answers.append("Clear")
    correcting.clear_all(leaves.session)
    leaves.settle()
    leaves.key("S", SHIFT)
    leaves.key("PageDown")
    assert print_taken(leaves, 1) > 0.5  # as it was saved
    leaves.press("Stop following them")
    assert leaves.work.state.recipe.carried is None
    answers.append("Discard")
    leaves.key("PageDown")
    assert (leaves.work.name, print_taken(leaves, 1) < 0.1) == ("leaf2", True)


def test_deciding_a_disagreement_changes_nothing_elsewhere(leaves, answers, tmp_path):
    mine, print_ = leaves.mask("S_I"), synthetic_page().print_
    theirs = mine | (print_ & (np.arange(len(mine)) < len(mine) // 2)[:, None])
    answers.append(write_masks(tmp_path / "theirs", "leaf0", theirs, leaves.mask("S_P")) / "ink_masks" / "leaf0.png")
    answers.append("White")
    leaves.press("Compare with…")
    leaves.key("Return")
    comparison, decided = leaves.comparison, np.zeros_like(mine)
    for key in "NMNNNNNN":
        decided[comparison.place.box] |= comparison.place.mask
        leaves.key(key)
    assert (leaves.mask("S_I") != mine).any() and np.array_equal(leaves.mask("S_I")[~decided], mine[~decided])
