import numpy as np
import pytest

from driver import SHIFT
from generated_letters import write_masks_as_picture
from generated_matches import PPI, elsewhere, torn
from napari_mtem.core.matching.by_hand import about
from napari_mtem.core.values.arrays import depth
from napari_mtem.io.names import are_two_sides
from napari_mtem.plugin.canvas.placement import matrix_of
from napari_mtem.plugin.features.manuscript.desk import Desk
from support import iou

pytestmark = pytest.mark.slow

INK, SHEET = torn(1)


def write(path, ink, sheet, ppi=PPI):
    write_masks_as_picture(path, ink, sheet, ppi).save(path.with_suffix(".mtem"))
    return path


@pytest.fixture
def compare(window, answers, tmp_path):
    """Opens a fragment with the widget, and chooses another picture."""

    def compare(other, own=(INK, SHEET)):
        window.open(write(tmp_path / "own.png", *own))
        dock = window.open_widget("Other photographs")
        answers.append(other)
        window.press("Choose one…", dock)
        return dock

    return compare


def drawn(window, name):
    """Return the bright pixels of another picture's layer, where napari draws them on the open one."""
    layer, points = window.viewer.layers[name], np.indices(SHEET.shape).reshape(2, -1)
    in_world = matrix_of(window.session.layers.photograph) @ [*points, np.ones(SHEET.size)]
    rows, columns = np.rint(np.linalg.solve(matrix_of(layer), in_world)[:2]).astype(int)
    is_inside = (rows >= 0) & (columns >= 0) & (rows < layer.data.shape[0]) & (columns < layer.data.shape[1])
    return ((layer.data[rows * is_inside, columns * is_inside] > 120) & is_inside).reshape(SHEET.shape)


def test_a_plate_lies_aligned_under_the_masks_and_shows_what_is_lost(window, compare, tmp_path):
    kept = SHEET & (np.arange(600) > 200)
    plate = write(tmp_path / "old" / "plate.png", *elsewhere((INK, SHEET), 90, zoom=1.2, warp=5)[0], 1.2 * PPI)
    dock = compare(plate, (INK & kept, kept, None))
    layers, controls = window.viewer.layers, dock.photographs.comparing
    assert iou(drawn(window, "plate") & kept, kept & ~INK) > 0.95 and np.array_equal(window.mask("S_I"), INK & kept)
    assert layers.index("plate") < layers.index("Result") and layers["plate"].visible
    window.key("H")
    assert not layers["plate"].visible
    controls.fade.setValue(40)
    assert layers["plate"].visible and layers["plate"].opacity == 0.4

    window.press("Take the scale from it", dock)
    assert window.work.state.scale == (pytest.approx(PPI, rel=0.015), "match")
    window.press("Show what is lost or gained", dock)
    lost = float(window.underlay.areas["Parchment lost"].split()[0])
    assert lost == pytest.approx((SHEET & ~kept).sum() * (25.4 / PPI) ** 2, rel=0.08)
    patch = np.unravel_index(depth(SHEET & ~kept).argmax(), SHEET.shape)
    window.mouse(patch)
    assert float(window.underlay.areas["Left out"].split()[0]) == pytest.approx(lost, rel=0.1)
    window.mouse(patch)
    assert "Left out" not in window.underlay.areas

    window.press("Side by side", dock)
    grid = window.viewer.canvas.grid
    assert [[layers[n].name for n in shown][-1] == "plate" for _, shown in grid.iter_viewboxes(layers)] == [False, True]
    window.press("Outline", dock)
    assert layers["Result"].visible and not window.session.layers._marks._line.visible
    window.key("Return")
    assert not grid.enabled and grid.stride == 1 and layers.index("plate") < layers.index("Result")

    window.key("S", SHIFT)
    window.press("Close")
    window.open(tmp_path / "own.png")
    window.key("H")
    assert iou(drawn(window, "plate") & kept, kept & ~INK) > 0.95 and window.work.state.scale.source == "match"


def mirror(window):
    """Spoil the fit, as no automatic match would."""
    other = window.underlay.other
    mirrored = other._replace(alignment=other.alignment.moved(about(np.array([450, 450]), np.diag([-1.0, 1]))))
    window.work.change(others=window.work.decisions.others.holding(mirrored))
    window.settle()


