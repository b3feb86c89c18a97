import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.annotation.work import Work
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.segmentation import CLASSES, label_image
from support import NAMES, innermost, needs_qsd, piece, real
from training.simulation import click_until_clear, visible_errors


def test_a_missed_letter_is_the_first_doubt_until_it_is_mended_or_verified(band_file):
    work = mtem.Annotation(mtem.read_fragment(band_file))
    ink = work.result.ink.copy()
    row, column = innermost(ink & piece().ink)
    ink[row - 20 : row + 20, column - 20 : column + 20] = False
    work.start_from(ink, work.result.parchment)
    first = work.doubts()[0]
    assert np.abs(np.subtract(first[:2], (row, column))).max() < 20
    assert (first.other_reading, first.likelihood > 0.9) == ("ink", True)
    work.click(*first[:3])
    assert work.doubts()[0].likelihood < 0.9
    work.verify()
    assert work.doubts() == []


@pytest.mark.slow
def test_earlier_clicks_stay_true(work, tmp_path):
    random, said = np.random.default_rng(0), {}
    for number, (row, column) in enumerate(random.permutation(list(np.ndindex(5, 5))) * 8 + (260, 260)):
        said[row, column] = number % 3
        work.click(row, column, CLASSES[number % 3])
        if number == 12:
            work.save(tmp_path / "a.mtem")
            work = mtem.Annotation.load(tmp_path / "a.mtem")
        labels = label_image(work.result.ink, work.result.parchment)
        assert {place: labels[place] for place in said} == said


@needs_qsd
@pytest.mark.parametrize("name", NAMES)
def test_clicks_clear_every_visible_error(name):
    """The shipped numbers have seen these; benchmarks/review.py holds them out."""
    bands, ink, parchment = real(name)
    truth, work = label_image(ink, parchment), Work.on(mtem.Fragment.from_arrays(name, bands.present), Recipe())
    allowed = int(1.5 * len(visible_errors(work.up_to_date().labels(), truth)) + 3)
    list(click_until_clear(work, truth, most=allowed))
    assert not visible_errors(work.state.labels(), truth)
