import numpy as np
import pytest
from PIL import Image

from driver import CONTROL, SHIFT, drag
from generated_plates import CENTIMETRE, synthetic_plate
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.transcribing import set_text
from napari_mtem.core.text.parsing import parse
from support import innermost

pytestmark = pytest.mark.slow

PICTURE, NUMBERS, RULER = synthetic_plate()
MIDDLES = [innermost(number == NUMBERS) for number in range(1, 7)]


def open_plate(window, path, picture=PICTURE):
    Image.fromarray(picture).save(path)
    window.open(path)


def numbers(window):
    return [piece and piece.number for piece in (window.work.pieces().at(*middle) for middle in MIDDLES)]


def bar(window):
    """Its text, and its length in the picture's pixels."""
    (drawn,) = window.canvas._viewer_overlay_to_visual[window.viewer.canvas.overlays.scale_bar]
    length = drawn._canvas_length if hasattr(drawn, "_canvas_length") else drawn._current_length  # napari 0.10, or 0.9
    return drawn.node.text.text, length / window.session.layers.view.zoom


def test_joining_parting_and_throwing_out_are_undoable_and_stored(window, tmp_path):
    open_plate(window, tmp_path / "plate.png")
    before, centre = window.viewer.screenshot(flash=False), window.viewer.scene.camera.center
    window.press("Numbers")
    assert (window.viewer.screenshot(flash=False) != before).any()
    window.press("Join")
    window.mouse(MIDDLES[1], MIDDLES[1] + np.array([0, 200]), MIDDLES[2])
    assert (numbers(window), window.viewer.scene.camera.center) == ([1, 2, 2, 4, 5, 6], centre)
    window.key("X")
    window.mouse(*(MIDDLES[3] + np.array([down, -30]) for down in (-150, 0, 150)))
    assert [piece.number for piece in window.session.pieces] == [1, 2, 4, 5, 6, 7]
    window.press("Throw out")
    window.mouse(MIDDLES[0])
    window.key("Escape")
    window.mouse(MIDDLES[4])
    assert (numbers(window), window.mask("S_P")[NUMBERS == 1].any()) == ([None, 2, 2, 4, 5, 6], False)
    window.key("S", SHIFT)
    for _ in range(3):
        window.key("Z", CONTROL)
    assert numbers(window) == [1, 2, 3, 4, 5, 6]
    window.session.store.discard()
    window.press("Close")
    window.open(tmp_path / "plate.png")
    assert [piece.number for piece in window.session.pieces] == [2, 4, 5, 6, 7]
    window.choose("Number them afresh")
    assert numbers(window) == [None, 1, 1, 3, 4, 5]


def test_one_piece_is_chosen_in_the_map_verified_and_exported(window, answers, tmp_path):
    open_plate(window, tmp_path / "plate.png")
    reviewing = window.panel.review.reviewing
    window.key("Return")
    assert reviewing.progress.text().startswith("Piece 1, view 1 of")
    area = reviewing.map._area
    drag(reviewing.map, [(area.center().x(), area.top() + 0.75 * area.height())])
    window.settle()
    assert reviewing.progress.text().startswith("Piece 5, view 1 of")
    while window.review.view.piece == 5:
        window.key("Return")
    assert reviewing.progress.text().endswith("1 of 6 pieces verified")
    answers += ["The 1 verified", tmp_path / "out"]
    window.choose("Export them as cut-outs…")
    assert sorted(path.name for path in (tmp_path / "out" / "pieces").iterdir()) == ["plate.csv", "plate_005.png"]
    assert not window.viewer.canvas.overlays.scale_bar.visible
    window.key("Escape")
    assert window.viewer.canvas.overlays.scale_bar.visible
    text, length = bar(window)
    assert text.endswith("mm") and length == pytest.approx(float(text[:-2]) * CENTIMETRE / 10, rel=0.01)


@pytest.mark.parametrize("ppi", [None, 400])
def test_fine_writing_is_reviewed_at_a_zoom_that_keeps_the_views_few(window, tmp_path, ppi):
    open_plate(window, tmp_path / "plate.png")
    if ppi:
        window.panel.tuning.scale.ppi.setValue(ppi)
        window.settle()
    window.key("Return")
    assert window.work.relative_scale < 0.4
    assert 1 < window.session.layers.view.zoom < 1.75


def test_an_unknown_ruler_is_asked_about_and_measured_by_a_drag(window, answers, tmp_path):
    picture = PICTURE.copy()
    picture[RULER[0][0] - 52 : RULER[0][0] - 2, 152:808] = 240
    open_plate(window, tmp_path / "plate.png", picture)
    masks = window.work.state.computed
    assert not window.viewer.canvas.overlays.scale_bar.visible
    window.key("Return")
    answers += ["Set the scale", 80]
    window.choose("Export them as cut-outs…")
    window.viewer.reset_view()
    window.mouse(RULER[0], np.mean(RULER, axis=0), RULER[1])
    assert window.viewer.canvas.overlays.scale_bar.visible
    window.key("S", SHIFT)
    assert window.work.state.computed is masks
    window.press("Close")
    assert not window.viewer.canvas.overlays.scale_bar.visible
    window.open(tmp_path / "plate.png")
    assert window.work.state.true_ppi == pytest.approx(1.27 * CENTIMETRE, rel=0.01)
    assert bar(window)[1] == pytest.approx(float(bar(window)[0][:-2]) * CENTIMETRE / 20, rel=0.01)


def test_a_picture_of_one_piece_shows_none_of_this(opened):
    opened.key("Return")
    assert opened.panel.review.reviewing.progress.text().startswith("View 1")
    assert not opened.controls("Join")[0].isVisible()


def test_renumbering_needs_no_new_search_for_the_pieces(window, tmp_path, monkeypatch):
    open_plate(window, tmp_path / "plate.png")
    window.press("Throw out")
    window.mouse(MIDDLES[0])
    searches, search = [], Snapshot.pieces
    monkeypatch.setattr(Snapshot, "pieces", lambda state: searches.append(state) or search(state))
    window.choose("Number them afresh")
    assert numbers(window) == [None, 1, 2, 3, 4, 5]
    assert not searches


def test_a_pieces_text_follows_it_to_a_new_number(window, tmp_path):
    open_plate(window, tmp_path / "plate.png")
    set_text(window.work, "Piece 1\nאב\nPiece 3\nגד\nPiece 6\nהו")
    window.press("Join")
    window.mouse(MIDDLES[1], MIDDLES[1] + np.array([0, 200]), MIDDLES[2])
    window.press("Throw out")
    window.mouse(MIDDLES[0])
    window.choose("Number them afresh")
    texts = {each.typed.strip(): each.piece for each in parse(window.work.decisions.letters.text).sections}
    assert (texts["גד"], texts["הו"]) == (numbers(window)[2], numbers(window)[5]) == (1, 4)
    assert texts["אב"] not in numbers(window)
