"""Each library is asked for more memory than any computer has."""

import mmap

import cv2
import numpy as np
import pytest

from napari_mtem.annotation import dataset
from napari_mtem.annotation.worklist import Worklist
from support import write_fragment

GREEDY = [
    lambda: np.ones(2**60, np.uint8),
    lambda: cv2.resize(np.ones((2, 2)), (2**28, 2**28)),
    lambda: mmap.mmap(-1, 2**60),
]


@pytest.mark.parametrize("ask", GREEDY)
def test_an_export_names_the_fragment_and_goes_on(command, tmp_path, monkeypatch, ask):
    paths, real = [write_fragment(tmp_path, name) for name in "ab"], dataset.Export
    monkeypatch.setattr(dataset, "Export", lambda *given, name: ask() if name == "a" else real(*given, name=name))
    status, written, messages = command("export", *paths, "-o", tmp_path / "out")
    assert status == 1 and "a_001.tif: memory ran out" in messages and "b.png" in written


def test_any_command_says_it_in_words(command, tmp_path, monkeypatch):
    monkeypatch.setattr(Worklist, "scan", lambda _: GREEDY[1]())
    status, _, messages = command("export", tmp_path, "-o", tmp_path / "out")
    assert status == 1 and messages.startswith("Error: Memory ran out")
