import csv
import threading

import numpy as np
import pytest
import tifffile
from qtpy.QtGui import QAction

import napari_mtem as mtem
from driver import CONTROL, drag
from napari_mtem.core.cuts.graph import Graph
from napari_mtem.core.methods.paper.stages import PaperStages
from napari_mtem.core.values.arrays import erode
from napari_mtem.core.values.errors import CancelledError
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session import computing
from support import innermost, iou, piece, stack, write_masks

pytestmark = pytest.mark.slow


def expected(**options):
    return mtem.segment(
        stack()[0], stack()[-1], "paper", profile=mtem.load_profile("paper-wide"), linked=True, **options
    )


def menu(window, title):
    next(action for action in window.panel.tuning.native.findChildren(QAction) if title in action.text()).trigger()
    window.settle()


def test_thresholds_follow_the_drag_and_the_result_follows_the_release(opened):
    slider, before = opened.panel.tuning.percentiles.sliders["parchment"], opened.mask("S_I")
    other = opened.open_widget("Percentile tuning").tuning.percentiles.sliders["parchment"]
    slider.handle.setSliderDown(True)
    slider.control.value = 9
    assert np.array_equal(opened.mask("M_P"), expected(parchment_percentile=9).M_P)
    opened.settle()
    assert opened.viewer.layers["M_P"].visible
    assert np.array_equal(opened.mask("S_I"), before)
    assert "266" in slider.meaning.text()
    slider.handle.setSliderDown(False)
    opened.settle()
    assert np.array_equal(opened.mask("S_I"), expected(parchment_percentile=9).ink)
    assert opened.viewer.layers["Result"].visible
    assert other.control.value == pytest.approx(9)
    opened.press("Reset")
    assert np.array_equal(opened.mask("S_I"), mtem.segment(stack()[0], stack()[-1], "paper").ink)
    assert all(tuple(each.control.range) == (0, 49) for each in opened.panel.tuning.percentiles.sliders.values())


def test_a_large_frame_previews_what_is_in_view(opened, monkeypatch):
    monkeypatch.setattr(computing, "_WHOLE_PREVIEW_PIXELS", 1000)
    monkeypatch.setattr(computing, "_PREVIEW_PIXELS", 4000)
    opened.viewer.scene.camera.zoom = 6
    opened.session.begin_drag()
    opened.work.tune(parchment_percentile=9)
    preview, box = opened.viewer.layers["Preview"], opened.session.layers.view.box()
    masks, step = expected(parchment_percentile=9), int(preview.scale[0])
    assert step > 1
    assert tuple(preview.translate) == (box[0].start, box[1].start) != (0, 0)
    assert np.array_equal(preview.data > 0, ~masks.M_O[box][::step, ::step])
    opened.session.computing.end_drag()
    opened.settle()
    assert not preview.visible
    assert np.array_equal(opened.mask("S_I"), masks.ink)


def test_without_live_update_stale_layers_are_marked_until_their_stage_runs(opened):
    opened.press("Live update")
    opened.session.layers.masks.get("M_CC")
    opened.press("Show other (M_O)")
    opened.press("Run stage 1")

    def stale():
        return {layer.name.split()[0] for layer in opened.viewer.layers if "out of date" in layer.name}

    assert stale() == {"M_CC", "S_I", "S_P", "Result"}
    opened.press("Stage 1")
    assert stale() == {"S_I", "S_P", "Result"}
    opened.press("Stage 2")
    for name in ("M_O", "M_CC", "S_I"):
        assert np.array_equal(opened.mask(name), getattr(expected(clean_contours=False), name))


def test_the_trap_is_explained_and_one_click_mends_it(opened):
    opened.slide("parchment", 13)
    assert iou(opened.mask("S_I"), piece().ink) > 0.6
    opened.press("Link the limits")
    assert "cannot find ink" in opened.panel.status.problem.text()
    opened.press(opened.panel.status.remedy.text)
    assert iou(opened.mask("S_I"), piece().ink) > 0.7
    assert not opened.panel.status.problem.isVisible()


def test_limits_are_dragged_on_the_plot_or_typed(opened):
    opened.panel.tabs.setCurrentIndex(1)
    opened.press("Limits on plots")
    plot = opened.panel.tuning.limits.plot
    drag(plot, [(plot.x_of(150), plot.y_of(150)), (plot.x_of(150), plot.y_of(200))])
    opened.panel.tuning.limits.boxes["parchment_difference", None].setValue(300)
    opened.settle()
    limits = opened.work.settings.limits
    assert (limits.parchment_difference, limits.ink_first) == (300, (92, pytest.approx(200, abs=2)))
    assert np.array_equal(opened.mask("M_I"), expected(limits=limits).M_I)


@pytest.mark.parametrize("then", ["retune", "cancel"])
def test_a_slow_result_never_replaces_a_newer_state(opened, monkeypatch, qtbot, then):
    started, release, real = threading.Event(), threading.Event(), PaperStages.clean_up
    monkeypatch.setattr(PaperStages, "clean_up", lambda *a: (started.set(), release.wait(30), real(*a))[2])
    monkeypatch.setattr(computing.drafts, "of_view", lambda *_: None)
    before = opened.work.state.mask("S_I")
    opened.work.tune(parchment_percentile=9)
    assert started.wait(30)
    status = opened.panel.status
    qtbot.waitUntil(lambda: status.progress.isVisibleTo(status.native), timeout=20_000)
    opened.work.tune(parchment_percentile=10.5) if then == "retune" else status.cancel.native.click()
    release.set()
    opened.settle()
    assert not status.progress.isVisibleTo(status.native)
    shown = opened.session.layers.masks.get("S_I")
    assert np.array_equal(shown.data, expected(parchment_percentile=10.5).ink if then == "retune" else before)
    assert ("out of date" in shown.name) == (then == "cancel")


