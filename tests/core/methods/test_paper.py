import warnings

import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.core.cuts.blocks import PROVEN_SOLVES
from napari_mtem.core.cuts.control import Control
from napari_mtem.core.methods.paper.trap import can_find_ink
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.pipeline.diagnosis import diagnose
from napari_mtem.core.pipeline.recipe import Recipe, Stage
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.values.arrays import bounding_box, grow
from napari_mtem.core.values.profile import PAPER
from napari_mtem.core.values.segmentation import LAYERS
from napari_mtem.core.values.settings import METHODS
from support import NAMES, QSD, iou, needs_qsd, piece, read_pair, real

SETTINGS = mtem.Settings(method="paper")


class Log(Control):
    def __init__(self):
        self.stages, self.solves = [], 0

    def report(self, stage, share_done):
        self.stages.append(stage)

    def solve(self, graph):
        self.solves += 1
        return super().solve(graph)


@needs_qsd
@pytest.mark.parametrize("solver", ["fast", "whole-grid"])
@pytest.mark.parametrize("name", NAMES)
def test_equals_the_published_masks(name, solver):
    log = Log()
    masks = Pipeline(real(name).bands).run(Recipe(SETTINGS.replace(solver=solver)), control=log)
    ink, parchment = read_pair(QSD / "published", name)
    assert np.array_equal(masks["S_I"], ink)
    assert np.array_equal(masks["S_P"], parchment)
    assert log.solves - 1 <= PROVEN_SOLVES  # one solve is stage 1's


@needs_qsd
@pytest.mark.parametrize("name", NAMES[:-1])
@pytest.mark.parametrize(
    ("turn", "options"),
    [
        (np.flipud, {}),
        (np.fliplr, {"parchment_percentile": 9, "ink_percentile": 6}),
        (np.transpose, {"contour_thickness": 2}),
        (np.rot90, {"exposure": 1.1, "smoothness": 2, "clean_up": False}),
    ],
)
def test_solvers_agree_when_flipped_cropped_and_retuned(name, turn, options):
    bands, ink, _ = real(name)
    top, left = (side.start for side in bounding_box(ink))
    box = grow(np.s_[top : top + 200, left : left + 200], 45, ink.shape)
    fast, plain = (
        Pipeline(Picture(turn(bands.first[box]), turn(bands.last[box]))).run(
            Recipe(SETTINGS.replace(solver=solver, **options))
        )
        for solver in ("fast", "whole-grid")
    )
    assert np.count_nonzero(fast["S_I"] != plain["S_I"]) <= 25


def test_intervals_are_open_below_and_closed_above_and_d_is_signed():
    first = np.array([[100, 100, 100, 100, 92, 150, 151, 900]], np.uint16)
    difference = np.array([[313, 314, 78, 280, 100, 100, 100, -500]])
    masks = mtem.threshold(first, (first + difference).astype(np.uint16))
    assert np.flatnonzero(masks.M_P).tolist() == [1]
    assert np.flatnonzero(masks.M_I).tolist() == [3, 5]
    assert np.flatnonzero(masks.M_C).tolist() == [0, 1, 3]


def test_the_stages_alone_give_what_segment_gives():
    bands, truth, _ = piece()
    masks = mtem.threshold(bands.first, bands.last)
    contours = mtem.clean_contours(masks)
    ink, parchment = mtem.clean_up(mtem.fill_ink(masks.M_P, contours), masks.M_P)
    result = mtem.segment(bands.first, bands.last, method="paper")
    for alone, together in (
        (contours, result.M_CC),
        (ink, result.S_I),
        (parchment, result.S_P),
        (masks.other, result.M_O),
    ):
        assert np.array_equal(alone, together)
    assert iou(ink, truth) > 0.7


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 3), (70, 64)])
@pytest.mark.parametrize(("first", "last"), [(0, 0), (100, 120), (120, 1100), (120, 380), (np.nan, 5.0)])
def test_even_images_give_no_ink_and_say_so(method, shape, first, last):
    with warnings.catch_warnings(action="ignore", category=mtem.MtemWarning):
        result = mtem.segment(np.full(shape, first), np.full(shape, last), method)
    assert all(getattr(result, name).shape == shape and getattr(result, name).dtype == bool for name in LAYERS)
    assert not result.ink.any()
    assert result.warnings or result.parchment.any()


