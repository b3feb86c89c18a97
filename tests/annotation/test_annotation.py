import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

import napari_mtem as mtem
from napari_mtem.annotation.work import Work
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.arrays import parts_touching
from napari_mtem.core.values.segmentation import EDITABLE_LAYERS
from support import NAMES, innermost, iou, needs_qsd, patch, piece, real, simulated_click, stack


@pytest.mark.slow
def test_the_public_interface_loads_neither_qt_nor_napari():
    script = (
        "import sys, napari_mtem as m; [getattr(m, name) for name in m.__all__];"
        "print([name for name in ('napari', 'qtpy', 'PyQt6', 'PySide6') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_the_annotation_shows_only_what_is_documented(work):
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text()
    assert [name for name in dir(work) if name[0] != "_" and not re.search(rf"[`.]{name}\b", manual)] == []


def test_ink_stays_inside_parchment(work):
    corner, place = patch(work.result.ink.shape, np.s_[:5, :5]), innermost(work.result.ink)
    assert not work.result.parchment[corner].any()
    work.paint("S_I", corner)
    work.paint("S_P", patch(corner.shape, place), on=False)
    assert work.result.parchment[corner].all()
    assert not work.result.ink[place]


@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_edits_to_thresholds_feed_the_cuts(work, method):
    work.tune(method=method)
    letter = parts_touching(work.result.ink, patch(work.result.ink.shape, innermost(work.result.ink)))
    work.paint("M_P", letter)
    work.paint("M_I", letter, on=False)
    assert work.result.ink[letter].mean() < 0.05


def test_a_result_from_older_settings_or_bands_is_not_taken(band_file):
    work = Work.on(mtem.read_fragment(band_file), Recipe(mtem.Settings(method="paper")))
    source = work.state
    masks = work.pipeline.run(source.recipe)
    work.tune(parchment_percentile=9)
    work.accept(source, masks)
    assert not work.state.computed["S_I"].count()
    work.tune(parchment_percentile=None)
    work.use_bands(work.fragment.with_pair(1, 0))
    work.accept(source, masks)
    assert len(work.state.out_of_date) == 3


@pytest.fixture
def letter(work):
    """A letter that the masks lack."""
    _, ink, parchment = piece()
    letter = parts_touching(ink, patch(ink.shape, innermost(ink & patch(ink.shape, np.s_[230:380, 200:400]))))
    work.start_from(ink & ~letter, parchment)
    return letter


def test_one_click_restores_a_letter_in_one_undo_step(work, letter):
    before = work.result
    work.click(*innermost(letter), "ink")
    assert work.result.ink[letter].mean() > 0.85
    assert np.count_nonzero(work.result.ink & ~piece().ink) < 0.15 * letter.sum()
    assert not before.ink[letter].any()
    work.undo()
    assert np.array_equal(work.result.ink, before.ink)


def test_a_click_respects_earlier_corrections_unless_it_is_on_them(work, letter):
    row, column = innermost(letter)
    erased = letter & ~patch(letter.shape, np.s_[row - 12 : row + 12, column - 12 : column + 12])
    work.paint("S_I", erased, on=False)
    work.click(row, column, "ink")
    assert work.result.ink[row, column]
    assert not work.result.ink[erased].any()
    work.click(*innermost(erased), "ink")
    assert work.result.ink[erased].sum() > 30


@pytest.mark.slow
@pytest.mark.parametrize("label", ["background", "parchment", "ink"])
def test_a_stroke_is_obeyed_against_all_evidence(work, label):
    work.stroke([(5, 5), (5, 60), (390, 60)], label)
    assert (work.result.ink[5:391, 60] == (label == "ink")).all()
    assert (work.result.parchment[5, 5:61] == (label != "background")).all()


def test_bad_clicks_change_nothing(work):
    before = work.result
    for arguments in ((-1, 5, "ink"), (5, 9999, "ink"), (np.nan, 5, "ink"), (5, 5, "tissue")):
        with pytest.raises(mtem.MtemError):
            work.click(*arguments)
    assert work.result is before


@needs_qsd
def test_twenty_clicks_reach_the_target():
    reached = []
    for name in NAMES[:-1]:
        reference = real(name)
        work = mtem.Annotation(mtem.Fragment.from_arrays(name, [reference.bands.first, reference.bands.last]), "paper")
        start = iou(work.result.ink, reference.ink)
        for _ in range(20):
            work.click(*simulated_click(work.result.ink, reference))
        reached.append(iou(work.result.ink, reference.ink))
        assert reached[-1] >= start
    assert np.mean(reached) >= 0.82


SHAPE = (140, 150)  # over one tile of edits each way
boxes = st.builds(
    lambda row, column, height, width: np.s_[row : row + height, column : column + width],
    *(st.integers(0, size - 1) for size in SHAPE),
    *[st.integers(1, 90)] * 2,
)


SETTINGS = mtem.Settings(method="paper", parchment_percentile=10)


class Editing(RuleBasedStateMachine):
    """The model is a plain array of edits for each layer, copied whole for undo."""

    def __init__(self):
        super().__init__()
        self.bands = stack()[[0, -1], 230:370, 200:350]
        self.work = mtem.Annotation(mtem.Fragment.from_arrays("piece", self.bands), settings=SETTINGS)
        self.edits = {layer: np.zeros(SHAPE, int) for layer in EDITABLE_LAYERS}
        self.past, self.future, self.saved = [], [], None
        self.percentile = 10
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name) / "piece.mtem"

    def teardown(self):
        self.folder.cleanup()

    def remember(self):
        self.past, self.future = [*self.past, (self.edits, self.percentile)], []

    def write(self, layers, box, value):
        edits = {layer: values.copy() for layer, values in self.edits.items()}
        for layer in layers:
            edits[layer][box] = value
        if any((edits[layer] != self.edits[layer]).any() for layer in edits):
            self.remember()
            self.edits = edits

    @rule(layer=st.sampled_from(EDITABLE_LAYERS), box=boxes, on=st.booleans())
    def paint(self, layer, box, on):
        self.work.paint(layer, patch(SHAPE, box), on)
        self.write(("S_I", "S_P") if layer == ("S_I" if on else "S_P") else (layer,), box, 1 if on else -1)

    @rule(box=st.none() | boxes)
    def clear(self, box):
        self.work.clear(box and patch(SHAPE, box))
        self.write(EDITABLE_LAYERS, box or np.s_[:], 0)

    @rule()
    def undo(self):
        self.work.undo()
        if self.past:
            self.future.append((self.edits, self.percentile))
            self.edits, self.percentile = self.past.pop()

    @rule()
    def redo(self):
        self.work.redo()
        if self.future:
            self.past.append((self.edits, self.percentile))
            self.edits, self.percentile = self.future.pop()

    @rule(percentile=st.sampled_from([9, 10, 12]))
    def retune(self, percentile):
        if percentile != self.percentile:
            self.remember()
        self.percentile = percentile
        self.work.tune(parchment_percentile=percentile)

    @rule()
    def save(self):
        self.work.save(self.path)
        self.saved = self.edits, self.percentile

    @rule()
    def load(self):
        if self.saved:
            self.work = mtem.Annotation.load(self.path)
            (self.edits, self.percentile), self.past, self.future = self.saved, [], []

    @invariant()
    def masks_follow_the_model(self):
        def edited(layer, mask):
            return np.where(self.edits[layer] == 0, mask, self.edits[layer] > 0)

        limits = mtem.load_profile("paper").limits(mtem.Settings(parchment_percentile=self.percentile))
        plain = mtem.threshold(*self.bands, limits)
        masks = plain._make(map(edited, plain._fields, plain))
        ink, parchment = mtem.clean_up(mtem.fill_ink(masks.M_P, mtem.clean_contours(masks)), masks.M_P)
        expected = {**masks._asdict(), "S_I": edited("S_I", ink), "S_P": edited("S_P", parchment)}
        for layer, mask in expected.items():
            assert np.array_equal(getattr(self.work.result, layer), mask), layer
        assert not (self.work.result.ink & ~self.work.result.parchment).any()


TestEditing = pytest.mark.slow(Editing.TestCase)
TestEditing.settings = settings(max_examples=30, stateful_step_count=20)
