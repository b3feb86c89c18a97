import shutil

from napari_mtem.annotation.work import Work
from support import RELEASE_1


def test_work_opens_whole(tmp_path):
    work = Work.load(shutil.copytree(RELEASE_1.with_name("version5"), tmp_path / "stored") / "leaf.mtem")
    labelling = work.state.labelling()
    assert work.missing_bands is None and labelling.ink[10:16, 30:50].all() and labelling.unsure.sum() == 200
    assert work.state.verified().sum() == 20 * 128 and work.corrections.names == ("Reader A",)
