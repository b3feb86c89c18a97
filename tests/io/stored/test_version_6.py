import shutil

from napari_mtem.annotation.work import Work
from support import RELEASE_1


def test_work_opens_whole(tmp_path):
    work = Work.load(shutil.copytree(RELEASE_1.with_name("version6"), tmp_path / "stored") / "leaf.mtem")
    letters = work.decisions.letters
    assert work.missing_bands is None and work.state.mask("S_I")[10:16, 30:50].all()
    assert (letters.text, letters.ties, letters.dropped) == ("אב[ג]\nדה", ((1, 0, (12, 40), "letter"),), ((12, 35),))
    assert work.state.scale == (431.5, "measured")
