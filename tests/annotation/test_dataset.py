import csv
import time

import numpy as np

import napari_mtem as mtem
from support import patch, read_png, write_fragment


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
