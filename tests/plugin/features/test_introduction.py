import pytest

from driver import SHIFT, type_into
from napari_mtem.annotation.work import Work
from napari_mtem.io.stored.user_data import read_name
from napari_mtem.plugin.session.app_state import AppState


@pytest.mark.slow
def test_the_conventions_show_once_and_the_name_goes_with_what_is_verified(new_window, band_file):
    window, introduction = new_window, new_window.open_widget().review.introduction
    window.open(band_file)
    window.key("Return")
    assert introduction.examples.isVisible() and read_name() is None
    introduction.name_field.setFocus()
    type_into(introduction.name_field, " <b>R. ")
    window.settle()
    assert not introduction.examples.isVisible() and not window.work.state.verified().any()
    window.key("Return")
    window.key("S", SHIFT)
    assert Work.load(band_file.with_name("frag.mtem")).corrections.names == ("<b>R.",)

    window.choose("What counts as ink, and my name…")
    introduction.name_field.clear()
    window.press("Got it")
    next_time = AppState(window.workspace.app.canvas, ())
    assert (next_time.user_name, next_time.is_introducing) == ("", False)
