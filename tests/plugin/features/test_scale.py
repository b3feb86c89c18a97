import numpy as np
import pytest
from PIL import Image

import napari_mtem as mtem
from driver import CONTROL, SHIFT, type_into
from generated_plates import CENTIMETRE, synthetic_plate

pytestmark = pytest.mark.slow

PICTURE, _, RULER = synthetic_plate()
BY_RULER = pytest.approx(2.54 * CENTIMETRE, rel=0.01)


@pytest.fixture
def plate(window, tmp_path):
    """With a brush stroke."""
    Image.fromarray(PICTURE).save(tmp_path / "plate.png")
    window.open(tmp_path / "plate.png")
    window.viewer.layers["Result"].paint((9, 9), 2)
    return window


def drag_along_the_ruler(window):
    window.press("Set scale…")
    window.mouse(RULER[0], np.mean(RULER, axis=0), RULER[1])
    return window.work.state.true_ppi


def test_a_length_that_contradicts_the_scale_is_asked_about_and_can_be_undone(plate, answers):
    origin = plate.panel.tuning.scale.origin
    for given in ([10, None], [5000]):
        answers += given
        assert (drag_along_the_ruler(plate), origin.text()) == (BY_RULER, "From the plate's ruler")
    answers += [10, "Change the scale"]
    assert (measured := drag_along_the_ruler(plate)) == pytest.approx(4 * 2.54 * CENTIMETRE, rel=0.01)
    assert origin.text() == "From a length marked on the picture"
    plate.key("Z", CONTROL)
    assert plate.work.state.true_ppi == BY_RULER and plate.mask("S_I")[9, 9]
    plate.key("Z", CONTROL | SHIFT)
    assert plate.work.state.true_ppi == measured
    answers.append(10.1)  # it agrees, so nothing more is asked
    assert drag_along_the_ruler(plate) == pytest.approx(measured / 1.01, rel=0.001)


def test_a_typed_scale_is_kept_or_refused(plate, tmp_path):
    field = plate.panel.tuning.scale.ppi
    for typed, ppi in (("3645", 3645), ("250", 250), ("607,5", 607.5), ("1,215", 607.5), ("12150000", 607.5)):
        type_into(field, typed)
        plate.settle()
        assert (plate.work.state.true_ppi, field.value()) == (ppi, ppi)
    assert "'12150000' is no scale" in plate.panel.status.notice.text()
    plate.key("Z", CONTROL)
    plate.key("S", SHIFT)
    assert mtem.Annotation.load(tmp_path / "plate.mtem").settings.ppi == 250 and plate.mask("S_I")[9, 9]
    type_into(field, "")
    plate.settle()
    assert (plate.work.state.true_ppi, field.value()) == (BY_RULER, BY_RULER)


def test_the_paper_method_has_the_field_too(opened):
    opened.panel.tabs.setCurrentIndex(1)
    field = opened.panel.tuning.scale.ppi
    type_into(field, "600")
    assert field.isVisible() and opened.work.state.true_ppi == 600
