import pytest

import napari_mtem as mtem
from napari_mtem.annotation.worklist import Worklist
from support import patch, save_a_stroke, saved_ink


def test_a_script_keeps_what_somebody_else_saved_meanwhile(band_file):
    mine = mtem.Annotation.load(path := save_a_stroke(band_file, (9, 9)))
    save_a_stroke(band_file, (9, 90))
    mine.paint("S_I", patch((400, 460), (9, 200)))
    with pytest.warns(mtem.MtemWarning, match=r"kept as frag \(set aside"):
        mine.save(path)
    mine.save(path)
    worklist = Worklist.scan(path.parent)
    (theirs,) = worklist.passed_over
    assert saved_ink(theirs)[9, 90] and saved_ink(path)[9, 200] and len(worklist.entries) == 1