def test_a_missing_picture_is_named_and_keeps_its_alignment_when_it_is_chosen_again(window, compare, answers, tmp_path):
    dock = compare(plate := write(tmp_path / "old" / "plate.png", *elsewhere((INK, SHEET), 40)[0]))
    mirror(window)
    window.key("S", SHIFT)
    window.press("Close")
    moved = plate.parent.rename(tmp_path / "moved") / plate.name
    window.open(tmp_path / "own.png")
    window.key("H")
    assert "missing or changed" in dock.status.notice.text() and np.array_equal(window.mask("S_I"), INK)
    answers.append(moved)
    window.press("Choose one…", dock)
    assert window.underlay.other.alignment.is_mirrored and window.viewer.layers["plate"].visible


def test_another_fragment_is_laid_at_true_scale_and_can_go_on_to_the_table(window, compare, tmp_path):
    dock = compare(write(tmp_path / "other.png", *elsewhere(torn(2), 0, zoom=1.5)[0], 1.5 * PPI))
    assert "No match was found" in dock.status.notice.text()
    places = window.underlay.other.alignment.from_other(np.array([(450.0, 450.0), (600.0, 450.0)]))
    assert np.allclose(places[1] - places[0], (100, 0))
    window.press("Lay both on the table", dock)
    desk = Desk.of(window.workspace)
    assert not desk.table.body_of(1).intersects(desk.table.body_of(2))
    desk.keeper.discard()


def test_like_points_mend_a_wrong_fit(window, compare, tmp_path):
    (ink, sheet), sources = elsewhere((INK, SHEET), 110, warp=4)
    dock = compare(write(tmp_path / "other.png", ink, sheet))
    mirror(window)
    assert iou(drawn(window, "other"), SHEET & ~INK) < 0.8
    window.press("By points", dock)
    for row, column in ((380, 350), (520, 560)):
        window.mouse(sources[row, column])
        window.mouse(window.underlay.other.alignment.from_other(np.array([(column, row)]))[0, ::-1])
    assert iou(drawn(window, "other"), SHEET & ~INK) > 0.95
    window.key("Escape")
    assert window.session.tool.title == "Look" and "through your points" in dock.photographs.comparing.about.text()


def test_the_verso_is_offered_and_its_holes_become_doubts(window, tmp_path):
    hole = np.hypot(*(np.indices(SHEET.shape) - np.reshape((280, 320), (2, 1, 1)))) < 9
    (back,), _ = elsewhere([SHEET & ~hole], -70, is_mirrored=True)
    write(tmp_path / "7_verso.png", back & False, back)
    recto = write_masks_as_picture(tmp_path / "7_recto.png", INK & ~hole, SHEET, PPI)  # so only the verso shows a hole
    recto.start_from(INK | hole, SHEET)
    recto.save(tmp_path / "7_recto.mtem")
    window.open(tmp_path / "7_recto.png")
    assert "7_verso seems to show the other side" in window.panel.status.notice.text()
    window.press("Lay it under this one")
    window.key("G")
    assert [each.other_reading for each in window.review.doubts if hole[each[:2]]].count("background") == 1


def test_the_find_button_lists_the_plate_and_a_click_shows_it(window, answers, tmp_path):
    write(tmp_path / "plates" / "with.png", *elsewhere((INK, SHEET), 40)[0])
    write(tmp_path / "plates" / "without.png", *torn(3))
    window.open(write(tmp_path / "own" / "own.png", INK, SHEET))
    dock = window.open_widget("Other photographs")
    answers += [tmp_path / "plates", "Search"]
    window.press("Find on plates…", dock)
    hits = dock.photographs.hits
    assert hits.item(0).text() == "Sure: with" and "own" in (
        tmp_path / "own" / "own_matches" / "matches.csv"
    ).read_text("utf-8-sig")
    hits.itemClicked.emit(hits.item(0))
    window.settle()
    assert iou(drawn(window, "with"), SHEET & ~INK) > 0.95


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("1108_3_recto_infrared", "1108_3_Verso_infrared", True),
        ("1108_3_recto_infrared", "1108_4_verso_infrared", False),
        ("f 12r", "f 12v", True),
        ("f 12r", "f 13v", False),
        ("105-Fg003-R-C01-R01", "105-Fg003-V-C01-R01", True),
        ("P1-Fg3-R-C01-R01-D03012012-T135030-LR924_012", "P1-Fg3-V-C01-R01-D03012012-T140000-LR924_012", True),
        ("leaf_r", "leaf_r", False),
        ("river", "viver", False),
    ],
)
def test_names_pair_the_two_sides(one, other, expected):
    assert are_two_sides(one, other) == expected
