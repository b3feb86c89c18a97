import csv
import json

import numpy as np
import psutil
import pytest
import tifffile

import napari_mtem as mtem
from napari_mtem.annotation.worklist import Worklist
from napari_mtem.batch.run import Batch
from napari_mtem.core.methods.paper import stages
from napari_mtem.core.values.arrays import dilate
from napari_mtem.io.stored.records import Options
from support import in_frame, patch, piece, read_pair, write_fragment, write_masks

OPTIONS = Options(settings=mtem.Settings(), profile=mtem.load_profile("paper"))


def table(folder):
    with (folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def statuses(folder):
    return {name: row["status"] for name, row in table(folder).items()}


def masks(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*_masks/*.png")}


def collection(folder, count):
    for number in range(count):
        write_fragment(folder, f"f{number}", shift=number)
    return folder


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.mark.slow
def test_a_bad_fragment_is_reported_and_the_rest_go_on(command, tmp_path, out):
    source = collection(tmp_path / "in", 2)
    (source / "f0_012.tif").write_bytes(b"II*\0")
    write_fragment(source, "=cmd")
    status, _, messages = command("segment", source, "-o", out, "--ppi", 254)
    assert status == 1
    assert "f0_012.tif" in messages
    assert statuses(out) == {"'=cmd": "segmented", "f0": "failed", "f1": "segmented"}
    row, ink = table(out)["f1"], read_pair(out, "f1")[0]
    assert (int(row["ink_pixels"]), float(row["ink_mm2"])) == (ink.sum(), pytest.approx(ink.sum() / 100))
    assert 0 < float(row["doubt"]) < 1
    assert json.loads((out / "records" / "f1.json").read_text())["release"] == row["version"] == mtem.__version__


@pytest.mark.slow
def test_a_run_redoes_only_what_is_missing_or_different(command, tmp_path, out):
    source = collection(tmp_path / "in", 4)

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Batch([source], out, OPTIONS).run(interrupt, workers=1)
    command("segment", source, "-o", out)
    assert sorted(statuses(out).values()) == ["segmented"] * 3 + ["up to date"]
    (out / "ink_masks" / "f1.png").unlink()
    write_fragment(source, "f2", shift=50)
    command("segment", source, "-o", out)
    assert list(statuses(out).values()) == ["up to date", "segmented", "segmented", "up to date"]
    command("segment", source, "-o", out, "--set", "ink_sensitivity=70")
    assert set(statuses(out).values()) == {"segmented"}


@pytest.mark.slow
def test_corrected_work_is_kept(command, tmp_path, out):
    source = collection(tmp_path / "in", 4)
    write_masks(out, "f0", piece().ink, piece().parchment)
    command("segment", source, "-o", out)
    write_masks(out, "f1", piece().ink, piece().parchment)
    work = mtem.Annotation(mtem.read_fragment(source / "f2_001.tif"))
    work.paint("S_I", patch((400, 460), (0, 0)))
    work.save(out / "f2.mtem")
    before = masks(out)
    assert command("segment", source, "-o", out, "--method", "paper")[0] == 0
    assert list(statuses(out).values()) == ["kept", "kept", "kept", "segmented"]
    assert {path.stem for path, content in masks(out).items() if content != before[path]} == {"f3"}
    entries = {entry.name: entry for entry in Worklist.scan(out).entries}
    assert np.array_equal(entries["f1"].open().up_to_date().mask("S_I"), piece().ink)
    assert entries["f2"].state == "corrected"


def test_fragments_of_one_name_never_share_an_output(command, tmp_path, out):
    paths = [
        write_fragment(tmp_path / "in" / side, name, shift=9 * n)
        for n, (side, name) in enumerate([("recto", "a"), ("verso", "A"), ("more/verso", "a")])
    ]
    command("segment", paths[0], "-o", out)
    first = masks(out)
    command("segment", paths[1], "-o", out)
    command("segment", tmp_path / "in", "-o", out)
    assert statuses(out) == {"a": "up to date", "verso_A": "up to date", "verso_a_2": "segmented"}
    assert first.items() <= masks(out).items()
    assert len(set(masks(out).values())) == 6


def test_moved_sources_keep_their_names(command, tmp_path, out):
    command("segment", collection(tmp_path / "in", 1), "-o", out)
    (tmp_path / "in").rename(tmp_path / "moved")
    command("segment", tmp_path / "moved", "-o", out)
    assert list(statuses(out)) == ["f0"]
    assert Worklist.scan(out).entries[0].open().up_to_date().mask("S_I").any()


@pytest.mark.slow
def test_the_output_lists_the_most_doubtful_first(command, tmp_path, out):
    command("segment", collection(tmp_path / "in", 3), "-o", out, "--method", "paper")
    entries = Worklist.scan(out).entries
    assert [e.name for e in entries] == sorted(table(out), key=lambda name: -float(table(out)[name]["doubt"]))
    assert np.array_equal(entries[0].open().up_to_date().mask("S_I"), read_pair(out, entries[0].name)[0])


@pytest.mark.slow
def test_a_frames_furniture_is_left_out_unless_turned_off(command, tmp_path, out):
    bands, _, parchment = in_frame(piece(), (1500, 2000))
    tifffile.imwrite(tmp_path / "frame.tif", np.stack([bands.first, bands.last]))
    command("segment", tmp_path / "frame.tif", "-o", out)
    far_away = ~dilate(parchment, 100)
    assert read_pair(out, "frame")[1][parchment].mean() > 0.95
    assert not read_pair(out, "frame")[1][far_away].any()
    command("segment", tmp_path / "frame.tif", "-o", out, "--no-locate")
    assert read_pair(out, "frame")[1][far_away].sum() > 50_000  # the ruler is as bright as skin


@pytest.mark.slow
def test_local_workers_equal_a_serial_run_even_if_one_is_killed(tmp_path, out):
    source, killed = collection(tmp_path / "in", 10), []

    def kill_a_worker(_):
        if not killed:
            killed.append(next(c for c in psutil.Process().children() if "spawn_main" in " ".join(c.cmdline())))
            killed[0].kill()

    rows = Batch([source], out, OPTIONS).run(kill_a_worker, workers=2)
    Batch([source], tmp_path / "serial", OPTIONS).run(lambda _: None, workers=1)
    assert len(rows) == 10
    assert masks(out) == masks(tmp_path / "serial")


def test_a_flood_is_announced_before_its_cut_starts(tmp_path, band_file, command, monkeypatch, capsys):
    said = []
    monkeypatch.setattr(stages, "block_cut", lambda domain, *_: (said.append(capsys.readouterr().err), domain)[1])
    for name, percentile in (("usual", 10), ("flooded", 0)):
        command(
            "segment", band_file, "-o", tmp_path / name, "--profile", "qsd", "--set", f"contour_percentile={percentile}"
        )
    assert ["flood" in messages for messages in said] == [False, True]
