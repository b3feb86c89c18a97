"""A folder worked on in a seeded random order, alone and with a colleague.

No source changes, nothing strays, no file goes unaccounted for, and no saved stroke is lost without a question.
"""

import csv
import random
from unittest.mock import patch

import numpy as np
import pytest
from PIL import Image

import napari_mtem as mtem
from driver import SHIFT
from napari_mtem.annotation import storage
from napari_mtem.plugin.session import dialogs
from support import infrared_picture, write_fragment
from support import patch as mask_of

pytestmark = pytest.mark.slow

PLACES = [(row, column) for row in range(60, 380, 60) for column in range(60, 420, 60)]
EVERYTHING = np.s_[0:400, 0:460]


class User:
    """For each fragment, the places that they have painted and whether they have accepted a view: now, and as saved."""

    def __init__(self, window, folder, seed):
        self.window, self.folder, self.random = window, folder, random.Random(seed)
        self.sources = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
        self.places = self.random.sample(PLACES, len(PLACES))
        self.saved, self.painted, self.has_verified = {}, set(), False
        window.open(folder)

    @property
    def home(self):
        return self.window.session.entry.home

    def leaving(self, act, folder=None):
        """With any answer to the question about unsaved work."""
        home, before = self.home, self.window.work

        def answer(_window, _question, options):
            chosen = self.random.choice(options)
            if chosen == "Save":
                self.saved[home] = self.painted, self.has_verified
            return chosen

        with patch.object(dialogs, "ask", answer), patch.object(dialogs, "folder", lambda *_: folder):
            act()
        if self.window.work is not before:
            self.painted, self.has_verified = self.saved.get(self.home, (set(), False))

    def stroke(self):
        row, column = place = self.places.pop()
        self.window.viewer.reset_view()
        self.window.key("W")
        self.window.mouse((row, column - 5), (row, column + 5))
        self.painted = self.painted | {place}

    def begin_a_polygon_and_page(self):
        self.window.key("W")
        self.window.viewer.reset_view()
        self.window.viewer.layers["Result"].mode = "polygon"
        for corner in ((20, 20), (20, 400), (380, 400)):
            self.window.mouse(corner)
        self.reopen() if self.window.workspace.place_in_list() else self.page("PageDown")
        self.window.key("Return")

    def page(self, key=None):
        self.leaving(lambda: self.window.key(key or self.random.choice(["PageDown", "PageDown", "PageUp"])))

    def review(self):
        self.window.key("Escape")
        self.window.key("Return")
        self.has_verified |= self.window.review.view is not None
        self.window.key("Return")

    def save(self):
        self.window.key("S", SHIFT)
        self.saved[self.home] = self.painted, self.has_verified

    def reopen(self):
        self.leaving(lambda: (self.window.press("Close"), self.window.open(self.folder)))

    def export(self):
        self.save()
        self.leaving(lambda: self.window.press("Folder as data set…"), self.folder.with_name("out"))
        with self.folder.with_name("out").joinpath("dataset.csv").open(encoding="utf-8-sig") as file:
            assert len(list(csv.DictReader(file))) >= len(self.saved)

    def check(self):
        state = self.window.work.state
        touched = state.recipe.corrections.touched(EVERYTHING)
        assert {place for place in PLACES if touched[place]} == self.painted
        assert touched.sum() <= 1000 * len(self.painted)
        assert (state.verified().any(), state.recipe.region) == (self.has_verified, ())
        assert {path: path.read_bytes() for path in self.sources} == self.sources
        worklist = self.window.workspace.worklist
        listed = {band.path for entry in worklist.entries if entry.name != "broken" for band in entry.source().bands}
        assert listed | set(worklist.passed_over) | {self.folder / "broken.png"} == set(self.sources)


ACTIONS = [
    *(User.stroke, User.stroke, User.page, User.page, User.begin_a_polygon_and_page),
    *(User.review, User.save, User.reopen, User.export),
]


@pytest.mark.parametrize("seed", range(2))
def test_mixed_actions_on_a_folder(window, tmp_path, seed):
    folder = write_fragment(tmp_path / "in", "a").parent
    for shift, name in enumerate(("c.png", "c.jpg", "more/c.png"), 1):
        (folder / name).parent.mkdir(exist_ok=True)
        Image.fromarray(infrared_picture(70 * shift)).save(folder / name)
    Image.fromarray(infrared_picture()).save(folder / "a.jpg")
    (folder / "broken.png").write_bytes((folder / "c.png").read_bytes()[:500])
    (folder / "notes.txt").touch()
    user = User(window, folder, seed)
    for action in user.random.sample(ACTIONS * 2, 2 * len(ACTIONS)):
        print(action.__name__)
        action(user)
        user.check()
    for home, (painted, _) in user.saved.items():
        assert all(mtem.Annotation.load(home).result.ink[place] for place in painted)


