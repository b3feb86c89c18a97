import csv

import numpy as np

import napari_mtem as mtem
from napari_mtem.annotation.storage import write_annotation
from napari_mtem.annotation.work import Work
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.arrays import whole


def test_each_pixel_keeps_the_name_of_whoever_verified_it_first(command, band_file, tmp_path):
    work = Work.on(mtem.read_fragment(band_file), Recipe())
    parchment = work.up_to_date().mask("S_P")
    work.verifier = "=first"
    work.verify(np.s_[0:400, 0:200])
    work.unverify(np.s_[0:400, 150:200])
    work.verifier = ""
    work.verify(np.s_[0:400, 0:170])
    write_annotation(work.state, tmp_path / "a.mtem")
    work = Work.load(tmp_path / "a.mtem")
    for work.verifier in ("undone", "second"):
        work.undo()
        work.verify(whole(parchment.shape))
    write_annotation(work.state, tmp_path / "a.mtem")

    assert command("export", tmp_path / "a.mtem", "-o", tmp_path / "out", "-f", "dataset")[0] == 0
    with (tmp_path / "out" / "dataset.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert (row["verified_percent"], row["verified_by"]) == ("100.0", "second; =first")
    shares = [100 * part.sum() / parchment.sum() for part in (parchment[:, 170:], parchment[:, :150])]
    assert np.allclose([float(each) for each in row["verified_by_percent"].split("; ")], shares, atol=0.1)
