"""The band files and cubes of other capture systems."""

import numpy as np
import pytest
import tifffile

import napari_mtem as mtem
from napari_mtem.io.bands.discovery import find_candidates

LIGHTS = (450, 365, 535, 625, 940, 780)
SORTED = sorted(LIGHTS)
JUBILEES = "C73_p4-Q15-Makro120-F8-400-{}-{}-{}ms-20231015_10{}07"

# The fragment's name, its bands' names with their wavelengths, and what else lies there.
SYSTEMS = {
    "Codex_416v": (
        {f"Codex_416v+MB{nm}Rb_{n:03}_F": nm for n, nm in enumerate(LIGHTS, 1)},
        [
            *("Codex_416v+MB365UV_007_F", "Codex_416v+TX940IR_020_F", "Codex_416v+TX580AM_021_F"),
            *("Codex_416v+RE870IR_009_F", "Codex_416v+WBRBB47_010_F", "Codex_416v+WBUVUVP_011_F"),
            *("Codex_416v_KTK_pseudo_MB365UV-MB625Rd", "Codex_416v_KTK_pseudo_MB535Gr-MB940IR"),
        ],
    ),
    "099v-101r_Arch51v_Sinar": (
        {f"099v-101r_Arch51v_Sinar_LED{nm}_01_pack8": nm for nm in LIGHTS},
        [
            f"099v-101r_Arch51v_Sinar_{end}"
            for end in ("RAKBLL_01_pack8", "TNGSTN_01_pack8", "pseudo_sharpie", "true_pack8")
        ],
    ),
    "C73_p4-Q15-Makro120-F8-400": (
        {JUBILEES.format(nm, "NoFilter", 300 + 125 * n, 10 + n): nm for n, nm in enumerate(LIGHTS)},
        [JUBILEES.format(nm, "Wratten25", 900, 30) for nm in (365, 405)],
    ),
    "leaf": ({f"leaf-{nm}": nm for nm in LIGHTS}, []),
    "a maker nobody knows": ({f"a maker nobody knows,Lamp{nm}.{n}x": nm for n, nm in enumerate(LIGHTS)}, []),
}


def write(folder, values):
    folder.mkdir(exist_ok=True)
    for stem, value in values.items():
        tifffile.imwrite(folder / f"{stem}.tif", np.full((6, 8), value, np.uint16))


@pytest.mark.slow
@pytest.mark.parametrize("name", SYSTEMS)
def test_each_naming_is_one_fragment_with_its_wavelengths(tmp_path, name):
    bands, others = SYSTEMS[name]
    write(tmp_path, bands | dict.fromkeys(others, 1))
    assert [candidate.name for candidate in find_candidates([tmp_path])[0]] == [name]
    for path in (tmp_path, *tmp_path.iterdir()):
        fragment = mtem.read_fragment(path)
        assert [band.wavelength for band in fragment.bands] == [fragment.read(n)[0, 0] for n in range(6)] == SORTED
        assert (fragment.name, fragment.first[0, 0], fragment.last[0, 0]) == (name, 450, 940)


def test_many_leaves_in_one_folder_stay_apart(tmp_path):
    leaves = [f"Codex_{page}" for page in range(440, 560, 4)]
    write(tmp_path, {f"{leaf}+MB{nm}_{n:03}": nm for leaf in leaves for n, nm in enumerate(LIGHTS[:5], 1)})
    assert [candidate.name for candidate in find_candidates([tmp_path])[0]] == leaves


CUBE = np.random.default_rng(0).integers(0, 4000, (300, 7, 9))
ORDERS = {"bsq": (0, 1, 2), "bil": (1, 0, 2), "bip": (1, 2, 0)}
LISTED = "Wavelength = {\n" + ",\n".join(str(400 + 2 * n) for n in range(300)) + "\n}"


def write_cube(path, order="bil", dtype="<u2", more=LISTED, suffix="", encoding="ascii"):
    path.with_suffix(suffix).write_bytes(bytes(16) + CUBE.transpose(ORDERS[order]).astype(dtype).tobytes())
    lines = ["ENVI", "; a comment", "description = {by µ = 2}", "samples = 9", "lines   = 7", "bands = 300"]
    lines += ["header offset = 16", f"data type = {12 if 'u' in dtype else 4}", f"interleave = {order.upper()}", more]
    path.write_bytes("\r\n".join(lines + ["byte order = 1"] * (dtype[0] == ">")).encode(encoding, "replace"))
    return path


@pytest.mark.slow
@pytest.mark.parametrize(
    "form",
    [
        {"order": "bsq", "suffix": ".img", "encoding": "utf-8-sig"},
        {"order": "bil", "suffix": ".raw", "dtype": ">f4", "encoding": "latin-1"},
        {"order": "bip", "more": "band names = {" + ", ".join(f"leaf-{400 + 2 * n}.tif" for n in range(300)) + "}"},
        {
            "more": "wavelength units = Micrometers\nwavelength = {"
            + ",".join(f"{0.4 + n / 500}" for n in range(300))
            + "}"
        },
    ],
)
def test_envi_cubes(tmp_path, form):
    write_cube(tmp_path / "leaf.hdr", **form)
    for path in (tmp_path, *tmp_path.iterdir()):
        fragment = mtem.read_fragment(path)
        assert (fragment.name, fragment.bands[fragment.pair[0]].label, len(fragment.bands)) == ("leaf", "444 nm", 300)
        assert np.array_equal([fragment.first, fragment.read(100), fragment.last], CUBE[[22, 100, 299]])
    work = mtem.Annotation(fragment, "adaptive")
    work.paint("S_I", np.eye(7, 9))
    work.learn()
    work.save(tmp_path / "leaf.mtem")
    assert len(mtem.Annotation.load(tmp_path / "leaf.mtem").fragment.bands) == 300


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("bands = 300", "bands = 9000", "the limit is 2048"),
        ("lines   = 7", "lines = 90000000", "over the limit"),
        ("lines   = 7", "lines = 8", "truncated"),
        ("data type = 12", "data type = 6", "real numbers"),
        ("samples = 9", "", "'samples'"),
        ("ENVI", "#?RADIANCE", "not an ENVI header"),
    ],
)
def test_bad_cubes_are_refused_from_the_header(tmp_path, old, new, words):
    path = write_cube(tmp_path / "leaf.hdr")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(mtem.MtemError, match=rf"leaf.*{words}"):
        mtem.read_fragment(path)


def test_flat_fields_and_a_cube_of_the_same_bands_are_passed_over(tmp_path):
    for folder, value in (("leaf Raw Images", 5), ("leafFlat Images", 9)):
        write(tmp_path / folder, {f"leaf-{nm}": value for nm in LIGHTS})
    write_cube(tmp_path / "leaf.hdr")
    assert [candidate.open().last[0, 0] for candidate in find_candidates([tmp_path])[0]] == [5]
