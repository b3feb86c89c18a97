import csv
import re
from xml.etree import ElementTree

import cv2
import numpy as np
import pypdf
import pypdfium2
import pytest
from matplotlib.path import Path as Outline
from PIL import Image

import napari_mtem as mtem
from generated_letters import measured_page, unseen_page, write_masks_as_picture, write_page
from napari_mtem.annotation.transcribing import set_text
from napari_mtem.core.rendering.tracing import GRID
from napari_mtem.core.values.arrays import bounding_box
from napari_mtem.io.exports.formats import FORMATS, PURPOSES
from support import iou, patch

PPI, LABEL = 508, "{http://www.inkscape.org/namespaces/inkscape}label"  # 20 pixels a millimetre
KNOWN = unseen_page(1, most_lines=4)


@pytest.fixture
def work(tmp_path):
    work = write_page(tmp_path / "in" / "leaf.png", KNOWN)
    work.tune(ppi=PPI)
    work.transcribe(KNOWN.text)
    return work


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def filled(layer, shape):
    """Return the pixels inside a layer's paths."""
    mask, zoom = np.zeros(shape, bool), float(re.search(r"[\d.]+", layer.get("transform"))[0])
    for ring in (ring for path in layer for ring in path.get("d").split("z")[:-1]):
        points, codes = [], []
        for command, numbers in re.findall(r"([Mlq])([^Mlq]+)", ring):
            for step in np.array(re.findall(r"-?\d+", numbers), float).reshape(-1, 1 + (command == "q"), 2):
                points += list(step + (points[-1] if points else 0))
                codes += [{"M": Outline.MOVETO, "l": Outline.LINETO, "q": Outline.CURVE3}[command]] * len(step)
        assert np.array_equal(points[0], points[-1])
        polygon = Outline(*Outline(8 * zoom * np.array(points), codes).to_polygons(closed_only=False))
        (left, top), (right, bottom) = (polygon.get_extents().get_points() / 8).clip(0).astype(int) + np.array(
            [[0], [1]]
        )
        rows, columns = np.indices(mask[top:bottom, left:right].shape) + 0.5
        middles = 8 * np.column_stack([columns.ravel() + left, rows.ravel() + top])
        mask[top:bottom, left:right] ^= polygon.contains_points(middles).reshape(rows.shape)
    return mask


def test_each_format_has_one_purpose():
    assert sorted(name for names in PURPOSES.values() for name in names) == sorted(FORMATS)


@pytest.mark.slow
def test_the_facsimile_has_layers_and_named_letters_at_true_size(work, tmp_path):
    hole, unsure = patch(KNOWN.ink.shape, np.s_[20:30, 100:130]), KNOWN.numbers == KNOWN.lines[0][0]
    work.paint("S_P", hole, on=False)
    work.paint("unsure", unsure)
    work._work._change(name="<a & b>")
    work.turn = 0
    svg, pdf = work.export(tmp_path / "out", ["facsimile"])
    root = ElementTree.parse(svg).getroot()
    layers, width = {each.get(LABEL): each for each in root.iterfind("{*}g")}, float(root.get("viewBox").split()[2])
    assert root.findtext("{*}title") == "<a & b>" and root.get("width") == f"{width / 20:.4f}mm"
    for name, mask in {
        "Edge": work.result.parchment | hole,
        "Holes": hole,
        "Ink": KNOWN.ink & ~unsure,
        "Unsure ink": unsure,
    }.items():
        assert iou(filled(layers[name], hole.shape), mask) > 0.96
        assert (layers[name].get("fill") == "#000000") == (name == "Ink")
    names = "".join(path.get(LABEL, "") for path in layers["Ink"])
    assert names.endswith(KNOWN.text.replace("\n", "")[1:])

    document = pypdf.PdfReader(pdf, strict=True)
    assert float(document.pages[0].mediabox.width) == pytest.approx(72 * width / PPI, abs=0.01)
    assert document.pages[0].get_contents().get_data().count(b"f*") == len(layers["Ink"])
    assert [group["/Name"] for group in document.root_object["/OCProperties"]["/OCGs"]] == list(layers)
    assert document.metadata.title == "<a & b>"


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "degrees"), [(0, 0), (1, 97), (2, -171)])
def test_writing_of_known_size_is_measured_within_three_per_cent(tmp_path, seed, degrees):
    ink, sheet, sizes = measured_page(seed, degrees)
    (row,) = rows_of(*write_masks_as_picture(tmp_path / "a.png", ink, sheet, PPI).export(tmp_path, ["measurements"]))
    assert {name: 20 * float(row[f"{name}_mm"]) for name in sizes._fields} == pytest.approx(sizes._asdict(), rel=0.03)
    assert (row["lines"], row["line_spacing_count"], row["bottom_margin_mm"]) == ("6", "5", "")
    assert 400 * float(row["area_mm2"]) == pytest.approx(sizes.width * sizes.height, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "file_type"), [("true", "png"), ("double", "tiff"), ("column", "png")])
