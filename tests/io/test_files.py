import errno
import os
import subprocess
import sys

import pytest

from napari_mtem.io import files
from napari_mtem.io.files import atomic, write_bytes


def test_a_save_clears_what_a_crash_left_and_nothing_that_is_in_use(tmp_path):
    crash = "import os, sys, pathlib, napari_mtem.io.files as f\nwith f.atomic(pathlib.Path(sys.argv[1])): os._exit(1)"
    subprocess.run([sys.executable, "-c", crash, tmp_path / "a.mtem"], check=False)
    assert len(list(tmp_path.glob(".a.mtem.*.partial"))) == 1
    old, foreign, theirs = (
        tmp_path / name for name in (".b.png.0123abcd.partial", "film.partial", ".c.png.0123abcd.partial")
    )
    for path in (old, foreign, theirs):
        path.touch()
    for path in (old, foreign):
        os.utime(path, (0, 0))
    with atomic(tmp_path / "a.mtem") as under_way:
        write_bytes(tmp_path / "a.mtem", b"first")
        under_way.write(b"last")
    assert (tmp_path / "a.mtem").read_bytes() == b"last"
    assert set(tmp_path.iterdir()) == {tmp_path / "a.mtem", foreign, theirs}


def test_many_writes_do_not_each_list_their_folder(tmp_path, monkeypatch):
    listed, real = [], os.listdir
    monkeypatch.setattr(os, "listdir", lambda folder: (listed.append(folder), real(folder))[1])
    for number in range(20):
        write_bytes(tmp_path / f"{number}.txt", b"x")
    assert len(listed) in (1, 2)  # a minute may turn meanwhile


def refuse_renames(monkeypatch, count):
    """As Windows does while a virus scanner holds the file."""
    refusals, replace = iter(range(count)), os.replace

    def held(source, target):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "The process cannot access the file")
        replace(source, target)

    monkeypatch.setattr(os, "replace", held)
    monkeypatch.setattr(files.time, "sleep", lambda _: None)


def test_a_file_that_is_held_for_a_moment_is_saved(tmp_path, monkeypatch):
    refuse_renames(monkeypatch, 4)
    write_bytes(tmp_path / "a.mtem", b"saved")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"saved"]


def test_a_new_file_that_stays_held_is_not_blamed_on_its_folder(tmp_path, monkeypatch):
    refuse_renames(monkeypatch, 100)
    with pytest.raises(files.InUseError, match="virus scanner"):
        write_bytes(tmp_path / "a.mtem", b"saved")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
@pytest.mark.parametrize("mode", [0o660, 0o600])
def test_saving_keeps_a_files_permissions(work, tmp_path, mode):
    path = tmp_path / "a.mtem"
    work.save(path)
    path.chmod(mode)
    work.done = True
    work.save(path)
    assert path.stat().st_mode & 0o777 == mode