def test_cancel_ends_a_long_cut_and_the_next_one_works():
    def chain(size):  # tiny gains that must drain along a very long path
        gains = np.r_[np.full(size - 1, 1e-7), -1.0]
        return Graph(gains, np.arange(size - 1), np.arange(1, size), np.ones(size - 1))

    job = Job("", lambda job: job.solve(chain(1_000_000)), print)
    job.thread.start()
    job.thread.join(1)
    job.cancel()
    job.thread.join(60)
    assert isinstance(job.error, CancelledError)
    assert not Job("", print, print).solve(chain(3000)).any()


def test_a_rectangle_drawn_with_the_mouse_limits_the_work(opened):
    opened.press("Draw a rectangle")
    opened.mouse((150, 100), (200, 200), (390, 300))
    assert opened.mask("S_P")[160:380, 110:290].mean() > 0.8
    assert not opened.mask("S_P")[:, 305:].any()
    opened.press("Whole frame")
    assert np.array_equal(opened.mask("S_P"), expected().parchment)
    assert not opened.viewer.layers["Region"].data


@pytest.mark.parametrize("source", ["mask files", "current masks", "from the strokes"])
def test_calibrate_save_and_load_a_profile(opened, answers, tmp_path, source):
    _, ink, parchment = piece()
    if source == "mask files":
        answers.append(write_masks(tmp_path, "frag", ink, parchment) / "ink_masks" / "frag.png")
    for title, mask in (("letters", ink & erode(parchment, 30)), ("bare parchment", parchment & ~ink)):
        if source == "from the strokes":
            menu(opened, title)
            opened.mouse(innermost(mask))
    menu(opened, source)
    assert opened.work.profile.name.startswith("frag")
    assert iou(opened.mask("S_I"), ink) > 0.6
    answers += [tmp_path / "mine.json"] * 2
    menu(opened, "Save this profile")
    opened.pick(opened.panel.tuning.profile, 0)
    menu(opened, "Load a profile")
    assert opened.work.profile == mtem.load_profile(tmp_path / "mine.json")


def test_fit_scores_and_errors_with_ground_truth(opened, answers, tmp_path):
    opened.work.tune(parchment_percentile=14)
    answers.append(write_masks(tmp_path, "frag", *piece()[1:]) / "parchment_masks" / "frag.png")
    opened.press("Compare with…")
    opened.press("Show where")
    opened.press("Fit")
    reached = iou(opened.mask("S_I"), piece().ink)
    assert reached > 0.75
    assert opened.panel.review.agreements.cells["ink"][0].text() == f"{reached:.3f}"
    assert np.array_equal(opened.viewer.layers["Differences"].data == 2, piece().ink & ~opened.mask("S_I"))


@pytest.mark.parametrize("bands", [[0, 11], list(range(12))])
def test_spectra(new_window, answers, tmp_path, bands):
    tifffile.imwrite(tmp_path / "stack.tif", stack()[bands])
    new_window.viewer.open(tmp_path / "stack.tif", plugin="napari-mtem")
    dock, (_, ink, parchment) = new_window.open_widget("Spectra"), piece()
    for title, mask in (("Ink", ink), ("Parchment", parchment & ~ink)):
        new_window.press(title, dock)
        new_window.mouse(innermost(mask))
    means = [spectrum.mean for spectrum in dock.spectra.spectra]
    assert len(means[0]) == len(bands)
    assert means[1][-1] > 3 * means[0][-1]
    assert "separate best" in dock.spectra.suggestion.text()
    new_window.viewer.cursor.position = (0, 100, 200)
    dock.spectra._follow_cursor()
    assert list(dock.spectra.cursor_line.get_ydata()) == stack()[bands, 100, 200].tolist()
    answers.append(tmp_path / "spectra.png")
    new_window.press("Export…", dock)
    with (tmp_path / "spectra.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["mean"]) for row in csv.DictReader(file)] == pytest.approx(np.ravel(means), rel=1e-4)
    assert (tmp_path / "spectra.png").stat().st_size > 5000


def test_any_two_bands(new_window, tmp_path):
    tifffile.imwrite(tmp_path / "stack.tif", stack())
    new_window.viewer.open(tmp_path / "stack.tif", plugin="napari-mtem")
    new_window.pick(new_window.open_widget().tuning.last, 10)
    assert np.array_equal(new_window.mask("S_I"), mtem.segment(stack()[0], stack()[10]).ink)


def test_one_drag_is_one_undo_step(opened):
    slider, before = opened.panel.tuning.percentiles.sliders["parchment"], opened.mask("S_P")
    slider.handle.setSliderDown(True)
    for value in (9, 8, 7):
        slider.control.value = value
    slider.handle.setSliderDown(False)
    opened.settle()
    assert not np.array_equal(opened.mask("S_P"), before)
    opened.key("Z", CONTROL)
    assert np.array_equal(opened.mask("S_P"), before) and slider.control.value == pytest.approx(10, abs=0.05)
