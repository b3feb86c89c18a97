"""Somebody else saves in the same folder, at the worst moments."""

import os

import pytest

from driver import SHIFT
from napari_mtem.annotation import storage
from napari_mtem.plugin.session import dialogs
from support import save_a_stroke, saved_ink, write_fragment

pytestmark = pytest.mark.slow

MINE, THEIRS, LATER = (9, 9), (9, 90), (9, 200)


def paint(window):
    window.viewer.layers["Result"].paint(MINE, 2)


@pytest.mark.parametrize("was_saved_before", [True, False])
def test_what_is_saved_while_a_question_is_open_is_what_opens(window, tmp_path, monkeypatch, was_saved_before):
    write_fragment(tmp_path, "a")
    following = write_fragment(tmp_path, "b", shift=9)
    if was_saved_before:
        save_a_stroke(following, THEIRS)
    window.open(tmp_path)
    paint(window)
    with monkeypatch.context() as patched:
        patched.setattr(dialogs, "ask", lambda *_: save_a_stroke(following, LATER) and "Discard")
        window.key("PageDown")
    assert window.work.name == "b" and window.mask("S_I")[LATER]
    paint(window)
    window.key("S", SHIFT)
    assert saved_ink(tmp_path / "b.mtem")[LATER] and saved_ink(tmp_path / "b.mtem")[MINE]


def test_finding_the_bands_does_not_make_their_save_mine(window, band_file, answers, tmp_path):
    path = save_a_stroke(band_file, THEIRS)
    path = path.rename(tmp_path / path.name)
    window.open(path)
    band_file.with_name("frag.mtem").write_bytes(path.read_bytes())
    path.write_bytes(save_a_stroke(band_file, LATER).read_bytes())
    answers += [band_file, None]
    window.press("Find the bands…")
    paint(window)
    window.key("S", SHIFT)
    assert saved_ink(path)[LATER] and window.session.store.is_unsaved


@pytest.mark.parametrize("how", ["key", "Save as…", "menu"])
def test_a_change_is_noticed_though_the_file_keeps_its_time(window, band_file, answers, how):
    window.open(path := save_a_stroke(band_file, THEIRS))
    before = path.stat()
    os.utime(save_a_stroke(band_file, LATER), ns=(before.st_atime_ns, before.st_mtime_ns))
    paint(window)
    for answer in (None, "Replace it"):
        answers += [path] * (how == "Save as…") + [answer]
        if how == "menu":
            window.viewer.layers.save(str(path))
        else:
            window.key("S", SHIFT) if how == "key" else window.press(how)
        assert (saved_ink(path)[LATER], saved_ink(path)[MINE]) == (not answer, bool(answer))


@pytest.mark.parametrize("was_saved_before", [True, False])
def test_what_is_saved_while_my_file_is_being_written_stays(window, band_file, monkeypatch, was_saved_before):
    path = save_a_stroke(band_file, THEIRS)
    older, newer, write = path.read_bytes(), save_a_stroke(band_file, LATER).read_bytes(), storage.write_contents
    path.write_bytes(older) if was_saved_before else path.unlink()
    window.open(band_file)
    paint(window)
    monkeypatch.setattr(storage, "write_contents", lambda *given: path.write_bytes(newer) and write(*given))
    window.key("S", SHIFT)
    assert path.read_bytes() == newer and window.session.store.is_unsaved
    assert "somebody else has just saved it" in window.panel.status.notice.text()


def test_a_new_scan_can_be_started_afresh_and_the_old_work_is_kept(window, band_file, answers):
    old = save_a_stroke(band_file, THEIRS, done=True).read_bytes()
    write_fragment(band_file.parent, shift=40)
    answers.append("Show the old work")
    window.open(band_file.parent)
    assert window.mask("S_I")[THEIRS] and window.panel.opening.count.text() == "0 of 1 done"
    window.press("Close")
    answers.append("Start afresh")
    window.open(band_file.parent)
    (kept,) = band_file.parent.glob("*.mtem")
    assert kept.read_bytes() == old and kept.name in window.panel.status.notice.text()
    assert window.work.fragment is not None and not window.mask("S_I")[THEIRS]
    paint(window)
    window.key("S", SHIFT)
    assert saved_ink(band_file.with_name("frag.mtem"))[MINE]


def test_a_batch_asks_for_unsaved_strokes_and_its_list_has_them(window, band_file, answers, tmp_path):
    window.open(band_file)
    paint(window)
    answers += [band_file.parent, tmp_path / "out", "Save"]
    window.press("Batch…")
    assert window.panel.opening.list.topLevelItem(0).text(1) == "corrected"
    assert "1 carried over" in window.panel.status.notice.text() and saved_ink(tmp_path / "out" / "frag.mtem")[MINE]


def test_starting_afresh_does_not_set_aside_a_colleagues_fresh_work(window, band_file, monkeypatch):
    path = save_a_stroke(band_file, THEIRS)
    write_fragment(band_file.parent, shift=40)

    def answer_late(*_):
        path.unlink()
        save_a_stroke(band_file, LATER)
        return "Start afresh"

    monkeypatch.setattr(dialogs, "ask", answer_late)
    window.open(band_file)
    assert list(path.parent.glob("*.mtem")) == [path] and window.mask("S_I")[LATER]
