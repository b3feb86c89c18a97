"""A second export fails or is killed part of the way."""

import errno
import itertools
import os
import subprocess
import sys

import pytest
from PIL import Image

import napari_mtem as mtem
from generated_plates import synthetic_plate
from napari_mtem.core.values.arrays import erode
from napari_mtem.io import files

PICTURE, NUMBERS, _ = synthetic_plate()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def changed(tmp_path, out):
    """Saved work whose pieces have all changed since they were exported, and of which one has gone."""
    Image.fromarray(PICTURE).save(tmp_path / "plate.png")
    work = mtem.Annotation(mtem.read_fragment(tmp_path / "plate.png"), "otsu")
    work.start_from(NUMBERS < 0, NUMBERS > 0)
    work.export(out, ["pieces"])
    work.paint("S_P", ~erode(NUMBERS > 0, 4) | (NUMBERS == 6), on=False)
    work.save(tmp_path / "plate.mtem")
    return work


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def notices(folder):
    return list(folder.rglob("INCOMPLETE*"))


def fail(monkeypatch, function, calls, code):
    counter, real = itertools.count(), getattr(os, function)

    def failing(*arguments):
        if next(counter) in calls:
            raise OSError(code, os.strerror(code))
        return real(*arguments)

    monkeypatch.setattr(os, function, failing)


@pytest.mark.slow
@pytest.mark.parametrize("written", [0, 3, 6])
def test_a_full_disk_leaves_the_earlier_export_whole(changed, out, monkeypatch, written):
    before = contents(out)
    fail(monkeypatch, "fsync", range(written, 99), errno.ENOSPC)
    with pytest.raises(mtem.MtemError, match="Free some space"):
        changed.export(out, ["pieces"], overwrite=True)
    assert contents(out) == before


def test_a_table_that_is_open_in_excel_leaves_the_earlier_export_whole(changed, out, monkeypatch):
    before = contents(out)
    monkeypatch.setattr(files, "_PAUSES", ())
    fail(monkeypatch, "replace", [1], errno.EACCES)
    with pytest.raises(mtem.MtemError, match=r"plate\.csv.*Excel"):
        changed.export(out, ["pieces"], overwrite=True)
    assert contents(out) == before


def test_a_failure_among_the_renames_is_said_plainly(changed, out, monkeypatch):
    fail(monkeypatch, "replace", [3], errno.EIO)
    with pytest.raises(mtem.MtemError, match="The export is incomplete"):
        changed.export(out, ["pieces"], overwrite=True)
    assert "plate_006.png" in notices(out)[0].read_text()


@pytest.mark.slow
@pytest.mark.parametrize(("source", "format_"), [("plate.mtem", "pieces"), (".", "dataset")])
def test_a_killed_export_leaves_a_notice_until_it_is_made_again(changed, tmp_path, out, command, source, format_):
    script = """
import itertools, os, sys
from napari_mtem.cli import main
counter, replace = itertools.count(), os.replace
os.replace = lambda *paths: os._exit(9) if next(counter) == 3 else replace(*paths)
main(sys.argv[1:])
"""
    arguments = "export", tmp_path / source, "-o", out, "-f", format_, "--overwrite"
    assert subprocess.run([sys.executable, "-c", script, *arguments], check=False).returncode == 9
    left = notices(out)
    changed.export(out, ["ink", "wkt"])
    assert left and notices(out) == left and "incomplete" in left[0].read_text()
    assert command(*arguments)[0] == 0 and not notices(out)
