import os
import subprocess
import sys
import threading
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from qtpy.QtGui import QCloseEvent
from qtpy.QtWidgets import QApplication

import napari_mtem as mtem
from driver import SHIFT
from napari_mtem.annotation.exporting import Export
from napari_mtem.annotation.worklist import Worklist
from napari_mtem.io.exports.request import ExportRequest
from napari_mtem.io.stored.saved_file import SavedFile
from napari_mtem.io.stored.user_data import recoveries
from napari_mtem.plugin.session import saving, store
from support import piece, read_pair, write_fragment, write_masks


@pytest.fixture
def edited(opened):
    opened.viewer.layers["Result"].paint((9, 9), 2)
    return opened


def is_saved(path):
    return mtem.Annotation.load(path).result.ink[9, 9]


@pytest.mark.slow
def test_save_goes_beside_the_bands_and_ends_the_autosave(edited, band_file):
    edited.workspace.autosave()
    edited.settle()
    assert is_saved(recoveries()[0].path)
    edited.press("Save")
    assert is_saved(band_file.with_name("frag.mtem"))
    assert not recoveries()


@pytest.fixture
def autosave_gate(edited, monkeypatch):
    """An autosave that has written its copy, and does not end until the gate is set."""
    gate, written, write = threading.Event(), threading.Event(), store.write_annotation

    def held_write(state, path, **options):
        write(state, path, **options)
        if path == edited.session.store.autosave_path:
            written.set()
            gate.wait(30)

    monkeypatch.setattr(store, "write_annotation", held_write)
    edited.workspace.autosave()
    assert written.wait(30)
    return gate


@pytest.mark.slow
def test_saving_does_not_wait_for_an_autosave_under_way(edited, autosave_gate, tmp_path):
    own = edited.session.store
    own.save_now(SavedFile(tmp_path / "saved.mtem", None))
    assert is_saved(tmp_path / "saved.mtem")
    assert own._autosaver.is_writing
    autosave_gate.set()
    own._autosaver.finish()
    assert not own.autosave_path.exists()


@pytest.mark.slow
def test_discarding_drops_an_autosave_under_way_at_once(edited, autosave_gate):
    autosave_gate.set()
    edited.session.store.discard()
    assert not edited.session.store.autosave_path.exists()


@pytest.mark.slow
def test_a_file_changed_elsewhere_is_not_replaced_unasked(edited, band_file, answers):
    path = band_file.with_name("frag.mtem")
    edited.press("Save")
    other = mtem.Annotation.load(path)
    other.clear()
    other.save(path)
    answers.append(None)
    edited.press("Save")
    assert not is_saved(path)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["renamed", "renamed after a save", "unmounted"])
def test_a_vanished_folder_is_not_made_anew(edited, band_file, answers, tmp_path, how):
    if how != "renamed":
        edited.press("Save")
    renamed = band_file.parent.rename(tmp_path / "renamed")
    if how == "unmounted":
        band_file.parent.mkdir()
    answers.append(None)
    edited.press("Save")
    assert "is gone" in edited.panel.status.notice.text()
    answers.append(renamed / "frag.mtem")
    edited.press("Save")
    assert is_saved(renamed / "frag.mtem")
    assert mtem.Annotation.load(renamed / "frag.mtem").fragment.folder == renamed
    assert not list(tmp_path.glob("bands/*"))
    assert band_file.parent.exists() == (how == "unmounted")


@pytest.mark.slow
def test_a_failed_save_is_reported_and_the_work_stays_unsaved(edited, band_file, answers):
    answers.append(band_file / "no folder.mtem")
    edited.press("Save as…")
    assert "could not be written" in edited.panel.status.notice.text()
    assert edited.session.store.is_unsaved


def ask_to_close(driver):
    """Whether we let the window close. napari, which would then ask its own question, is kept out of it."""
    with patch.object(type(driver.window), "closeEvent", lambda *_: None):
        event = QCloseEvent()
        QApplication.sendEvent(driver.window, event)
        return event.isAccepted()


@pytest.mark.slow
def test_closing_the_window_asks(edited, band_file, answers):
    answers.append(None)
    edited.window.close()
    assert edited.window.isVisible()
    answers.append("Save")
    assert ask_to_close(edited)
    assert is_saved(band_file.with_name("frag.mtem"))


@pytest.mark.slow
def test_discarded_work_stays_protected_until_the_window_has_gone(edited, answers):
    edited.session.store.autosave_now()
    answers.append("Discard")
    ask_to_close(edited)
    assert recoveries()
    edited.window.hide()
    assert not recoveries()


@pytest.mark.slow
def test_clearing_the_layers_keeps_the_work_for_recovery(edited):
    edited.viewer.layers.clear()
    edited.settle()
    edited.press("Recover it")
    assert edited.mask("S_I")[9, 9]
    assert edited.session.store.is_unsaved
    assert len(recoveries()) == 1


@pytest.mark.slow
def test_work_is_offered_after_a_crash(new_window, band_file):
    script = """
import pathlib, sys, napari
from driver import Driver
window = Driver(napari.Viewer())
window.open_widget(); window.open(pathlib.Path(sys.argv[1]))
window.viewer.layers["Result"].paint((9, 9), 2)
while not window.session.store.autosave_path.exists(): window.settle()
print("autosaved", flush=True); sys.stdin.read()
"""
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, band_file], env=environment, **pipes) as process:
        assert process.stdout.readline().strip() == b"autosaved"
        assert not recoveries()
        process.kill()
    assert "Unsaved work on frag" in new_window.open_widget().status.problem.text()
    new_window.press("Recover it")
    assert new_window.mask("S_I")[9, 9]


