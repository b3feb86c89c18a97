import csv
import time

import numpy as np
from PIL import Image

import napari_mtem as mtem
from support import infrared_picture, patch, read_png, stack, write_fragment


def test_a_folder_becomes_a_data_set_with_its_table(command, tmp_path, monkeypatch):
    clock = iter(range(0, 10**6, 30))
    for shift, name in enumerate(("=a", "b", "c")):
        work = mtem.Annotation(mtem.read_fragment(write_fragment(tmp_path / "in", name, shift)))
        area = work.result.parchment.sum()
        with monkeypatch.context() as patcher:
            patcher.setattr(time, "monotonic", lambda: 1e12 + next(clock))
            if name != "c":
                work.paint("S_I", patch((400, 460), np.s_[:10, :10]))
                work.verify(None if name == "=a" else patch((400, 460), np.s_[:, :230]))
        work.save(tmp_path / "in" / f"{name}.mtem")
    out = tmp_path / "out"
    assert command("export", tmp_path / "in", "-o", out, "-f", "dataset")[0] == 0
    assert command("export", tmp_path / "in" / "b.mtem", "-o", out, "-f", "dataset")[0] == 0
    with (out / "dataset.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [[row[key] for key in ("name", "verified", "corrected_pixels", "minutes")] for row in rows] == [
        ["'=a", "yes", "100", "1.5"],
        ["b", "no", "100", "1.5"],
        ["c", "no", "0", "0.0"],
    ]
    assert 30 < float(rows[1]["verified_percent"]) < 60
    assert abs(float(rows[0]["corrected_percent"]) - 1e4 / area) < 0.02
    assert read_png(out / "verified_masks" / "=a.png").all()
    assert np.array_equal(mtem.read_fragment(out / "multispectral_images" / "c_001.tif").last, work.fragment.last)
    assert command("calibrate", out, "--truth", out, "-o", tmp_path / "profile.json")[0] == 0


def test_namesakes_a_missing_picture_and_a_colour_leaf(command, tmp_path):
    colour = (infrared_picture()[..., None] * np.array([1, 0.75, 0.5])).astype(np.uint8)
    pictures = {"plate1/frag.png": infrared_picture(), "plate2/frag.png": infrared_picture(40)}
    for name, picture in (pictures | {"plate1/gone.png": infrared_picture(80), "leaf.png": colour}).items():
        (path := tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(picture).save(path)
        mtem.Annotation(mtem.read_fragment(path), "otsu").save(path.with_suffix(".mtem"))
    (tmp_path / "in" / "plate1" / "gone.png").unlink()
    out = tmp_path / "out"
    status, _, messages = command("export", tmp_path / "in", tmp_path / "in" / "leaf.mtem", "-o", out, "-f", "dataset")
    assert (status, "gone was exported without its pictures" in messages) == (1, True)
    with (out / "dataset.csv").open(encoding="utf-8-sig") as file:
        names = [row["name"] for row in csv.DictReader(file)]
    assert names == sorted(path.stem for path in (out / "ink_masks").iterdir())
    assert names == ["gone", "leaf", "plate1_frag", "plate2_frag"]
    assert np.array_equal(mtem.read_fragment(out / "infrared" / "plate2_frag.png").last, infrared_picture(40))
    again = mtem.read_fragment(out / "colour" / "leaf.png")
    assert np.array_equal(np.dstack([again.read(n) for n in (2, 1, 0)]), colour)
    assert not (out / "multispectral_images").exists()


def test_an_export_keeps_the_rows_of_a_table_with_fewer_columns(command, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "dataset.csv").write_text(
        "name,verified,verified_percent,corrected_pixels,corrected_percent,minutes,method\n"
        "leaf,no,20.8,120,0.98,0.0,adaptive\n",
        "utf-8-sig",
    )
    mtem.Annotation(mtem.Fragment.from_arrays("other", stack()[-1:])).save(tmp_path / "other.mtem")
    assert command("export", tmp_path / "other.mtem", "-o", tmp_path / "out", "-f", "dataset")[0] == 0
    with (tmp_path / "out" / "dataset.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [(row["name"], row["method"]) for row in rows] == [("leaf", "adaptive"), ("other", "adaptive")]
    assert None not in rows[0].values()
