import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import napari_mtem as mtem
from napari_mtem.core.values.bands import WAVELENGTHS
from napari_mtem.io.bands import fragment as fragment_module
from napari_mtem.io.bands.discovery import find_candidates
from napari_mtem.io.names import FileRole, file_stem, natural_key, parse_name
from support import DATA, needs


def write(folder, names):
    """The n-th file is filled with 100 + n."""
    folder.mkdir(exist_ok=True, parents=True)
    for value, name in enumerate(names, 100):
        if name.lower().endswith(".jpg"):
            Image.new("RGB", (8, 6), (value, 9, 9)).save(folder / name)
        elif name.endswith(".png"):
            Image.fromarray(np.full((6, 8), value, np.uint16)).save(folder / name)
        else:
            tifffile.imwrite(folder / name, np.full((6, 8), value, np.uint16))
    return [folder / name for name in names]


def iaa(side="P463a_Rec-Fg001-R-C01-R01", separator="_"):
    lights = [*(f"LR{nm}" for nm in WAVELENGTHS[:-1]), "ML924", *["LR445"] * 7, *["RLIR"] * 9]
    return [f"{side}-D14092014-T10{59 - n:02}00-{light}{separator}{n:03}_F.tif" for n, light in enumerate(lights, 1)]


@pytest.mark.parametrize(
    ("names", "last", "name"),
    [
        *[(iaa(separator=separator), 11, "P463a_Rec-Fg001-R-C01-R01") for separator in ("_", "__", " _")],
        (iaa("P520.526,1-1-Fg003-V-C02-R01"), 11, "P520.526,1-1-Fg003-V-C02-R01"),
        (["124_005_001.tif", "124_005_012.tif"], 1, "124_005"),
        (["מגילה א_001.TIF", "מגילה א_012.tiff"], 1, "מגילה א"),
        (["parchment_001.png", "parchment_012.png"], 1, "parchment"),
        ([f"band{n}.tif" for n in range(1, 13)], 11, "folder"),
        (["Band 1.tif", "Band 12.tif"], 1, "folder"),
        ([f"leaf_F{n}s.tif" for n in range(1, 9)], 7, "leaf"),
        ([f"F{n}s.tif" for n in range(1, 9)], 7, "folder"),
        ([f"scan_{n:03}.tif" for n in range(12)], 11, "scan"),
        ([f"scan_{n:02}.tif" for n in range(1, 13)], 11, "scan"),
        (["a_450nm.tif", "a_940 nm.tif", "a_1050nm.tif"], 2, "a"),
        (["a_445.tif", "a_924.tif"], 1, "a"),
        (["a_band1_445nm.tif", "a_band12_924nm.tif"], 1, "a"),
        (["445nm_scroll.tif", "924nm_scroll.tif"], 1, "scroll"),
        (["124_005_445nm.tif", "124_005_924nm.tif"], 1, "124_005"),
    ],
)
def test_names_give_the_same_fragment_from_any_file_and_from_the_folder(tmp_path, names, last, name):
    paths = write(tmp_path / "folder", names)
    for stray in ("Thumbs.db", ".DS_Store", f"._{names[0]}", "notes.txt"):
        (tmp_path / "folder" / stray).write_bytes(b"\0\5\26\7")
    for path in (paths[0], paths[-1], paths[0].parent):
        fragment = mtem.read_fragment(path)
        assert (fragment.name, fragment.first[0, 0], fragment.last[0, 0]) == (name, 100, 100 + last)
        assert len(fragment.bands) == last + 1


def test_masks_and_previews_beside_the_bands_are_passed_over(tmp_path):
    write(tmp_path, ["124_005_001.tif", "124_005_012.tif", "124_005_001.jpg", "124_005.jpg", "124_005_012.png"])
    write(tmp_path, ["124_005_ink.tif", "124_005_001_mask.tif", "124_005_parchment.png", "mask_001.tif", "photo 3.jpg"])
    Image.fromarray(np.eye(8, dtype=np.uint8) * 255).save(tmp_path / "124_005.png")
    assert [c.name for c in find_candidates([tmp_path])[0]] == ["124_005"]
    assert mtem.read_fragment(tmp_path).last[0, 0] == 101