@pytest.mark.slow
def test_missing_bands_are_asked_for(edited, band_file, answers, tmp_path):
    answers.append(tmp_path / "alone.mtem")
    edited.press("Save as…")
    edited.press("Close")
    moved = band_file.parent.rename(tmp_path / "moved")
    edited.viewer.open(tmp_path / "alone.mtem", plugin=None)
    edited.settle()
    assert edited.mask("S_I")[9, 9]
    answers.append(moved / band_file.name)
    edited.press("Find the bands…")
    assert np.array_equal(np.asarray(edited.viewer.layers[0].data[1]), piece().bands.last)
    assert not edited.session.store.is_unsaved


@pytest.mark.slow
def test_a_folder_is_worked_through_and_resumed(window, tmp_path, answers):
    for number, name in enumerate("abc"):
        write_fragment(tmp_path, name, shift=number)
    answers.append(tmp_path)
    window.press("Open a folder…")
    answers.append("Verify everything")
    window.press("Done, save, next")
    window.viewer.layers["Result"].paint((9, 9), 2)
    for answer, name in ((None, "b"), ("Save", "c")):
        answers.append(answer)
        window.press("Next")
        assert window.work.name == name
    window.press("Previous")
    assert window.mask("S_I")[9, 9]
    assert [window.panel.opening.list.topLevelItem(n).text(1) for n in range(3)] == [
        "done",
        "corrected",
        "new",
    ]
    assert Worklist.scan(tmp_path).resume_at().name == "b"
    assert len(window.viewer.layers) == 7
    answers.append(tmp_path / "set")
    window.press("Folder as data set…")
    assert [line[:5] for line in (tmp_path / "set" / "dataset.csv").read_text().splitlines()[1:]] == ["a,yes", "b,no,"]


@pytest.mark.slow
def test_the_batch_action_fills_the_list(opened, band_file, answers, tmp_path):
    answers += [band_file.parent, tmp_path / "out"]
    opened.press("Batch…")
    assert np.array_equal(read_pair(tmp_path / "out", "frag")[0], opened.mask("S_I"))
    assert opened.panel.opening.list.topLevelItem(0).text(1) == "segmented"


@pytest.mark.slow
def test_giving_up_the_wait_for_a_lesson_neither_leaves_nor_starts_a_batch(
    opened, band_file, answers, tmp_path, monkeypatch
):
    monkeypatch.setattr(type(opened.session.learned_changes), "is_under_way", True)
    monkeypatch.setattr(type(opened.workspace.app), "wait_for", lambda *_: False)
    opened.session.store.save_now(SavedFile(tmp_path / "saved.mtem", None))
    assert not saving.may_leave(opened.session)
    answers += [band_file.parent, tmp_path / "out"]
    opened.press("Batch…")
    assert not answers and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_export_asks_before_replacing_and_import_is_undone(edited, answers, tmp_path):
    write_masks(tmp_path, "frag", *piece()[1:])
    answers += [tmp_path / "ink_masks" / "frag.png"]
    edited.press("Import masks…")
    assert np.array_equal(edited.mask("S_I")[20:], piece().ink[20:])
    edited.press("Undo")
    for answer in (None, "Replace it"):
        answers += [tmp_path, answer]
        edited.press("Export…")
        assert np.array_equal(read_pair(tmp_path, "frag")[0], edited.mask("S_I") if answer else piece().ink)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "format_"),
    [
        *[("masks", "masks"), ("picture.png", "picture"), ("labels.tif", "labels"), ("ink.png", "ink")],
        *[("cutout.png", "cutout"), ("wkt", "wkt"), ("geojson", "geojson")],
    ],
)
def test_naparis_save_menu_exports_with_any_layers_selected(edited, tmp_path, ending, format_):
    edited.viewer.add_shapes()
    written = edited.viewer.layers.save(str(tmp_path / f"frag.{ending}"))
    expected = Export(edited.work.state, ExportRequest.of([format_])).write(tmp_path / "expected").written
    assert [Path(path).read_bytes() for path in written] == [path.read_bytes() for path in expected]


@pytest.mark.slow
def test_a_folder_that_only_looks_writable_is_found_out(opened, band_file, answers, tmp_path, monkeypatch):
    open_file = Path.open

    def as_on_windows(path, mode="r", *arguments, **options):
        if path.parent == band_file.parent and "r" not in mode:
            raise PermissionError(13, "Access is denied")
        return open_file(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", as_on_windows)
    answers.append(tmp_path / "elsewhere.mtem")
    opened.key("S", SHIFT)
    assert (tmp_path / "elsewhere.mtem").exists()


def test_a_failed_autosave_is_tried_again_with_no_new_edit(opened, monkeypatch):
    def fail(*_, **__):
        raise mtem.MtemError("The disk is full.")

    with monkeypatch.context() as patched:
        patched.setattr("napari_mtem.plugin.session.store.write_annotation", fail)
        opened.viewer.layers["Result"].paint((9, 9), 2)
        opened.workspace.autosave()
        opened.settle()
    assert opened.workspace.app.notice.text == "The disk is full."
    opened.workspace.autosave()
    opened.settle()
    assert mtem.Annotation.load(opened.session.store.autosave_path).result.ink[9, 9]
