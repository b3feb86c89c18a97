"""What Windows and macOS do otherwise, emulated."""

import errno
import os
import sys
import time
from threading import get_ident

import cv2
import pytest

from napari_mtem.batch import schedulers, task
from napari_mtem.core.values import threads
from support import write_fragment


@pytest.mark.slow
def test_a_summary_that_is_open_in_excel_costs_nothing(tmp_path, band_file, command, monkeypatch):
    batch = "segment", band_file, "-o", tmp_path / "out", "--method", "paper"
    command(*batch)
    replace = os.replace

    def locked(source, target):
        if str(target).endswith("summary.csv"):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    status, output, messages = command(*batch)
    (table,) = (tmp_path / "out").glob("summary *.csv")
    assert status == 0 and table.name in output and "up to date" in table.read_text("utf-8-sig")
    assert "Excel" in messages and "space" not in messages


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    asked = []
    monkeypatch.setattr(schedulers, "_in_processes", lambda _tasks, workers, _receive: asked.append(workers))
    monkeypatch.setattr(sys, "platform", "win32")
    schedulers.run_locally([None] * 100, 80, print)
    assert asked == [61]


def test_a_batch_resumes_under_another_spelling_only_of_the_same_folder(tmp_path, command):
    def segment(folder):
        return command("segment", tmp_path / folder, "-o", tmp_path / "out", "--method", "paper")[1]

    write_fragment(tmp_path / "Scans")
    (tmp_path / "scans").mkdir()
    for path in (tmp_path / "Scans").iterdir():
        (tmp_path / "scans" / path.name).hardlink_to(path)
    write_fragment(tmp_path / "SCANS", shift=3)
    assert [segment(folder)[:11] for folder in ("Scans", "scans", "SCANS")] == [
        "1 segmented",
        "1 up to dat",
        "1 segmented",
    ]
    assert sorted(path.stem for path in (tmp_path / "out" / "ink_masks").iterdir()) == ["SCANS_frag", "frag"]


def test_a_worker_keeps_to_its_cores_where_opencv_ignores_the_number(monkeypatch):
    opencv = {"threads": 10}
    monkeypatch.setattr(threads, "_thread_limit", None)
    monkeypatch.setattr(cv2, "setNumThreads", lambda count: opencv.update(threads=10 if count else 1))
    monkeypatch.setattr(cv2, "getNumThreads", lambda: opencv["threads"])
    monkeypatch.setattr(
        task, "_run", lambda _: set(threads.in_threads(lambda _: time.sleep(0.01) or get_ident(), range(20)))
    )
    assert len(task.run_task(task.Task(None, "a", None, None), 2)) <= 2 and opencv["threads"] == 1
