"""Our actions and napari's in a seeded random order: what is on screen gets saved, and no correction is lost."""

import random

import numpy as np
import pytest
from napari.layers._layer_actions import _duplicate_layer

import napari_mtem as mtem
from driver import CONTROL, SHIFT
from napari_mtem.core.values.segmentation import label_image

pytestmark = pytest.mark.slow

PLACES = [(row, column) for row in range(60, 380, 40) for column in range(60, 420, 40)]


class User:
    """`labels` is what they have said of each place; every action uses a new place, so each is one undo step."""

    def __init__(self, window, answers, band_file, seed):
        self.window, self.answers, self.band_file = window, answers, band_file
        self.random = random.Random(seed)
        self.places = self.random.sample(PLACES, len(PLACES))
        self.labels, self.past, self.future = {}, [], []

    @property
    def result(self):
        self.window.press("Result")
        return self.window.viewer.layers["Result"]

    def say(self):
        place, label = self.places.pop(), self.random.randrange(3)
        self.past, self.future, self.labels = [*self.past, self.labels], [], {**self.labels, place: label}
        return place, label

    def stroke(self, let_go=True):
        (row, column), label = self.say()
        self.window.viewer.reset_view()
        self.window.key("W")
        self.window.key("DSA"[label])
        self.window.mouse((row, column - 5), (row, column + 5), let_go=let_go)

    def interrupted_stroke(self):
        self.stroke(let_go=False)
        self.window.key("T")

    def console(self):
        place, label = self.say()
        layer = self.result
        layer.data[place[0] - 2 : place[0] + 3, place[1]] = label = (layer.data[place] + 1) % 3
        self.labels[place] = label
        self.random.choice([self.slider, self.save, self.stroke])()
        self.window.workspace.autosave()

    def undo(self):
        self.window.key("Z", CONTROL)
        if self.past:
            self.future, self.labels = [*self.future, self.labels], self.past.pop()

    def redo(self):
        self.window.key("Z", CONTROL | SHIFT)
        if self.future:
            self.past, self.labels = [*self.past, self.labels], self.future.pop()

    def slider(self):
        self.window.slide("ink", self.random.randint(7, 13))

    def turn(self):
        self.window.key(self.random.choice("TE"), CONTROL)

    def move_a_layer(self):
        self.result.translate = self.random.randint(-30, 30), self.random.randint(-30, 30)

    def duplicate_and_scribble(self):
        layers = self.window.viewer.layers
        layers.selection.active = self.result
        _duplicate_layer(layers)
        copy = layers["Result copy"]
        copy.data[:] = 2
        copy.name = "mine"
        layers.selection.active = self.result  # or undo would be the copy's

    def delete_a_layer(self):
        self.window.viewer.layers.remove(self.result)

    def close_the_panel(self):
        self.window.viewer.window.remove_dock_widget(self.window.panel.native)
        self.window.open_widget()

    def save(self):
        self.window.key("S", SHIFT)
        saved = mtem.Annotation.load(self.band_file.with_name("frag.mtem")).result
        assert np.array_equal(label_image(saved.ink, saved.parchment), self.result.data)

    def reopen(self):
        self.save()
        self.window.press("Close")
        self.window.open(self.band_file)
        self.past, self.future = [], []

    def check(self):
        self.window.settle()
        shown, touched = self.result.data, self.window.work.corrections.touched(np.s_[0:400, 0:460])
        assert {place: shown[place] for place in PLACES if touched[place]} == self.labels
        assert np.array_equal(shown, label_image(self.window.result.S_I, self.window.result.S_P))


ACTIONS = [
    *(User.stroke, User.interrupted_stroke, User.console, User.undo, User.undo, User.redo, User.slider, User.turn),
    *(User.move_a_layer, User.duplicate_and_scribble, User.delete_a_layer, User.close_the_panel, User.reopen),
]


@pytest.mark.parametrize("seed", range(2))
def test_mixed_actions(opened, answers, band_file, seed):
    user = User(opened, answers, band_file, seed)
    for action in [User.stroke, *user.random.sample(ACTIONS * 2, 2 * len(ACTIONS)), User.save]:
        print(action.__name__)
        action(user)
        user.check()