def strokes_in(path):
    touched = storage.read_annotation(path).recipe.corrections.touched(EVERYTHING)
    return {place for place in PLACES if touched[place]}


class SharedFolder:
    """The user works in the window. Others save, rename and scan anew: between actions, during questions and saves."""

    def __init__(self, window, folder, seed, monkeypatch):
        self.window, self.folder, self.random = window, folder, random.Random(seed)
        self.places, self.numbers = self.random.sample(PLACES, len(PLACES)), iter(range(1, 99))
        self.promised, self.questions, self.is_racing = set(), [], False
        for _ in range(2):
            self.scan(folder / f"leaf{chr(96 + next(self.numbers))}.png")
        self.write = storage.write_contents
        monkeypatch.setattr(storage, "write_contents", self.write_in_a_race)
        monkeypatch.setattr(dialogs, "ask", self.answer)
        monkeypatch.setattr(dialogs, "file_to_save", self.choose_a_name)
        window.open(folder)

    def on_disk(self):
        return set().union(*map(strokes_in, self.folder.glob("*.mtem")))

    def a_picture(self):
        """Mostly the one that is open."""
        pictures, session = sorted(self.folder.glob("*.png")), self.window.workspace.current
        open_one = session and session.entry.picture
        return open_one if open_one in pictures and self.random.random() < 0.6 else self.random.choice(pictures)

    # The others

    def scan(self, path=None):
        Image.fromarray(infrared_picture(23 * next(self.numbers))).save(path or self.a_picture())

    def colleague(self):
        picture, place = self.a_picture(), self.places.pop()
        path = picture.with_suffix(".mtem")
        work = mtem.Annotation.load(path) if path.exists() else mtem.Annotation(mtem.read_fragment(picture), "otsu")
        work.paint("S_I", mask_of((400, 460), place))
        work.save(path)
        self.promised.add(place)

    def rename(self):
        picture, name = self.a_picture(), f"leaf{chr(96 + next(self.numbers))}"
        for path in (picture, picture.with_suffix(".mtem")):
            if path.exists():
                path.rename(path.with_stem(name))

    def write_in_a_race(self, contents, path, *more):
        if self.is_racing and path.parent == self.folder:
            self.is_racing = False
            self.colleague()
        return self.write(contents, path, *more)

    # The user

    def answer(self, _window, _question, options):
        chosen = self.random.choice(options)
        self.questions.append(options[-1])
        if chosen == "Replace it":
            self.promised -= strokes_in(self.window.session.store.path)
        if len(self.places) > 12 and self.random.random() < 0.4:
            self.colleague()
        return chosen

    def choose_a_name(self, *_):
        self.questions.append("Where?")
        return self.folder / f"mine {next(self.numbers)}.mtem"

    def stroke(self):
        self.window.session.layers.masks.get("result").paint(self.places.pop(), 2)

    def save(self):
        self.window.key("S", SHIFT)
        if not self.window.session.store.is_unsaved:
            touched = self.window.work.corrections.touched(EVERYTHING)
            self.promised |= {place for place in PLACES if touched[place]}

    def save_in_a_race(self):
        self.stroke()
        self.is_racing = True
        self.save()
        self.is_racing = False

    def paint_and_page(self):
        self.stroke()
        self.window.key("PageUp" if self.window.workspace.place_in_list() else "PageDown")

    def reopen(self):
        self.window.press("Close")
        self.window.open(self.folder)

    def check(self):
        found = self.on_disk()
        assert self.promised <= found
        self.promised = found


SHARED_ACTIONS = [
    *(SharedFolder.colleague, SharedFolder.colleague, SharedFolder.rename, SharedFolder.scan, SharedFolder.stroke),
    *(SharedFolder.save, SharedFolder.save, SharedFolder.save_in_a_race, SharedFolder.paint_and_page),
    SharedFolder.reopen,
]


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_no_saved_stroke_is_lost_without_a_question(window, tmp_path, seed, monkeypatch):
    shared = SharedFolder(window, tmp_path, seed, monkeypatch)
    for action in shared.random.sample(SHARED_ACTIONS * 2, 2 * len(SHARED_ACTIONS)):
        print(action.__name__, shared.questions)
        action(shared)
        shared.check()
    assert len(shared.promised) > 3 and len(set(shared.questions)) > 1
