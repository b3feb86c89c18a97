import cv2
import numpy as np
import pytest

from generated_plates import CENTIMETRE, synthetic_plate
from napari_mtem.core.picture.ruler import ruler_ppi
from support import PAGES, PLATES, PLATES_PPI, needs, needs_collections


def ppi_of(picture):
    return ruler_ppi(np.ascontiguousarray(picture))


@pytest.mark.parametrize("quarters", range(4))
def test_the_museums_ruler_is_read_any_way_up(quarters):
    assert ppi_of(np.rot90(synthetic_plate().picture, quarters)) == pytest.approx(2.54 * CENTIMETRE, rel=0.01)


@pytest.mark.parametrize("missing", [np.s_[-55:-15, 0:700], np.s_[-12:-2, 0:110], np.s_[3:20, 440:560]])
def test_a_ruler_without_its_digits_or_millimetres_or_a_bar_is_not_guessed_at(missing):
    picture, (top, _) = synthetic_plate().picture.copy(), synthetic_plate().ruler[0]
    picture[top + missing[0].start : top + missing[0].stop, 150:][:, missing[1]] = 240
    assert ppi_of(picture) is None


def test_a_ruler_whose_line_and_digits_are_in_pencil_is_read():
    picture, (top, _) = synthetic_plate().picture.astype(np.float32), synthetic_plate().ruler[0]
    upper = picture[top - 55 : top + 3, 150:810]
    upper[:] = 240 + 0.15 * (upper - 240)
    assert ppi_of(picture) == pytest.approx(2.54 * CENTIMETRE, rel=0.01)


@needs("plates/M*", "plates/more/*")
def test_nine_in_ten_real_rulers_are_read():
    paths = sorted(PLATES.glob("more/*.jpg"))
    assert np.mean([bool(ppi_of(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE))) for path in paths]) >= 0.9


@needs("plates/M*", "plates/more/*")
@pytest.mark.parametrize("name", PLATES_PPI)
def test_real_plates(name):
    assert ppi_of(cv2.imread(str(PLATES / name), cv2.IMREAD_GRAYSCALE)) == pytest.approx(PLATES_PPI[name], rel=0.02)


@needs_collections
def test_no_page_has_one():
    assert {ppi_of(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)) for path in sorted(PAGES.glob("images/*"))[::3]} == {
        None
    }
