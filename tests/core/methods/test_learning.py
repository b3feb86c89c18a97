import json

import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_mtem as mtem
from generated_pages import synthetic_page
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.corrections import Corrections
from napari_mtem.core.methods.teaching import tutor
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.arrays import dilate, parts_touching, whole
from napari_mtem.core.values.scores import score
from napari_mtem.core.values.segmentation import label_image
from support import (
    RELEASE_1,
    innermost,
    iou,
    needs,
    needs_collections,
    needs_qsd,
    other_manuscripts,
    patch,
    patch_on,
    piece,
    read_pair,
    real,
    real_jpeg,
    stack,
    worn,
)
from training.folds import unseen
from training.simulation import click_until_clear


def on_page(leaf=0, bands=slice(None)):
    page = synthetic_page(leaf)
    return mtem.Annotation(mtem.Fragment.from_arrays("page", page.bands[bands], page.wavelengths[bands]))


def f1(work, truth, outside=False):
    return score(work.result.ink & ~np.asarray(outside), truth & ~np.asarray(outside)).f1


def test_untaught_it_reads_as_the_adaptive_method_does():
    work = on_page()
    untaught = work.result.ink
    work.tune(method="adaptive")
    assert np.array_equal(work.result.ink, untaught) and untaught.any()


def mark_print(work, count, within=True):
    """As ink, which the network does not take it for."""
    print_, marked = synthetic_page().print_ & within, np.zeros(synthetic_page().ink.shape, bool)
    for _ in range(count):
        marked |= patch_on(print_ & ~dilate(marked, 30))
    work.paint("S_I", marked & print_)
    return marked


def test_a_click_follows_print_that_the_network_is_not_shown():
    page = synthetic_page()
    work = Work.on(mtem.Fragment.from_arrays("page", page.bands, page.wavelengths), Recipe())
    untaught = work.up_to_date().mask("S_I")
    added = np.zeros_like(untaught)
    for _ in range(5):  # which letter comes first depends on OpenCV's font
        work.fix([innermost(page.print_ & ~dilate(added, 12))], 2)
        added = work.state.mask("S_I") & ~untaught
    assert added.sum() > 5 * 80 and dilate(page.print_, 1)[added].mean() > 0.95


@pytest.mark.slow
def test_nothing_changes_until_it_learns_and_undo_restores_the_picture():
    work, page = on_page(), synthetic_page()
    untaught = work.result.ink
    marked = mark_print(work, 5)
    assert np.array_equal(work.result.ink & ~marked, untaught & ~marked)
    work.learn()
    taught = work.result.ink
    assert taught[page.print_ & ~marked].mean() > 0.5 > 5 * untaught[page.print_].mean()
    assert f1(work, page.ink, page.print_) > score(untaught & ~page.print_, page.ink & ~page.print_).f1 - 0.05
    assert work.doubts()
    work.undo()
    assert np.array_equal(work.result.ink, untaught)
    work.redo()
    assert np.array_equal(work.result.ink, taught)


@pytest.mark.slow
def test_lessons_are_stored_apart_from_later_marks_and_verified_pixels_stay(tmp_path):
    work, page = on_page(), synthetic_page()
    corner, untaught = patch(page.ink.shape, np.s_[:, 420:]), work.result.ink
    work.verify(corner)
    mark_print(work, 5, within=~corner)
    work.learn()
    work.paint("S_I", page.ink & patch(page.ink.shape, np.s_[:300]) & ~corner, on=False)
    before = work.result.ink
    work.save(tmp_path / "a.mtem")
    again = mtem.Annotation.load(tmp_path / "a.mtem")
    again.tune(ink_sensitivity=55.0001)
    assert np.count_nonzero(again.result.ink != before) < 0.001 * before.sum()
    again.learn()
    assert again.result.ink.sum() < 0.95 * before.sum()
    assert (page.print_ & corner).any() and np.array_equal(again.result.ink[corner], untaught[corner])


def test_undo_leads_back_to_the_very_masks_of_an_earlier_release():
    work = mtem.Annotation.load(RELEASE_1 / "leaf.mtem")
    stored = work.result
    work.click(*innermost(stored.ink), "parchment")
    work.learn()
    assert not np.array_equal(work.result.M_C, stored.M_C)
    work.undo()
    assert np.array_equal(work.result.ink, stored.ink) and np.array_equal(work.result.parchment, stored.parchment)


@pytest.mark.parametrize("said", [(True, True), (True, False), (False, False)])
def test_one_stroke_right_or_wrong_leaves_a_scroll_as_it_was(said):
    bands, ink, _ = piece()
    work = mtem.Annotation(mtem.Fragment.from_arrays("piece", bands.present))
    untaught, stroke = work.result, patch_on(ink) & ink
    work.paint("S_P", stroke, said[0])
    work.paint("S_I", stroke, said[1])
    work.learn()
    assert np.array_equal(work.result.ink & ~stroke, untaught.ink & ~stroke)
    assert np.array_equal(work.result.parchment & ~stroke, untaught.parchment & ~stroke)