def test_bad_arguments_are_explained():
    band = np.ones((4, 4))
    for arguments, options, words in (
        ((band, band[:2]), {}, "cropped alike"),
        ((band[0], band[0]), {}, "2-D"),
        ((band, band, "magic"), {}, "method"),
        ((band, band), {"smothness": 2}, "smothness"),
        ((band, band), {"region": [[(9, 9), (9, 20), (20, 9)]]}, "outside the image"),
    ):
        with pytest.raises(mtem.MtemError, match=words):
            mtem.segment(*arguments, **options)


def test_only_stages_whose_inputs_changed_run_again():
    pipeline = Pipeline(piece().bands)

    def stages(until=Stage.FINAL, **options):
        log = Log()
        pipeline.run(Recipe(SETTINGS.replace(**options)), until, log)
        return log.stages

    assert stages(Stage.CONTOURS) == ["Thresholds", "Stage 1"]
    assert stages(clean_up=False) == ["Stage 2"]
    assert stages() == ["Clean-up"]
    assert stages(ink_sensitivity=3) == []
    assert stages(smoothness=2) == ["Stage 1", "Stage 2", "Clean-up"]


@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_a_region_limits_the_work_in_the_frames_coordinates(method):
    bands = piece().bands
    everything = mtem.segment(bands.first, bands.last, method)
    limited = mtem.segment(bands.first, bands.last, method, region=[[(150, 100), (150, 459), (399, 459)]])
    assert not limited.parchment[:150].any()
    assert not limited.parchment[300:, :250].any()
    assert iou(limited.ink[160:260, 300:], everything.ink[160:260, 300:]) > 0.9


@pytest.mark.parametrize("method", ["paper", "adaptive"])
@pytest.mark.parametrize(
    ("view", "step"), [(np.s_[0:400, 0:460], 1), (np.s_[7:333, 121:301], 3), (np.s_[0:40, 0:50], 2)]
)
def test_a_preview_is_a_sample_of_the_thresholds(method, view, step):
    pipeline = Pipeline(piece().bands)
    recipe = Recipe(mtem.Settings(method=method), region=(((100, 90), (120, 400), (350, 250)),))
    masks = pipeline.run(recipe, Stage.THRESHOLDS)
    for name, preview in pipeline.preview(recipe, view, step)._asdict().items():
        assert np.array_equal(preview, masks[name][view][::step, ::step])


def test_the_paper_profile_interpolates_the_published_points_and_stops_at_them():
    def limits(**options):
        return PAPER.limits(SETTINGS.replace(**options))

    assert limits(parchment_percentile=11).parchment_difference == (313 + 403) / 2
    assert limits(ink_percentile=0).ink_first == (87, 163)
    assert limits(contour_thickness=4).contour_difference == (154, 547)


@pytest.mark.parametrize("percentile", [6, 8, 12, 14])
def test_the_percentile_trap_is_warned_of_and_its_remedy_finds_ink(percentile):
    bands, ink, _ = piece()
    settings = SETTINGS.replace(parchment_percentile=percentile)
    with pytest.warns(mtem.MtemWarning, match="cannot find ink"):
        mtem.segment(bands.first, bands.last, settings=settings)
    mended = diagnose(bands, settings, PAPER)[0].remedy.settings
    assert can_find_ink(PAPER.limits(mended))
    assert iou(mtem.segment(bands.first, bands.last, settings=mended).ink, ink) > 0.7


@pytest.mark.parametrize("factor", [0.6, 1.6, 1 / 65535])
def test_another_exposure_is_warned_of_and_its_remedy_finds_ink(factor):
    bands, ink, _ = piece()
    scaled = Picture(bands.first * factor, bands.last * factor)
    (problem,) = diagnose(scaled, SETTINGS, PAPER)
    assert "exposure" in problem.text
    assert iou(mtem.segment(scaled.first, scaled.last, settings=problem.remedy.settings).ink, ink) > 0.6


@needs_qsd
@pytest.mark.parametrize(("method", "authors"), [("otsu", 0.605), ("sauvola", 0.324), ("otsu-and-sauvola", 0.599)])
def test_baselines_are_near_the_authors(method, authors):
    scores = [iou(mtem.segment(r.bands.first, r.bands.last, method).parchment, r.parchment) for r in map(real, NAMES)]
    assert np.mean(scores) == pytest.approx(authors, abs=0.05)
