from functools import cache

import cv2
import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.core.methods import belief
from napari_mtem.core.methods.adaptive import tiles
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.rendering.synthetic import synthetic_fragment
from napari_mtem.core.values.arrays import bounding_box, dilate, erode, grow
from napari_mtem.io.images.pictures import read_band
from support import DISTORTIONS, FRAMES, NAMES, distorted_scores, iou, needs_frames, needs_qsd, piece, real, real_jpeg


def segment(bands, **options):
    return mtem.segment(bands.blue, bands.last, **options)


@needs_qsd
@pytest.mark.parametrize("name", NAMES)
def test_real_fragments(name):
    """The shipped network has seen these, so this guards the code; benchmarks/accuracy.py holds them out."""
    bands, ink, parchment = real(name)
    result = segment(bands)
    assert iou(result.parchment, parchment) > 0.975
    assert iou(result.ink, ink) > 0.68 if ink.any() else not result.ink.any()
    assert not (result.ink & ~result.parchment).any()
    box = grow(bounding_box(parchment), 101, ink.shape)
    assert np.count_nonzero(segment(bands.crop(box)).ink != result.ink[box]) <= 0.1 * ink.sum()

    alone = segment(real_jpeg(name).bands)
    assert iou(alone.parchment, parchment) > 0.96
    assert iou(alone.ink, ink) > 0.6 if ink.any() else alone.ink.sum() < 100


@cache
def mean_scores(distortion):
    return np.mean([distorted_scores(real(name), distortion) for name in NAMES[:-1]], axis=0)


@needs_qsd
@pytest.mark.parametrize("distortion", DISTORTIONS)
def test_another_camera_changes_little(distortion):
    assert (mean_scores(None) - mean_scores(distortion) < (0.05, 0.015)).all()


@needs_qsd
@pytest.mark.parametrize("ppi", [300, 900, 2400])
def test_the_scale_can_be_given(ppi):
    bands, ink, parchment = real_jpeg("124_006")
    picture = cv2.resize(bands.last, None, fx=ppi / 1215, fy=ppi / 1215, interpolation=cv2.INTER_AREA)
    result = mtem.segment(None, picture, ppi=ppi)
    for found, truth, least in ((result.ink, ink, 0.8), (result.parchment, parchment, 0.98 if ppi > 300 else 0.96)):
        assert iou(cv2.resize(found.astype(np.float32), truth.shape[::-1]) > 0.5, truth) > least


def test_a_scale_out_of_range_is_held_to_it_with_a_warning():
    assert "taken as 300" in segment(piece().bands, ppi=254).warnings[0]


def test_the_sample_comes_out_well():
    sample = synthetic_fragment()
    for first, least in ((sample.bands[0], 0.97), (None, 0.96)):
        result = mtem.segment(first, sample.bands[-1])
        assert iou(result.ink, sample.ink) > 0.88
        assert iou(result.parchment, sample.parchment) > least


def test_tiles_leave_no_seams(monkeypatch):
    last = synthetic_fragment().bands[-1]
    monkeypatch.setattr(tiles, "_LARGEST", 10_000)
    untiled = mtem.segment(None, last)
    monkeypatch.setattr(tiles, "_LARGEST", 80)
    tiled = mtem.segment(None, last)
    assert iou(tiled.ink, untiled.ink) > 0.995
    assert iou(tiled.parchment, untiled.parchment) > 0.999


@pytest.mark.parametrize("shape", [(1, 1), (3, 70), (33, 31)])
@pytest.mark.parametrize("value", [0, 90])
def test_tiny_and_flat_pictures_have_no_ink(shape, value):
    assert not mtem.segment(None, np.full(shape, value, np.uint8)).ink.any()


def test_the_paper_method_says_that_it_needs_two_bands():
    with pytest.raises(mtem.MtemError, match="needs two bands"):
        mtem.segment(None, piece().bands.last, "paper")


@pytest.mark.slow
@pytest.mark.parametrize(("region", "layer"), [("ink", "S_I"), ("parchment", "S_P"), ("contour", "M_C")])
def test_a_higher_sensitivity_finds_more(region, layer):
    areas = [getattr(segment(piece().bands, **{f"{region}_sensitivity": n}), layer).sum() for n in (10, 50, 90)]
    assert areas[0] < areas[1] < areas[2]


def test_pixels_without_values_are_reported_and_spoil_nothing_far_away():
    bands = piece().bands
    first = bands.first.astype(np.float32)
    first[:20, :20] = np.nan
    result = mtem.segment(first, bands.last)
    assert "NaN" in result.warnings[0]
    assert iou(result.ink[200:], segment(bands).ink[200:]) > 0.99


@needs_frames
def test_the_strokes_of_a_small_sharpened_copy_are_ink():
    picture = read_band(next(FRAMES.glob("105*.jpg")))
    result = mtem.segment(None, picture)
    inner = erode(dilate(result.parchment, 12), 24)
    strokes = inner & erode((picture > 8) & (picture < 28), 2)
    assert result.ink[strokes].mean() > 0.85


def test_a_cut_in_tiles_equals_the_whole_one(monkeypatch):
    last = synthetic_fragment().bands[-1]
    at_once = mtem.segment(None, last)
    monkeypatch.setattr(belief, "_LARGEST_CUT", 100)
    monkeypatch.setattr(belief, "_TILE", 150)
    tiled = mtem.segment(None, last)
    assert np.array_equal(tiled.ink, at_once.ink) and np.array_equal(tiled.parchment, at_once.parchment)


@needs_frames
def test_the_bare_stone_is_not_read():
    pipeline = Pipeline(Picture(None, read_band(FRAMES / "1108_5_recto_infrared.jpg")))
    read, fragment = pipeline.odds(Recipe())[2].parts, pipeline.boxed(Recipe())["S_P"]
    assert 0.2 < fragment.count() / sum(planes[0].size for _, planes in read) < 1
