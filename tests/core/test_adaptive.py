import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.core.adaptive import evidence
from napari_mtem.core.arrays import bounding_box, grow
from napari_mtem.core.doubt import doubts_about
from napari_mtem.core.pipeline import Pipeline, Recipe
from napari_mtem.core.synthetic import synthetic_fragment
from support import NAMES, innermost, iou, needs_qsd, piece, real


def segment(bands, **options):
    return mtem.segment(bands.first, bands.last, **options)


@needs_qsd
@pytest.mark.parametrize("name", NAMES)
def test_real_fragments(name):
    """The shipped network has seen these, so this guards the code; benchmarks/accuracy.py holds them out."""
    bands, ink, parchment = real(name)
    result = segment(bands)
    assert iou(result.parchment, parchment) > 0.975
    assert iou(result.ink, ink) > 0.68 if ink.any() else not result.ink.any()
    assert not (result.ink & ~result.parchment).any()

    darker = mtem.segment(np.rint(bands.first * 0.6), np.rint(bands.last * 0.6))
    assert np.count_nonzero(darker.ink != result.ink) <= 0.01 * ink.sum()
    box = grow(bounding_box(parchment), 101, ink.shape)
    assert np.count_nonzero(segment(bands.crop(box)).ink != result.ink[box]) <= 0.06 * ink.sum()


def test_the_sample_which_it_was_not_fitted_on():
    sample = synthetic_fragment()
    result = mtem.segment(sample.bands[0], sample.bands[-1])
    assert iou(result.ink, sample.ink) > 0.8
    assert iou(result.parchment, sample.parchment) > 0.97


def test_tiles_leave_no_seams(monkeypatch):
    bands = piece().bands
    untiled = segment(bands)
    monkeypatch.setattr(evidence, "_TILE", 70)
    assert iou(segment(bands).ink, untiled.ink) > 0.97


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


def test_a_missed_letter_is_the_most_doubtful_place():
    pipeline, recipe = Pipeline(piece().bands), Recipe()
    masks = pipeline.run(recipe)
    row, column = innermost(masks["S_I"] & piece().ink)
    ink = masks["S_I"].copy()
    ink[row - 20 : row + 20, column - 20 : column + 20] = False
    before, after = (doubts_about(pipeline, recipe, mask, masks["S_P"]) for mask in (masks["S_I"], ink))
    assert np.abs(np.subtract(after.places[0], (row, column))).max() < 20
    assert after.score > before.score
