import pytest

import napari_mtem as mtem
from driver import CONTROL
from napari_mtem.io.stored.user_data import recoveries
from support import write_fragment

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("then", ["stroke", "slider", "next fragment", "undo", "autosave", "layer deleted"])
@pytest.mark.parametrize(("name", "value"), [("Result", 2), ("S_I", 1)])
def test_an_edit_from_the_console_is_a_correction_like_any_other(window, band_file, answers, name, value, then):
    write_fragment(band_file.parent, "next", shift=9)
    window.open(band_file.parent)
    window.viewer.layers.selection.active = window.viewer.layers[name]
    window.viewer.layers[name].data[5:9, 5:30] = value
    if then == "stroke":
        window.key("W")
        window.key("D")
        window.mouse((7, 28))
        assert not window.mask("S_I")[7, 28]
    elif then == "slider":
        window.slide("ink", 30)
    elif then == "next fragment":
        answers.append("Save")
        window.key("PageDown")
        window.key("PageUp")
    elif then == "undo":
        window.key("Z", CONTROL)
        assert not window.mask(name)[7, 7]
        window.press("Redo")
    elif then == "autosave":
        window.workspace.autosave()
        window.settle()
        assert mtem.Annotation.load(recoveries()[0].path).result.ink[7, 7]
    else:
        window.viewer.layers.remove(name)
        window.press("Stage 2" if name == "S_I" else "Result")
    assert window.viewer.layers[name].data[7, 7] == value
    assert window.result.S_I[5:9, 5:15].all()