def test_sides_tiles_and_stacks_are_separate_fragments(tmp_path):
    sides = [f"9-Fg001-{side}" for side in ("R-C01-R01", "R-C02-R01", "V-C01-R01")]
    for side in sides:
        write(tmp_path, iaa(side))
    for name in ("124_001.tif", "124_012.tif"):
        tifffile.imwrite(tmp_path / name, np.ones((2, 6, 8), np.uint16))
    assert {c.open().name for c in find_candidates([tmp_path])[0]} == {*sides, "124_001", "124_012"}
    with pytest.raises(mtem.MtemError, match="holds 5 fragments"):
        mtem.read_fragment(tmp_path)


def test_a_composite_is_no_band_and_only_two_bands_are_read(tmp_path, monkeypatch):
    colour = "P463a_Rec-Fg001-R-C01-R01-D14092014-T100000-LR445 _PSC.tif"
    paths, read = write(tmp_path, [*iaa(), colour]), []
    real_read = fragment_module.read_band
    monkeypatch.setattr(fragment_module, "read_band", lambda path, plane: read.append(path) or real_read(path, plane))
    assert mtem.read_fragment(paths[-1]).colour == paths[-1]
    assert read == [paths[0], paths[11]]


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (iaa()[:11] + iaa()[12:], "lacks its last band"),
        (["a_001.tif"], "lacks its last band"),
        ([f"band{n}.tif" for n in range(1, 12)], "lacks its last band"),
        ([*iaa(), iaa()[0].replace("D1409", "D1509")], "two captures"),
        (["a_001.tif", "a_012.tif", "a_012 (1).tif"], "two captures"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, names, words):
    with pytest.raises(mtem.MtemError, match=words) as refusal:
        mtem.read_fragment(write(tmp_path, names)[0])
    assert str(tmp_path) in str(refusal.value)


def test_other_bands_serve_when_asked(tmp_path):
    path = write(tmp_path, iaa()[1:11])[0]
    for chosen in ((2, 11), (475, 858)):
        fragment = mtem.read_fragment(path, chosen)
        assert (fragment.first[0, 0], fragment.last[0, 0]) == (100, 109)


@needs("iaa-names.txt")
def test_real_iaa_spellings():
    for line in (DATA / "iaa-names.txt").read_text().splitlines():
        stem = line.rpartition(".")[0]
        name = parse_name(stem)
        numbers = [n for n in (1, 2, 12) if stem.removesuffix("_F").endswith(f"_{n:03}")]
        role = (
            FileRole.COLOUR
            if "PSC" in stem or "ColorCal" in stem
            else FileRole.BAND
            if numbers
            else FileRole.OTHER_EXPOSURE
        )
        assert (name.role, name.fragment, name.number) == (role, stem[: stem.index("-D")], sum(numbers))


@given(
    st.text("PXab019-.,_", min_size=1, max_size=12),
    st.sampled_from(["LR445", "ML924", "RRIR", "OO"]),
    st.sampled_from(["_", "__", " _"]),
    st.integers(1, 28),
    st.sampled_from(["", "_F"]),
)
def test_only_the_index_tells_an_iaa_band(plate, light, separator, index, ending):
    side = f"{plate}-Fg007-V-C01-R02"
    name = parse_name(f"{side}-D30102011-T151109-{light}{separator}{index:03}{ending}")
    assert (name.fragment, name.number) == (side, index if index <= 12 else 0)


@given(st.text() | st.text("band_0129 nm²٣F-"))
def test_any_name_parses_sorts_and_makes_a_safe_file_name(text):
    assert parse_name(text).fragment in text
    assert sorted([text + "x10", text + "x9"], key=natural_key)[0] == text + "x9"
    assert file_stem(text).strip(".")
    assert not set(file_stem(text)) & set("/\\:")
