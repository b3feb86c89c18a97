from collections import Counter

from napari_mtem.plugin.contributions.features import FEATURES
from napari_mtem.plugin.jobs.runner import Runner
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.tools import Tool


def test_no_key_has_two_meanings_at_once():
    actions = [action for feature in FEATURES for action in feature.actions]
    keys = Counter((each.key, each.view) for each in actions if each.key and each.applies is None)
    assert len(keys) > 25 and max(keys.values()) == 1


def test_every_place_is_shown_in_the_panel(window):
    placed = [action for action in window.workspace.app.actions if action.place]
    assert len(placed) > 60 and all(window.controls(action.title) for action in placed)


def test_a_click_goes_to_the_tool_in_hand_alone(opened):
    points, before = [], opened.work.decisions
    opened.session.take(Tool("Probe", "It notes where it is used.", on_point=lambda _, at: points.append(at[0])))
    opened.mouse((200, 300))
    assert len(points) == 1 and abs(points[0] - (200, 300)).max() < 2 and opened.work.decisions == before


def test_a_derived_value_is_worked_out_once_for_a_key_and_again_after_cancel():
    runner, taken = Runner(lambda: None, print), []
    derived = Derived(runner, "lane")
    assert [derived.ask(key, lambda _, key=key: key, taken.append) for key in "aab"] == [True, False, True]
    runner.finish("lane")
    assert taken == ["b"] and derived.is_current("b") and not derived.ask("b", print, print)
    derived.ask("c", lambda _: "c", taken.append)
    runner.cancel("lane")
    assert derived.ask("c", lambda _: "c again", taken.append)
    runner.finish("lane")
    assert taken == ["b", "c again"]
