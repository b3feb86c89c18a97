import re

import numpy as np
import pytest
from PIL import Image

from driver import SHIFT
from generated_letters import measured_page, write_masks_as_picture

pytestmark = pytest.mark.slow

INK, SHEET, SIZES = measured_page(0)


def open_figures(window, folder, ppi):
    both = (np.hstack([each, np.rot90(each)]) for each in (INK, SHEET))
    write_masks_as_picture(folder / "a.png", *both, ppi).save(folder / "a.mtem")
    window.open(folder / "a.mtem")
    window.panel.tabs.setCurrentIndex(5)
    window.panel.exporting.pieces.clear()
    window.press("Figures")
    return window.panel.exporting


def test_the_preview_is_what_is_written(window, answers, tmp_path):
    exporting = open_figures(window, tmp_path, 508)
    exporting.pieces.setText("2")
    window.press("Preview the figure…")
    preview, plain = exporting.preview, exporting.preview.pixels
    preview.words["caption"].setText("<b>a</b>")
    window.press("White ground", preview)
    assert len(preview.pixels) > len(plain) and preview.pixels.mean() > plain.mean()
    answers.append(tmp_path / "out")
    window.press("Write it…", preview)
    with Image.open(tmp_path / "out" / "a_002_figure.png") as image:
        assert np.array_equal(np.array(image), preview.pixels)
    preview.dialog.hide()


def test_the_panel_and_the_ruler_give_millimetres(window, tmp_path):
    told = open_figures(window, tmp_path, 508).measurements.figures.text()
    assert float(re.search(r"Line spacing: ([\d.]+) ± [\d.]+ mm, from 5", told)[1]) == pytest.approx(
        SIZES.line_spacing / 20, rel=0.03
    )
    window.press("Ruler")
    window.mouse((500, 300), (500, 900), (500, 1300))
    assert float(re.search(r"([\d.]+) mm long", window.workspace.app.notice.text)[1]) == pytest.approx(50, abs=0.4)
    assert not window.session.store.is_unsaved


def test_with_no_scale_they_offer_to_set_it(window, answers, tmp_path):
    measurements = open_figures(window, tmp_path, None).measurements
    assert "not known" in measurements.title.text() and "mm" not in measurements.figures.text()
    window.press("Ruler")
    window.mouse((500, 300), (500, 1300))
    assert "mm" not in window.workspace.app.notice.text and window.workspace.app.notice.offer
    answers.append("Set the scale")
    window.press("Export…")
    assert window.session.tool.title == "Set scale…"


def test_a_caption_stays_with_its_work(window, tmp_path):
    write_masks_as_picture(tmp_path / "b.png", INK, SHEET, 508).save(tmp_path / "b.mtem")
    preview = open_figures(window, tmp_path, 508).preview
    preview.words["caption"].setText("4Q1")
    assert window.session.store.is_unsaved
    window.key("S", SHIFT)
    window.key("PageDown")
    assert (window.work.name, preview.words["caption"].text()) == ("b", "")
    window.key("PageUp")
    assert (window.work.name, preview.words["caption"].text()) == ("a", "4Q1")
