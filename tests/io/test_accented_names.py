"""macOS may write an accented letter as two characters, and a copy keeps them so on any disk."""

import unicodedata

import napari_mtem as mtem
from napari_mtem.annotation.worklist import Worklist
from support import piece, write_fragment, write_masks

COMPOSED, DECOMPOSED = (unicodedata.normalize(form, "8Ḥev_1") for form in ("NFC", "NFD"))


def decompose_all(folder):
    for path in sorted(folder.rglob("*"), reverse=True):
        path.rename(path.with_name(unicodedata.normalize("NFD", path.name)))


def test_bands_and_truth_in_either_spelling_belong_together(tmp_path, command):
    blue = write_fragment(tmp_path / "in", COMPOSED)
    blue = blue.rename(blue.with_name(f"{DECOMPOSED}_001.tif"))
    for path in (blue.parent, *blue.parent.iterdir()):
        fragment = mtem.read_fragment(path)
        assert (fragment.name, len(fragment.bands)) == (COMPOSED, 2)
    truth = write_masks(tmp_path / "truth", DECOMPOSED, *piece()[1:])
    assert command("segment", blue.parent, "-o", tmp_path / "out", "--method", "paper")[0] == 0
    assert command("evaluate", tmp_path / "out", "--truth", truth, "--strict")[0] == 0
    assert command("calibrate", blue.parent, "--truth", truth, "-o", tmp_path / "profile.json")[0] == 0


def test_work_and_a_batch_are_found_after_a_copy_has_decomposed_every_name(tmp_path, command):
    folder = tmp_path / "all"
    blue = write_fragment(folder / "Ḥever", COMPOSED)
    mtem.Annotation(mtem.read_fragment(blue), method="paper").save(blue.with_name(f"{COMPOSED}.mtem"))
    batch = "segment", folder, "-o", folder / "out", "--method", "paper"
    command(*batch)
    decompose_all(folder)
    (entry,) = Worklist.scan(next(folder.glob("H*"))).entries
    assert entry.saved.name == f"{DECOMPOSED}.mtem"
    assert entry.open().fragment.picture.shape == piece().ink.shape
    assert "1 up to date" in command(*batch)[1]