def test_the_figure_is_level_and_its_bar_is_true(tmp_path, size, file_type):
    ink, sheet, sizes = measured_page(0, 110)
    work = write_masks_as_picture(tmp_path / "a.png", ink, sheet, PPI)
    with Image.open(*work.export(tmp_path, ["figure"], figure={"size": size, "file_type": file_type})) as image:
        a_millimetre, pixels = float(image.info["dpi"][0]) / 25.4, np.array(image)
        assert "multiplied by" in (image.info.get("Description") or image.tag_v2[270])
    rows, columns = bounding_box(pixels[: np.flatnonzero(pixels.mean(axis=1) < 100)[-1]] < 100)
    height, width = (side.stop - side.start for side in bounding_box(pixels[rows, columns][3:-3, 3:-3] > 150))
    assert width / height == pytest.approx(sizes.width / sizes.height, rel=0.015)
    enlargement = width / a_millimetre / (sizes.width / 20)
    expected = {"true": 1, "double": 2}.get(size)
    assert (enlargement, pixels.shape[1] / a_millimetre)[not expected] == pytest.approx(expected or 85, rel=0.01)
    bar = cv2.connectedComponentsWithStats((pixels[rows.stop + 3 :] < 128).view(np.uint8))[2][1:, 2].max()
    assert bar / a_millimetre / enlargement == pytest.approx(20, rel=0.01)


def test_a_hebrew_caption_runs_from_the_right(work, tmp_path):
    # A word with a mast is followed by one with a tail.
    with Image.open(*work.export(tmp_path, ["figure"], figure={"credit": "ללל ךךך"})) as image:
        ink = np.array(image)[-round(4.2 * image.info["dpi"][0] / 25.4) :] < 128
    rows, columns = np.nonzero(ink)
    assert columns[rows == rows.min()].max() > columns[rows == rows.max()].max() > ink.shape[1] / 2


@pytest.mark.slow
@pytest.mark.parametrize("file_type", ["png", "tiff", "pdf"])
def test_a_figure_replaces_an_earlier_one_and_is_no_fragment(work, tmp_path, file_type):
    options = {"file_type": file_type, "white_ground": True, "line_numbers": True, "caption": "<a> & $b$ ="}
    (path,) = work.export(tmp_path / "in", ["figure"], figure=options | {"beside": "facsimile"})
    before = path.read_bytes()
    work.export(tmp_path / "in", ["figure"], figure=options | {"beside": "facsimile"})
    work.export(tmp_path / "in", ["figure"], figure=options | {"beside": "transcription"}, overwrite=True)
    assert path.read_bytes() != before and mtem.read_fragment(tmp_path / "in").name == "leaf"


@pytest.mark.slow
def test_with_no_scale_there_are_no_millimetres(work, tmp_path, command):
    work.tune(ppi=None)
    with pytest.warns(mtem.MtemWarning, match="scale is not known"):
        svg, _, table = work.export(tmp_path / "out", ["facsimile", "measurements"])
    assert "mm" not in ElementTree.parse(svg).getroot().get("width") and "mm" not in table.read_text("utf-8")
    work.save(tmp_path / "in" / "leaf.mtem")
    assert "--ppi" in command("export", tmp_path / "in", "-o", tmp_path / "a", "-f", "figure", "--line-numbers")[2]
    command("export", tmp_path / "in", "-o", tmp_path / "b", "-f", "measurements", "--ppi", PPI)
    assert rows_of(tmp_path / "b" / "leaf_measurements.csv")[0]["lines"] == "4"


