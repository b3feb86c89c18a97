import cv2
import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.values.arrays import as_bytes, shrink, whole
from napari_mtem.core.values.region import inside_box
from napari_mtem.core.values.scale import frame_ppi
from napari_mtem.io.images.pictures import read_band
from support import (
    FRAMES,
    NAMES,
    QSD,
    frame_with_chips,
    furniture_of,
    in_frame,
    innermost,
    iou,
    needs,
    needs_frames,
    needs_qsd,
    patch,
    piece,
    read_png,
    real,
    real_jpeg,
)


def check(frame):
    inside = inside_box(frame.bands.region, whole(frame.ink.shape))
    assert np.count_nonzero(frame.parchment & ~inside) <= 1e-3 * frame.parchment.sum()
    unit = min(inside.shape) // 22
    assert not inside[unit : 3 * unit, 5 * unit : 14 * unit].any()
    assert not inside[-3 * unit : -unit, -7 * unit : -unit].any()
    assert not inside[:, : 2 * unit].any()


@pytest.mark.parametrize("seed", range(3))
def test_the_sample_in_a_small_frame(seed):
    check(in_frame(piece(), (1500, 2000), seed))


@needs_qsd
@pytest.mark.parametrize("seed", range(len(NAMES)))
def test_real_fragments_in_full_frames(seed):
    check(in_frame(real(NAMES[seed]), seed=seed))


@needs_qsd
def test_no_real_outline_passes_for_furniture():
    bands, _, sheet = real_jpeg("690_015")  # which is blank
    row, column = innermost(sheet)
    skin = bands.last[row - 80 : row + 80, column - 80 : column + 80]
    for path in (QSD / "parchment_masks").glob("*.png"):
        shape = read_png(path)
        stone = np.random.default_rng(0).normal(25, 2, shape.shape)
        picture = Picture(None, np.where(shape, np.pad(skin, [(0, n - 160) for n in shape.shape], "reflect"), stone))
        on_it = shrink(as_bytes(shape), picture.overview.step) > 0.5
        assert picture.overview.furniture[on_it].mean() < 0.01, path.name


@needs_qsd
@pytest.mark.parametrize("name", NAMES)
def test_cropped_images_are_left_whole(name):
    bands = real(name).bands
    assert bands.region == real_jpeg(name).bands.region == ()
    assert Picture(*bands.crop(np.s_[bands.shape[0] // 2 :, : bands.shape[1] // 2]).present).region == ()


def test_known_frame_sizes_give_the_scale():
    assert [frame_ppi(shape) for shape in ((5412, 7216), (3608, 2706), (1353, 1804), (3000, 4000))] == [
        *(1215, 607.5, 303.75, None)
    ]


def region_of(picture):
    return inside_box(Picture(None, picture).region, whole(picture.shape))


@needs_frames
@pytest.mark.parametrize("path", sorted(FRAMES.glob("*_infrared.jpg")), ids=lambda path: path.stem)
@needs("frames/bars.json")
def test_real_frames_keep_the_fragment_and_lose_the_furniture(path):
    picture = read_band(path)
    furniture = np.logical_or.reduce([patch(picture.shape, box) for box in furniture_of(path.name)])
    bright = cv2.erode(picture, np.ones((21, 21))) > 60
    inside = region_of(picture)
    assert not inside[furniture].any()
    assert inside[bright & ~furniture].all()


@needs_frames
@pytest.mark.parametrize("change", ["upright", "askew", "bars moved"])
@needs("frames/bars.json")
def test_a_frame_turned_or_rearranged_gives_the_same_fragment(change):
    name = "1108_7_recto_infrared.jpg"
    picture = read_band(FRAMES / name).copy()
    label, ruler, bar = furniture_of(name)
    expected = mtem.segment(None, picture).parchment
    assert not any(expected[box].any() for box in (label, ruler, bar))
    assert expected[Picture(None, picture).first_view].sum() == expected.sum() > 400_000
    if change == "upright":
        picture, expected = np.rot90(picture), np.rot90(expected)
    elif change == "askew":
        turn = cv2.getRotationMatrix2D((3608, 2706), 25, 1)
        picture, expected = (cv2.warpAffine(a, turn, (7216, 5412)) for a in (picture, expected.view(np.uint8)))
    else:
        things = [np.rot90(picture[box]).copy() for box in (label, ruler, bar)]
        for box in (label, ruler, bar):
            picture[box] = 9
        # The label nearly touches the fragment, and the edge cuts off the ruler.
        below = np.flatnonzero(expected.any(axis=1))[-1] + 10
        for thing, (top, left) in zip(things, ((below, 2500), (900, 6500), (300, 900)), strict=True):
            place = picture[top : top + thing.shape[0], left : left + thing.shape[1]]
            place[:] = thing[: place.shape[0], : place.shape[1]]
        assert not region_of(picture)[below + 60 : below + 300, 2500:4000][
            picture[below + 60 : below + 300, 2500:4000] > 100
        ].any()
    found = mtem.segment(None, picture).parchment
    assert iou(found, expected > 0) > 0.97
    # A loose crumb may count as a piece; a letter of the label has ten times its area.
    assert found[~cv2.dilate(np.uint8(expected), np.ones((201, 201))).view(bool)].sum() < 600


@needs_frames
def test_small_pieces_and_pieces_that_run_off_the_frame_are_kept():
    places = {(2000, 1000): 20, (3000, 6900): 60, (2500, 0): 250, (4390, 3000): 50}
    picture = frame_with_chips(places)
    found = mtem.Annotation(mtem.Fragment.from_arrays("chips", [picture]), region=Picture(None, picture).region)
    assert [bool(found.result.parchment[place]) for place in places] == [True] * 4


@needs_frames
@pytest.mark.parametrize(("start", "share"), [("105", 0.2), ("P335", 0.14)])
def test_frames_of_another_size_or_with_a_bar_well_inside(start, share):
    overview = Picture(None, read_band(next(FRAMES.glob(f"{start}*.jpg")))).overview
    assert overview.furniture.mean() > share
    assert overview.thumbnail[overview.sheet > 0.5].max() < overview.thumbnail[overview.furniture].max()
    assert 0.02 < np.mean(overview.sheet > 0.5) < 0.12


@needs_frames
@pytest.mark.parametrize("width", [150, 400])
@needs("frames/bars.json")
def test_the_end_of_a_labels_holder_is_no_parchment(width):
    name = "1108_7_recto_infrared.jpg"
    picture, (rows, columns) = read_band(FRAMES / name).copy(), furniture_of(name)[0]
    label = picture[rows, columns]
    inside = np.argwhere(label > 100)
    (top, _), (bottom, right) = np.percentile(inside, 2, axis=0).astype(int), inside.max(axis=0)
    end = np.s_[rows.start + top : rows.start + bottom, columns.start + right : columns.start + right + width]
    picture[end] = np.random.default_rng(0).normal(90, 3, picture[end].shape)
    assert picture[end].size > 20_000 and not mtem.segment(None, picture).parchment[end].any()
