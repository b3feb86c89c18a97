import json
import subprocess
import sys
from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.cli.segment import segment
from napari_mtem.core.values.settings import METHODS
from support import NAMES, QSD, iou, needs_qsd, piece, read_pair, write_masks


def test_help_imports_nothing_heavy():
    script = "import sys, napari_mtem.cli; print({'numpy', 'dask', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_command_offers_every_method():
    assert get_args(get_args(get_type_hints(segment)["method"])[0]) == METHODS


@needs_qsd
def test_all_ten_from_the_command_line(command, tmp_path):
    status, _, messages = command("segment", QSD / "multispectral_images", "-o", tmp_path, "--method", "paper")
    assert status == 0
    assert "690_015: No ink was found" in messages
    for name in NAMES:
        assert np.array_equal(read_pair(tmp_path, name), read_pair(QSD / "published", name))


def test_calibrate_then_segment_with_the_profile(command, band_file, tmp_path):
    truth, profile = write_masks(tmp_path / "truth", "frag", *piece()[1:]), tmp_path / "mine.json"
    assert command("calibrate", band_file, "--truth", truth, "-o", profile)[0] == 0
    assert command("segment", band_file, "-o", tmp_path / "out", "--profile", profile)[0] == 0
    fragment, ink = mtem.read_fragment(band_file), read_pair(tmp_path / "out", "frag")[0]
    assert np.array_equal(
        ink, mtem.segment(fragment.first, fragment.last, "paper", profile=mtem.load_profile(profile)).ink
    )
    assert iou(ink, piece().ink) > 0.7


def test_the_trap_is_warned_of(command, band_file, tmp_path):
    arguments = ["--method", "paper", "--set", "parchment_percentile=14"]
    assert "cannot find ink" in command("segment", band_file, "-o", tmp_path / "out", *arguments)[2]


@pytest.mark.slow
def test_export_goes_on_past_a_bad_file(command, work, tmp_path):
    work.click(5, 5, "ink")
    work.save(tmp_path / "good.mtem")
    (tmp_path / "bad.mtem").write_text(json.dumps("no archive"))
    status, output, messages = command("export", tmp_path, "-o", tmp_path / "out", "-f", "all")
    of_letters = [line for line in output.splitlines() if Path(line).parent.name == "letters"]
    assert (status, len(output.splitlines()) - len(of_letters)) == (1, 29)
    assert "bad.mtem" in messages
    assert np.array_equal(read_pair(tmp_path / "out", "frag")[0], work.result.ink)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("segment nowhere -o out", "no such file"),
        ("segment empty -o out", "holds no fragment"),
        ("segment bands -o out --profile nothing.json", "nothing.json"),
        ("segment bands -o out --set smoothness=-1", "smoothness"),
        ("segment bands -o out --bands 1 7", "no band 7"),
        ("segment bands -o bands/frag_001.tif", "could not be written"),
        ("evaluate empty --truth empty", "no masks"),
        ("calibrate bands --truth empty -o p.json", "no ground truth for frag"),
        ("export bands -o out -f gif", "not an export format"),
        ("view nowhere", "no such file"),
    ],
)
def test_bad_input_fails_in_words(command, band_file, tmp_path, monkeypatch, arguments, words):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path)
    status, _, messages = command(*arguments.split())
    assert status == 1
    assert words in messages