@pytest.mark.slow
def test_chosen_pieces_each_get_their_own(tmp_path):
    ink, sheet, sizes = measured_page(0)
    work = write_masks_as_picture(
        tmp_path / "a.png", *(np.hstack([each, np.rot90(each)]) for each in (ink, sheet)), PPI
    )
    written = work.export(tmp_path / "out", ["facsimile", "figure", "measurements"], pieces=[2])
    assert [path.name for path in written[::2]] == ["a_002_facsimile.svg", "a_002_figure.png"]
    assert [row["piece"] for row in rows_of(written[-1])] == ["2"]
    assert 20 * float(rows_of(written[-1])[0]["width_mm"]) == pytest.approx(sizes.width, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "cause"), [({"size": "huge"}, "size"), ({"beside": "transcription"}, "no transcription")]
)
def test_a_figure_that_cannot_be_made_says_why(work, tmp_path, options, cause):
    work.transcribe("")
    with pytest.raises(mtem.MtemError, match=cause):
        work.export(tmp_path / "out", ["masks", "figure"], figure=options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("has_sheet", [True, False])
def test_a_blank_picture_has_every_export(tmp_path, has_sheet):
    sheet = patch((200, 300), np.s_[30:170, 40:260]) & has_sheet
    work = write_masks_as_picture(tmp_path / "a.png", sheet & False, sheet, PPI)
    work.export(tmp_path / "out", ["all"], figure={"line_numbers": True})
    rows = rows_of(tmp_path / "out" / "a_measurements.csv")
    assert [(row["width_mm"], row["lines"], row["letter_height_mm"]) for row in rows] == [("11.0", "0", "")] * has_sheet
    assert not rows_of(tmp_path / "out" / "letters" / "a.csv")


@pytest.mark.slow
def test_the_facsimile_is_upright_and_has_a_bar_and_numbers_on_request(tmp_path):
    ink, sheet, sizes = measured_page(1, 97)
    work = write_masks_as_picture(tmp_path / "a.png", ink, sheet, PPI)
    plain = ElementTree.parse(work.export(tmp_path / "plain", ["facsimile"])[0]).getroot()
    assert np.float32(plain.get("viewBox").split()[2:]) == pytest.approx([sizes.width, sizes.height], rel=0.02)
    assert plain.find(".//{*}text") is None
    svg, pdf = work.export(tmp_path / "out", ["facsimile"], figure={"scale_bar": True, "line_numbers": True})
    bar, *numbers = ElementTree.parse(svg).iterfind(".//{*}text")
    assert re.fullmatch(r"\d+ mm", bar.text) and [each.text for each in numbers] == list("123456")
    rows = [float(each.get("y")) / GRID for each in numbers]
    assert np.diff(rows) == pytest.approx([sizes.line_spacing] * 5, rel=0.08)
    with pypdfium2.PdfDocument(pdf) as document:
        assert "".join(document[0].get_textpage().get_text_bounded().split()) == bar.text.replace(" ", "") + "123456"
    work.turn = 97 + 90
    turned = ElementTree.parse(work.export(tmp_path / "turned", ["facsimile"])[0]).getroot()
    assert np.float32(turned.get("viewBox").split()[2:]) == pytest.approx([sizes.height, sizes.width], rel=0.02)


@pytest.mark.slow
def test_a_stray_mark_is_no_line_and_untranscribed_lines_are_no_margin(tmp_path):
    ink, sheet, sizes = measured_page(0)
    rows, columns = bounding_box(ink)
    height = round(sizes.letter_height)
    word = ink[rows.start : rows.start + height, columns.stop - 2 * height : columns.stop].copy()
    for line in (1, 3):
        top = round(rows.start + (line + 0.5) * sizes.line_spacing)
        ink[top : top + height, columns.start + 300 : columns.start + 300 + 2 * height] |= word
    work = write_masks_as_picture(tmp_path / "a.png", ink, sheet, PPI)
    set_text(work._work, "\n".join(work._work.lettering().as_text().splitlines()[:2]))
    (row,) = rows_of(*work.export(tmp_path, ["measurements"]))
    assert (row["lines"], row["bottom_margin_mm"]) == ("6", "")
    assert 20 * float(row["line_spacing_mm"]) == pytest.approx(sizes.line_spacing, rel=0.03)


@pytest.mark.slow
def test_writing_that_runs_off_the_edge_has_no_margin(tmp_path):
    ink, sheet, sizes = measured_page(0)
    sheet[:, bounding_box(ink)[1].stop - round(2.5 * sizes.letter_height) :] = False
    (row,) = rows_of(
        *write_masks_as_picture(tmp_path / "a.png", ink & sheet, sheet, PPI).export(tmp_path, ["measurements"])
    )
    assert row["right_margin_mm"] == "" and row["top_margin_mm"]
