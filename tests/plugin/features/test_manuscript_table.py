import shutil

import numpy as np
import pytest
from generated_manuscripts import torn_page
from qtpy.QtCore import QPointF, Qt
from qtpy.QtGui import QCloseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

import napari_mtem as mtem
from driver import CONTROL, LEFT, NO_BUTTON, SHIFT, drag, send, type_into
from napari_mtem.io.stored import user_data
from napari_mtem.plugin.features.manuscript.keeping import Keeper


@pytest.fixture(scope="module")
def _torn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("torn")
    for half in torn_page(folder):
        half.work.save(folder / f"{half.work.name}.mtem")
    return folder


class Laying:
    """The window with two halves on its table."""

    def __init__(self, window, folder):
        self.window, self.folder = window, folder
        window.open(folder)
        window.press("Lay out a manuscript…")
        self.dock = window.viewer.window.dock_widgets["Manuscript (napari-mtem)"]
        self.controls, self.view, self.desk = self.dock.table, self.dock.table.view, self.dock.table.desk
        self.controls.folder.list.selectAll()
        self.press("Add the chosen")

    def press(self, title):
        self.window.press(title, self.dock)

    def key(self, key, *modifiers):
        QTest.keyClick(self.view, getattr(Qt.Key, f"Key_{key}"), *modifiers)
        self.window.settle()

    def on_screen(self, point):
        place = self.view.viewportTransform().map(QPointF(point[1], point[0]))
        return place.x(), place.y()

    def drag(self, *points, **options):
        drag(self.view.viewport(), [self.on_screen(point) for point in points], **options)
        self.window.settle()

    def at(self, number):
        return np.array(self.desk.table.placements[number].at)

    @property
    def remarks(self):
        return [self.controls.remarks.item(row).text() for row in range(self.controls.remarks.count())]


@pytest.fixture
def laying(window, _torn, tmp_path):
    laying = Laying(window, shutil.copytree(_torn, tmp_path / "torn"))
    yield laying
    laying.desk.keeper.discard()


def test_fragments_are_added_arranged_dragged_nudged_and_turned_with_undo(laying):
    table = laying.desk.table
    assert not table.body_of(1).intersects(table.body_of(2)) and "contradicts" in laying.remarks[0]
    laying.press("Arrange")
    assert "share 6 lines" in laying.remarks[0] and "contradicts" not in laying.remarks[0]
    start, arranged = laying.at(1), laying.desk.work.layout
    step = np.array([3 / laying.view.zoom, -15])
    laying.drag(start, start + step / 2, start + step)
    assert np.allclose(laying.at(1) - start, (0, -15), atol=0.35)  # its lines have snapped
    assert "should lie 15 mm farther" in laying.remarks[0]
    laying.key("Z", CONTROL)
    laying.drag(start, start + step / 2, start + step, modifiers=CONTROL)
    assert np.allclose(laying.at(1) - start, step, atol=0.01)
    moved = laying.at(1)
    laying.key("Down", SHIFT)
    laying.key("Left")
    assert np.allclose(laying.at(1) - moved, (1, -0.1), atol=0.001)
    laying.key("BracketRight", SHIFT)
    assert laying.controls.turn.value() == pytest.approx(2.5, abs=0.01)
    placed = laying.desk.table.placements[1]
    laying.press("Arrange")
    assert laying.desk.table.placements[1] == placed and "contradicts" not in laying.remarks[0]
    laying.key("Delete")
    assert list(laying.desk.table.placements) == [2]
    for _ in range(4):
        laying.press("Undo")
    assert laying.desk.work.layout == arranged


def test_the_verdict_follows_the_typing_and_the_words_are_saved_and_exported(laying, answers, tmp_path):
    laying.press("Arrange")
    gap = next(each for each in laying.desk.findings.gaps if each.room and not each.is_from_margin)
    laying.drag(gap.ends.mean(axis=0))
    controls = laying.controls
    assert controls.words.text() == gap.words and " mm; the gap is " in controls.verdict.text()
    controls.words.insert("ששששש")
    assert controls.verdict.text().endswith("too long.")
    controls.siglum.insert("4Q0")
    answers.append(laying.folder / "4Q0.mtms")
    laying.press("Save *")  # with no Enter in either field
    laying.press("Export…")
    answers.append(tmp_path / "out")
    laying.window.press("Write them…", controls.exporting)
    assert "Exported 8 files" in laying.dock.status.notice.text()
    (text, _) = mtem.Manuscript.load(laying.folder / "4Q0.mtms").export(tmp_path / "again", ["text"])
    assert text.read_text(encoding="utf-8").count("ששששש") == 2
    assert text.read_bytes() == (tmp_path / "out" / "4Q0_text.txt").read_bytes()


def test_a_double_click_opens_the_fragment_and_its_correction_shows(laying):
    window = laying.window
    area = laying.desk.table.body_of(2).area
    send(laying.view.viewport(), "double", laying.on_screen(laying.at(2)), LEFT, NO_BUTTON)
    window.settle()
    assert window.work.name == "right" and not laying.desk.is_on_show
    rows, columns = window.work.state.boxed("S_P").box
    box = slice(rows.start, (rows.start + rows.stop) // 2), columns
    window.work.correct(window.work.corrections.labelled(box, window.work.state.mask("S_P", box), 0))
    window.press("Lay out a manuscript…")
    assert laying.desk.table.body_of(2).area == pytest.approx(area / 2, rel=0.1)
    window.session.store.discard()


def test_an_unsaved_layout_is_autosaved_asked_about_and_recovered(laying, answers):
    desk = laying.desk
    laying.drag(laying.at(1))
    type_into(laying.controls.label, "<b>a")
    desk.keeper.autosave()
    laying.window.settle()
    answers.append(None)
    QApplication.sendEvent(laying.window.window, closing := QCloseEvent())
    assert not closing.isAccepted()

    (copy,) = user_data.home().glob("autosave/*.mtms")
    after_a_crash = Keeper(desk.app, type(desk.work)(type(desk.table)()), lambda: None)
    after_a_crash.recover(*after_a_crash.recoveries)
    assert after_a_crash.work.layout == desk.work.layout and after_a_crash.is_unsaved
    assert desk.table.label_of(1) == "<b>a" and not copy.exists()
    after_a_crash.discard()


def test_a_colleagues_save_is_asked_about_and_a_missing_fragment_is_found_again(laying, answers, tmp_path):
    path = laying.folder / "4Q0.mtms"
    answers.append(path)
    laying.key("S", CONTROL)
    theirs = mtem.Manuscript.load(path)
    theirs.fragments[0].move(down=5)
    theirs.save(path)
    laying.press("Arrange")
    answers += ["Save under another name", laying.folder / "ours.mtms"]
    laying.key("S", CONTROL)
    assert (
        mtem.Manuscript.load(path).fragments[0].to_table((0, 0)).tolist()
        == theirs.fragments[0].to_table((0, 0)).tolist()
    )

    elsewhere = (laying.folder / "right.mtem").rename(laying.folder / "renamed.mtem")
    laying.window.viewer.open(str(path), plugin="napari-mtem")
    laying.window.settle()
    assert "frg. 2 is missing" in laying.remarks[0]
    answers += ["Say where it is…", elsewhere]
    send(laying.view.viewport(), "double", laying.on_screen(laying.at(2)), LEFT, NO_BUTTON)
    laying.window.settle()
    assert not laying.desk.table.missing
