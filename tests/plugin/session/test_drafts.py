"""Provisional results: they show at once, say what they are, and never reach a file."""

import threading

import numpy as np
import pytest
from PIL import Image

import napari_mtem as mtem
from generated_plates import synthetic_plate
from napari_mtem.annotation.work import Work
from napari_mtem.core.pipeline import drafts
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.io.stored.saved_file import SavedFile
from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.session import computing
from support import innermost, iou, piece

pytestmark = pytest.mark.slow


@pytest.fixture
def exact_cut(opened, monkeypatch):
    """Held up until it is set."""
    release, real = threading.Event(), Pipeline.boxed
    monkeypatch.setattr(
        Pipeline, "boxed", lambda *arguments, **options: (release.wait(60), real(*arguments, **options))[1]
    )
    yield release
    release.set()


def full_run(work):
    return Pipeline(work.fragment.picture).run(work.state.recipe)["S_I"]


def wait_for_draft(window, qtbot):
    layer = window.session.layers.masks.get("S_I")
    qtbot.waitUntil(lambda: "provisional" in layer.name, timeout=30_000)
    return layer.data > 0


@pytest.mark.parametrize("is_large", [False, True])
def test_a_slow_cut_shows_a_draft_and_the_file_gets_the_exact_masks(opened, exact_cut, qtbot, monkeypatch, is_large):
    monkeypatch.setattr(computing, "_WHOLE_PREVIEW_PIXELS", 1000 if is_large else 10**7)
    before = opened.mask("S_I")
    opened.work.tune(parchment_percentile=14)
    draft = wait_for_draft(opened, qtbot)
    assert "provisional" in opened.panel.status.problem.text()
    assert np.array_equal(opened.work.state.mask("S_I"), before)
    opened.session.store.save(SavedFile.look_at(path := opened.session.entry.home), lambda: None)
    opened.session.store.finish_saving()
    assert np.array_equal(Work.load(path).state.mask("S_I"), before) and Work.load(path).state.out_of_date
    exact_cut.set()
    opened.settle()
    exact = full_run(opened.work)
    assert iou(draft, exact) > max(0.9, iou(before, exact))
    assert np.array_equal(opened.mask("S_I"), exact) and not opened.work.corrections
    assert np.array_equal(Work.load(path).state.mask("S_I"), exact) and not Work.load(path).state.out_of_date


@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_a_stroke_on_a_threshold_shows_before_the_frame_is_cut_again(opened, exact_cut, qtbot, monkeypatch, method):
    exact_cut.set()
    opened.use_method(method)
    exact_cut.clear()
    monkeypatch.setattr(computing, "_WHOLE_PREVIEW_PIXELS", 1000)
    place, before = innermost(piece().ink & opened.mask("S_I")), opened.mask("S_I")
    layers = opened.viewer.layers
    with layers["M_P"].block_history():
        layers["M_P"].paint(place, 1)
        layers["M_I"].paint(place, 0)
    draft = wait_for_draft(opened, qtbot)
    assert before[place] and not draft[place]
    exact_cut.set()
    opened.settle()
    assert np.array_equal(opened.mask("S_I"), full_run(opened.work))
    assert np.count_nonzero(draft != opened.mask("S_I")) < 0.3 * np.count_nonzero(before != opened.mask("S_I"))


def test_a_flood_is_named_and_is_solved_only_on_request(opened):
    opened.pick(opened.panel.tuning.profile, 1)
    opened.press("Link the limits")
    opened.slide("contour", 0)
    assert "flood" in opened.panel.status.problem.text()
    assert opened.viewer.layers["S_I (provisional)"].data.sum() > 2 * piece().ink.sum()
    with pytest.raises(mtem.MtemError, match="out of date"):
        opened.session.settled_state()
    opened.press(opened.panel.status.remedy.text)
    assert np.array_equal(opened.mask("S_I"), full_run(opened.work))


def test_a_large_plate_shows_pieces_and_writing_before_it_is_read(window, exact_cut, qtbot, monkeypatch, tmp_path):
    monkeypatch.setattr(computing, "_WHOLE_PREVIEW_PIXELS", 1000)
    monkeypatch.setattr(drafts, "_MOST_PIXELS", 1000)
    picture, numbers, _ = synthetic_plate()
    Image.fromarray(picture).save(tmp_path / "plate.png")
    window.session.store.discard()
    opening.open_path(window.workspace, tmp_path / "plate.png")
    qtbot.waitUntil(lambda: window.work.name == "plate" and bool(window.work.shown.drafts), timeout=30_000)
    assert iou(window.work.shown.mask("S_P"), numbers > 0) > 0.85
    sketched = window.work.shown.mask("S_I")
    exact_cut.set()
    window.settle()
    assert np.array_equal(window.mask("S_I"), full_run(window.work)) and iou(sketched, window.mask("S_I")) > 0.4
