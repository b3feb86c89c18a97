import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.core.editing.spectra import best_pair, measure_spectra
from napari_mtem.core.methods.paper.calibration import calibrate, reference_from_strokes
from napari_mtem.core.pipeline.fit import fit_settings
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.values.arrays import erode
from support import NAMES, ink_iou, innermost, iou, needs_qsd, patch, piece, real


@needs_qsd
@pytest.mark.parametrize("name", ["124_005", "124_006", "124_009", "690_003", "690_007"])
def test_one_fragment_is_enough_to_avoid_the_trap(name):
    profile = calibrate([real(name)], name)
    assert np.nanmean([ink_iou(real(other), profile) for other in NAMES]) >= 0.58


@needs_qsd
def test_the_shipped_profile_is_what_calibration_gives():
    assert calibrate(map(real, NAMES), "qsd") == mtem.load_profile("qsd")


@pytest.mark.parametrize("source", [piece, pytest.param(lambda: real("124_006"), marks=needs_qsd)])
def test_two_dabs_are_enough(source):
    bands, ink, parchment = reference = source()
    dabs = [innermost(erode(mask, 2)) for mask in (ink & erode(parchment, 30), parchment & ~ink)]
    strokes = [patch(ink.shape, np.s_[row - 3 : row + 4, column - 3 : column + 4]) for row, column in dabs]
    assert ink_iou(reference, calibrate([reference_from_strokes(bands, *strokes)], "dabs")) > 0.6
    with pytest.raises(mtem.MtemError, match="swapped"):
        reference_from_strokes(bands, *strokes[::-1])


def test_a_blank_fragment_cannot_calibrate():
    with pytest.raises(mtem.MtemError, match="writing on it"):
        calibrate([piece()._replace(ink=np.zeros_like(piece().ink))], "blank")


@pytest.mark.slow
@pytest.mark.parametrize("start", [{"method": "paper", "parchment_percentile": 14}, {"ink_sensitivity": 1}])
def test_fit_leaves_bad_settings_for_good_ones(start):
    bands, ink, parchment = piece()
    pipeline, recipe = Pipeline(bands), Recipe(mtem.Settings(**start))
    fitted = fit_settings(pipeline, recipe, ink, parchment)
    before, after = (iou(pipeline.run(r)["S_I"], ink) for r in (recipe, Recipe(fitted)))
    assert after > max(before, 0.75)


def test_spectra_and_the_best_pair():
    random = np.random.default_rng(0)
    samples = np.repeat([[1], [3], [0]], 500, axis=1)
    levels = np.array([[10, 10, 0], [10, 0, 0], [10, 30, 0], [10, 15, 0]])
    spectra = measure_spectra(levels[:, :, None] + random.normal(0, 2, (4, 3, 500)), samples)
    assert [spectrum.material for spectrum in spectra] == ["ink", "parchment"]
    assert spectra[1].mean == pytest.approx([10, 0, 30, 15], abs=0.4)
    assert spectra[1].spread == pytest.approx([2] * 4, abs=0.3)
    assert best_pair(spectra)[:2] == (1, 2)
    assert best_pair(spectra[:1]) is None
