import json

import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_mtem as mtem
from napari_mtem.core.pictures.synthetic_page import synthetic_page
from napari_mtem.core.values.scores import score
from support import (
    innermost,
    needs_collections,
    other_manuscripts,
    patch,
    patch_on,
    piece,
)


def on_page(leaf=0, bands=slice(None)):
    page = synthetic_page(leaf)
    return mtem.Annotation(mtem.Fragment.from_arrays("page", page.bands[bands], page.wavelengths[bands]))


def f1(work, truth, outside=False):
    return score(work.result.ink & ~np.asarray(outside), truth & ~np.asarray(outside)).f1


def test_untaught_it_reads_as_the_adaptive_method_does():
    work = on_page()
    untaught = work.result.ink
    work.tune(method="learned")
    assert np.array_equal(work.result.ink, untaught) and untaught.any()


def test_not_ink_is_a_lesson_by_itself_and_verified_pixels_stay(tmp_path):
    work, page = on_page(), synthetic_page()
    work.paint("S_I", patch(page.ink.shape, innermost(page.ink)))
    work.learn()
    assert work.result.ink[page.print_].mean() > 0.5
    corner = patch(page.ink.shape, np.s_[500:, 500:])
    lesson = page.print_ & patch(page.ink.shape, np.s_[:, :250])
    work.paint("S_I", lesson, on=False)
    work.learn()
    assert work.result.ink[page.print_ & ~lesson].mean() < 0.1
    assert f1(work, page.ink) > 0.85
    assert (work.result.parchment.all(), work.result.warnings) == (True, ())
    assert work.doubts()

    work.verify(corner)
    before = work.result.ink
    work.save(tmp_path / "a.mtem")
    again = mtem.Annotation.load(tmp_path / "a.mtem")
    again.tune(ink_sensitivity=56)
    assert np.count_nonzero(again.result.ink != before) < 0.01 * before.sum()
    again.paint("S_I", page.ink & ~corner, on=False)
    again.learn()
    assert np.array_equal(again.result.ink[corner], before[corner])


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


@pytest.mark.parametrize("shape", [(1, 1), (5, 300), (70, 70)])
@pytest.mark.parametrize("value", [0, 200, np.nan])
def test_tiny_and_flat_pictures_can_be_taught(shape, value):
    work = mtem.Annotation(mtem.Fragment.from_arrays("flat", np.full((3, *shape), value)), "learned")
    assert not work.result.ink.any()
    work.paint("S_I", patch(shape, (0, 0)), on=False)
    work.learn()
    assert not work.result.ink.any()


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

    stored = json.loads(model.read_text())
    for change, words in (({"version": 2}, "Upgrade"), ({"output": [[1], [2]]}, "do not fit")):
        model.write_text(json.dumps(stored | change))
        assert words in command("segment", tmp_path / "next", "-o", out, "--model", model)[2]


@needs_collections
@pytest.mark.parametrize(("name", "untaught", "taught"), [("z35", 0.845, 0.88), ("PSI XII 1274 r", 0.7, 0.8)])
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