@needs_qsd
@pytest.mark.parametrize("name", ["124_005", "690_003"])
def test_errors_that_have_little_in_common_teach_nothing(name):
    bands, ink, parchment = real_jpeg(name)
    work = Work.on(unseen(name, bands.present), Recipe())
    assert len(list(click_until_clear(work, label_image(ink, parchment), most=8))) == 8
    corrected = work.state.labels()
    work.learn()
    assert np.array_equal(work.up_to_date().labels(), corrected)
    assert work.state.handed_on is None


@pytest.fixture(params=["shipped", "held out"])
def picture(request, name):
    bands, *truth = real_jpeg(name)
    return (unseen if request.param == "held out" else mtem.Fragment.from_arrays)(name, bands.present), *truth


@needs_qsd
@pytest.mark.parametrize(("name", "label"), [("690_008", 1), ("690_008", 2), ("124_008", 2)])
def test_many_marks_of_one_class_do_not_push_its_outline(picture, label):
    fragment, ink, parchment = picture
    work, marks = mtem.Annotation(fragment), np.zeros(ink.shape, bool)
    untaught, wanted = work.result.ink, label_image(ink, parchment) == label
    for place in np.random.default_rng(0).permutation(np.argwhere(wanted))[:20]:
        marks |= dilate(patch(ink.shape, tuple(place)), 20) & wanted
    work.paint("S_P", marks)
    work.paint("S_I", marks, label == 2)
    work.learn()
    assert iou(work.result.ink & ~marks, ink & ~marks) > iou(untaught & ~marks, ink & ~marks) - 0.015


@needs_collections
def test_a_model_from_one_part_of_a_papyrus_does_not_spoil_the_next():
    fragment, truth = other_manuscripts()["P.Mich.inv.2755"]
    (first, first_truth), (second, second_truth) = (
        (Work.on(mtem.Fragment.from_arrays("part", [fragment.last[rows]]), Recipe()), truth[rows])
        for rows in (np.s_[: len(truth) // 2], np.s_[len(truth) // 2 :])
    )
    missed, marks = first_truth & ~first.up_to_date().mask("S_I"), np.zeros_like(first_truth)
    for _ in range(5):
        marks |= patch_on(missed & ~marks) & first_truth
    first.correct(Corrections().painted("S_I", whole(marks.shape), marks, True))
    first.learn()
    untaught = iou(second.up_to_date().mask("S_I"), second_truth)
    second.change(model=first.up_to_date().handed_on)
    assert first.state.handed_on and iou(second.up_to_date().mask("S_I"), second_truth) > untaught - 0.02


@needs_qsd
def test_a_model_from_one_scroll_does_not_spoil_one_that_only_looks_alike(monkeypatch):
    monkeypatch.setattr(tutor, "held_out_gains", lambda *_: np.ones(2))  # as if its marks had passed their trial
    bands, ink, parchment = real_jpeg("690_003")
    first, truth = Work.on(unseen("690_003", bands.present), Recipe()), label_image(ink, parchment)
    for _ in range(5):
        marks = patch_on(first.up_to_date().labels() != truth)
        for label in range(3):
            first.correct(first.corrections.labelled(whole(ink.shape), marks & (truth == label), label))
        first.learn()
    model = first.up_to_date().handed_on
    bands, ink, _ = real_jpeg("124_004")
    second = Work.on(unseen("124_004", bands.present), Recipe())
    untaught = iou(second.up_to_date().mask("S_I"), ink)
    second.change(model=model)
    assert model and iou(second.up_to_date().mask("S_I"), ink) > untaught - 0.02


@needs("worn/*")
def test_five_patches_halve_what_is_missed_of_worn_ink():
    fragment, marks = worn()
    work, cores, patches = mtem.Annotation(fragment), marks == 255, np.zeros(marks.shape, bool)
    missed = cores & ~work.result.ink
    for _ in range(5):
        patches |= patch_on(missed & ~patches)
    work.paint("S_I", patches & cores)
    work.learn()
    assert np.count_nonzero(cores & ~work.result.ink & ~patches) < 0.5 * np.count_nonzero(missed & ~patches)
    assert work.result.ink[marks == 128].sum() < 0.03 * cores.sum()


def test_verified_areas_teach_the_background_too():
    bands, ink, parchment = piece()
    work = mtem.Annotation(mtem.Fragment.from_arrays("piece", bands.present))
    taught = patch(ink.shape, np.s_[:, :230])
    work.start_from(ink, parchment)
    work.verify(taught)
    work.clear()
    work.learn()
    assert f1(work, ink, taught) > 0.85
    assert score(work.result.parchment & ~taught, parchment & ~taught).iou > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(1, 1), (5, 300), (70, 70)])
@pytest.mark.parametrize("value", [0, 200, np.nan])
def test_tiny_and_flat_pictures_can_be_taught(shape, value):
    work = mtem.Annotation(mtem.Fragment.from_arrays("flat", np.full((3, *shape), value)), "adaptive")
    assert not work.result.ink.any()
    work.paint("S_I", patch(shape, (0, 0)), on=False)
    work.learn()
    assert not work.result.ink.any()


