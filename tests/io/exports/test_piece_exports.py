import csv
import io
import json
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import tifffile
from PIL import Image

import napari_mtem as mtem
from generated_plates import CENTIMETRE, synthetic_plate
from napari_mtem.annotation.exporting import Export
from napari_mtem.core.cuts.control import Control
from napari_mtem.core.values.arrays import dilate
from napari_mtem.core.values.errors import CancelledError
from napari_mtem.io.exports.request import ExportRequest
from support import innermost, iou, patch

PICTURE, NUMBERS, _ = synthetic_plate()


@pytest.fixture
def plate(tmp_path):
    Image.fromarray(PICTURE).save(tmp_path / "plate.png", dpi=(800, 800))
    return mtem.Annotation(mtem.read_fragment(tmp_path / "plate.png"))


def table(folder, name="plate"):
    return list(csv.DictReader((folder / "pieces" / f"{name}.csv").read_text(encoding="utf-8-sig").splitlines()))


def names(folder):
    return sorted(path.name for path in (folder / "pieces").iterdir())


def test_each_piece_has_its_own_pixels_no_fringe_and_its_true_size(plate, tmp_path):
    plate.paint("S_P", dilate(NUMBERS == 1, 2))
    plate.paint("S_P", hole := dilate(patch(PICTURE.shape, innermost(NUMBERS == 2)), 8), on=False)
    plate.verify(dilate(NUMBERS == 3, 9))
    plate.export(tmp_path, ["pieces"])
    assert names(tmp_path) == ["plate.csv", *(f"plate_00{n}.png" for n in range(1, 7))]
    for number, row in enumerate(table(tmp_path), 1):
        with Image.open(tmp_path / "pieces" / row["file"]) as image:
            assert image.info["dpi"][0] == pytest.approx(2.54 * CENTIMETRE, rel=0.01)
            cut = np.array(image)
        top, left = int(row["top"]), int(row["left"])
        box, opaque, truth = np.s_[top : top + len(cut), left : left + cut.shape[1]], cut[..., 3] > 0, number == NUMBERS
        assert np.array_equal(cut[opaque, 0], PICTURE[box][opaque])
        assert iou(opaque, (truth & ~hole)[box]) > 0.96
        assert np.count_nonzero(cut[opaque, 0] > 200) < 20 and not opaque[hole[box]].any()
        assert float(row["area_mm2"]) == pytest.approx(truth.sum() * (10 / CENTIMETRE) ** 2, rel=0.07)
        assert float(row["width_mm"]) == pytest.approx(truth.any(axis=0).sum() * 10 / CENTIMETRE, abs=0.7)
        assert 0.05 < float(row["ink_area_mm2"]) / float(row["area_mm2"]) < 0.4
        assert (row["number"], row["verified"]) == (str(number), "yes" if number == 3 else "no")


@pytest.mark.slow
def test_numbers_are_stored_and_a_later_export_leaves_no_stale_piece(plate, tmp_path, command):
    out = tmp_path / "out"
    plate.export(out, ["pieces"])
    with Image.open(out / "pieces" / "plate_006.png") as image:
        image.rotate(90).save(out / "pieces" / "plate_006.png")  # the user's own work by now
    plate.paint("S_P", dilate(NUMBERS == 2, 9), on=False)
    plate.verify(dilate(NUMBERS == 4, 9))
    plate.save(tmp_path / "plate.mtem")
    arguments = "export", tmp_path / "plate.mtem", "-o", out, "-f", "pieces", "--pieces"
    assert "--overwrite" in command(*arguments, "3,5")[2] and len(names(out)) == 7
    assert "no piece 2" in command(*arguments, "2")[2]
    for chosen, kept in (("3,5", [3, 5]), ("verified", [4])):
        assert command(*arguments, chosen, "--overwrite")[0] == 0
        assert names(out) == ["plate.csv", *(f"plate_00{n}.png" for n in (*kept, 6))]
        assert [NUMBERS[int(row["top"]) + 90, int(row["left"]) + 90] for row in table(out)] == kept


def test_a_cancelled_export_writes_nothing(plate, tmp_path):
    class Impatient(Control):
        def report(self, stage, share_done):
            if share_done > 0.5:
                raise CancelledError

    with pytest.raises(CancelledError):
        Export(plate._work.up_to_date(), ExportRequest.of(["masks", "pieces"])).write(tmp_path / "out", Impatient())
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_every_picture_has_the_resolution_and_no_piece_is_taken_for_a_photograph(plate, tmp_path, command):
    for path in plate.export(tmp_path / "out", ["all"]):
        if path.suffix in (".png", ".tif") and not path.stem.endswith("figure"):  # which has that of its page
            with Image.open(path) as image:
                assert float(image.info["dpi"][0]) == pytest.approx(2.54 * CENTIMETRE, rel=0.01)
    plate.export(tmp_path, ["pieces"])
    (tmp_path / "out").rename(tmp_path / ".hidden")
    assert command("segment", tmp_path, "-o", tmp_path / "batch")[1].startswith("1 segmented")


def test_with_no_ruler_there_are_no_millimetres(work, tmp_path):
    (cut_out, _) = work.export(tmp_path, ["pieces"])
    (row,) = table(tmp_path, "frag")
    assert (row["width_mm"], row["area_mm2"], b"pHYs" in cut_out.read_bytes()) == ("", "", False)
    work.export(tmp_path, ["labels"])
    with tifffile.TiffFile(tmp_path / "frag_labels.tif") as tiff:
        assert tiff.pages[0].resolutionunit == tifffile.RESUNIT.NONE


@pytest.mark.slow
def test_layers_and_outlines_carry_the_numbers(plate, tmp_path):
    layers, outlines = plate.export(tmp_path, ["layers", "geojson"])
    assert layers.read_bytes()[30:54] == b"mimetypeimage/openraster"
    with zipfile.ZipFile(layers) as archive:
        image = ElementTree.fromstring(archive.read("stack.xml"))
        assert int(image.get("xres")) == pytest.approx(2.54 * CENTIMETRE, rel=0.01)
        assert [layer.get("name") for layer in image.iter("layer")][:3] == ["Piece 1 ink", "Piece 1", "Piece 2 ink"]
        laid = np.zeros(PICTURE.shape, int)
        for layer in image.iter("layer"):
            opaque = np.array(Image.open(io.BytesIO(archive.read(layer.get("src")))))[..., 3] > 0
            laid[int(layer.get("y")) :, int(layer.get("x")) :][: len(opaque), : opaque.shape[1]] += opaque
    assert iou(laid > 0, NUMBERS > 0) > 0.96 and iou(laid == 2, plate.result.ink) > 0.99
    parchment, ink = json.loads(outlines.read_text())["features"]
    middles = [
        polygon.centroid for polygon in shapely.geometry.shape(parchment["geometry"]).geoms if polygon.area > 999
    ]
    assert (
        {NUMBERS[int(point.y), int(point.x)] for point in middles} == set(ink["properties"]["pieces"]) == {*range(1, 7)}
    )
    for polygon, number in zip(shapely.geometry.shape(ink["geometry"]).geoms, ink["properties"]["pieces"], strict=True):
        assert NUMBERS[int(polygon.centroid.y), int(polygon.centroid.x)] in (number, 0)
