"""Which scale is believed."""

import csv

import cv2
import numpy as np
import pytest
from PIL import Image

import napari_mtem as mtem
from generated_plates import CENTIMETRE, synthetic_plate
from support import DATA, FRAMES, in_frame, needs, needs_frames, piece

QUARTER = (1353, 1804)
PLATE = synthetic_plate()
RULER = np.s_[PLATE.ruler[0][0] - 70 : PLATE.ruler[0][0] + 40, 110:850]


def scale_of(picture, **options):
    work = mtem.Annotation(mtem.Fragment.from_arrays("a", [picture]), settings=mtem.Settings(**options))
    return work._work.state.scale


def of_a_frames_size(picture, ground):
    return np.pad(
        picture, [(0, side - own) for side, own in zip(QUARTER, picture.shape, strict=True)], constant_values=ground
    )


def without_ruler():
    picture = PLATE.picture.copy()
    picture[RULER] = 240
    return picture


@pytest.mark.slow
def test_a_plate_of_a_frames_size_goes_by_its_ruler(tmp_path, command):
    Image.fromarray(of_a_frames_size(PLATE.picture, 240)).save(tmp_path / "plate.png")
    command("export", tmp_path / "plate.png", "-o", tmp_path / "out", "-f", "pieces")
    command("segment", tmp_path / "plate.png", "-o", tmp_path / "out")
    rows = [
        next(csv.DictReader((tmp_path / "out" / name).read_text("utf-8-sig").splitlines()))
        for name in ("pieces/plate.csv", "summary.csv")
    ]
    assert [row["scale_from"] for row in rows] == ["the plate's ruler"] * 2
    assert [float(row["ppi"]) for row in rows] == [pytest.approx(2.54 * CENTIMETRE, rel=0.01)] * 2
    width = (PLATE.numbers == 1).any(axis=0).sum() * 10 / CENTIMETRE
    assert float(rows[0]["width_mm"]) == pytest.approx(width, abs=0.7)


@pytest.mark.parametrize(
    "picture",
    [
        lambda: of_a_frames_size(without_ruler(), 240),
        lambda: 255 - of_a_frames_size(without_ruler(), 240),
        lambda: of_a_frames_size(piece().bands.last, 120),
    ],
)
def test_a_frames_size_alone_gives_no_scale(picture):
    assert scale_of(picture()) is None


def test_a_frame_has_its_scale_unless_a_ruler_or_the_user_says_otherwise():
    frame = in_frame(piece(), QUARTER).bands.last
    assert (scale_of(frame), scale_of(frame, ppi=250)) == ((303.75, "frame"), (250, "given"))
    ruler = PLATE.picture[RULER]
    frame[1200:, 150:][: len(ruler), : ruler.shape[1]] = ruler * np.uint16(5)
    assert scale_of(frame) == (pytest.approx(2.54 * CENTIMETRE, rel=0.01), "ruler")


@needs_frames
@needs("versos/*")
def test_real_frames_are_known_at_a_quarter_of_their_size():
    for path in [*sorted(FRAMES.glob("*_infrared.jpg"))[::5], *sorted(DATA.glob("versos/*.jpg"))[::4]]:
        picture = cv2.resize(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE), QUARTER[::-1], interpolation=cv2.INTER_AREA)
        assert scale_of(picture) == (303.75, "frame")