@pytest.mark.slow
def test_a_model_is_learned_from_files_and_segments_the_next_leaf(command, tmp_path):
    for folder, leaf, bands in (("first", 0, np.s_[:]), ("next", 1, np.s_[:]), ("other", 1, np.s_[1::2])):
        page = synthetic_page(leaf)
        (tmp_path / folder).mkdir()
        for band, wavelength in zip(page.bands[bands], page.wavelengths[bands], strict=True):
            tifffile.imwrite(tmp_path / folder / f"{folder}_{wavelength}nm.tif", band)
        (tmp_path / "truth").mkdir(exist_ok=True)
        Image.fromarray(~page.ink).save(tmp_path / "truth" / f"{folder}GT.png")
    work = mtem.Annotation(mtem.read_fragment(tmp_path / "first"))
    work.start_from(synthetic_page().ink, work.result.parchment)
    work.done = True
    work.save(tmp_path / "first.mtem")
    model = tmp_path / "model.json"
    for number, inputs in enumerate(([tmp_path / "first", "--truth", tmp_path / "truth"], [tmp_path / "first.mtem"])):
        out = tmp_path / f"out{number}"
        assert command("learn", *inputs, "-o", model)[0] == 0
        assert command("segment", tmp_path / "next", "-o", out, "--model", model)[0] == 0
        status, printed, _ = command(
            "evaluate", out, "--truth", tmp_path / "truth", "--json", "--report", out / "a.html"
        )
        assert (status, json.loads(printed)["ink"]["f1"] > 0.93, json.loads(printed)["parchment"]["f1"]) == (
            0,
            True,
            None,
        )
    status, _, messages = command("segment", tmp_path / "other", "-o", out, "--model", model)
    assert (status, "taught on 6 bands" in messages, "has 3 bands" in messages) == (1, True, True)

    (tmp_path / "unlike").mkdir()
    for band, wavelength in zip(stack()[::2], synthetic_page().wavelengths, strict=True):
        tifffile.imwrite(tmp_path / "unlike" / f"unlike_{wavelength}nm.tif", band)
    status, _, messages = command("segment", tmp_path / "unlike", "-o", out, "--model", model)
    assert (status, "The model was left out" in messages) == (0, True)
    command("segment", tmp_path / "unlike", "-o", tmp_path / "plain")
    assert np.array_equal(read_pair(out, "unlike"), read_pair(tmp_path / "plain", "unlike"))

    stored = json.loads(model.read_text())
    broken = stored["adjustments"][0] | {"output": [[1], [2]]}
    for change, words in (({"version": 4}, "Upgrade"), ({"adjustments": [broken]}, "do not fit")):
        model.write_text(json.dumps(stored | change))
        assert words in command("segment", tmp_path / "next", "-o", out, "--model", model)[2]


@needs_collections
@pytest.mark.parametrize(("name", "untaught", "taught"), [("z35", 0.87, 0.9), ("PSI XII 1274 r", 0.85, 0.87)])
def test_real_manuscripts(name, untaught, taught):
    fragment, truth = other_manuscripts()[name]
    work, patches = mtem.Annotation(fragment), patch_on(truth) | patch_on(~truth)
    assert f1(work, truth) > untaught
    for _ in range(4):
        taught_on = patches
        work.paint("S_I", patches & truth)
        work.paint("S_I", patches & ~truth, on=False)
        work.learn()
        patches = patches | patch_on(work.result.ink != truth)
    assert f1(work, truth, taught_on) > taught


@pytest.mark.slow
@pytest.mark.parametrize("everywhere", [True, False])
def test_cleared_marks_stop_teaching_at_once(everywhere):
    work = on_page()
    untaught, marked = work.result.ink, mark_print(work, 5)
    work.learn()
    assert not np.array_equal(work.result.ink & ~marked, untaught & ~marked)
    work.clear(None if everywhere else marked)
    assert np.array_equal(work.result.ink, untaught)


@needs_qsd
def test_clicks_that_barely_pass_their_trial_leave_a_well_read_scroll_as_good():
    bands, ink, parchment = real("124_006")
    work = Work.on(unseen("124_006", bands.present, with_click=True), Recipe())
    list(click_until_clear(work, label_image(ink, parchment), most=8))
    untaught = iou(work.up_to_date().mask("S_I"), ink)
    work.learn()
    assert iou(work.up_to_date().mask("S_I"), ink) > untaught - 0.005


@needs_qsd
def test_taking_shadows_off_a_scroll_does_not_thin_its_letters():
    bands, ink, _ = real_jpeg("690_007")
    work = mtem.Annotation(unseen("690_007", bands.present))
    found = work.result.ink
    letters = parts_touching(found, ink & ~dilate(~ink, 3), 8)
    work.paint("S_I", found & ~letters, on=False)
    work.learn()
    assert (letters & ~work.result.ink).sum() < 0.001 * letters.sum()
