"""Data and helpers that the tests, and the benchmarks, share."""

import json
import zipfile
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile

from gather_data import read_manifest
from napari_mtem import Annotation
from napari_mtem.annotation.work import Work
from napari_mtem.core.methods.paper.calibration import Reference
from napari_mtem.core.networks.network import SHIPPED
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.rendering.display import normalize
from napari_mtem.core.rendering.synthetic import synthetic_fragment
from napari_mtem.core.values.arrays import depth
from napari_mtem.core.values.scores import score
from napari_mtem.core.values.settings import Settings
from napari_mtem.io.bands.discovery import read_fragment
from napari_mtem.io.images.pictures import read_band
from napari_mtem.io.masks import read_mask
from training import DATA

VERSION_1 = Path(__file__).parent / "data" / "version1.mtem"
RELEASE_1 = VERSION_1.with_name("release1")
QSD = DATA / "qsd"
FRAMES = DATA / "frames"
NAMES = [
    *("124_005", "124_006", "124_008", "124_009", "198_007"),
    *("690_003", "690_007", "690_008", "690_011", "690_015"),
]


def missing(*patterns):
    """Return the data files that fit some patterns of paths, and are not there."""
    wanted = [file.path for file in read_manifest() if any(fnmatch(file.path, each) for each in patterns)]
    assert wanted, f"no data file fits {patterns}"
    return [path for path in wanted if not (DATA / path).exists()]


def needs(*patterns):
    """Mark a test that reads the data. It is skipped while any file that fits the patterns is missing."""
    return pytest.mark.data(missing=missing(*patterns))


needs_qsd, needs_frames, needs_collections = map(needs, ("qsd/*", "frames/*.jpg", "collections/*"))
PAGES = DATA / "collections" / "pages"
PLATES = DATA / "plates"
# From the 0 to the 4 of each ruler, as a model read it off the picture.
PLATES_PPI = {"M41408-1-E.jpg": 430.5, "M41410-1-E.jpg": 431.8, "M42029-1-C.jpg": 305.4, "M42067-1-C.jpg": 302.9}
PIECE = np.s_[320:720, 300:760]  # of the sample: letters, a hole, an edge, tissue and stone
FRAME = (5412, 7216)


def read_png(path):
    return cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_GRAYSCALE) > 127


def read_pair(folder, name):
    return tuple(read_png(folder / f"{kind}_masks" / f"{name}.png") for kind in ("ink", "parchment"))


@cache
def real(name):
    bands = (tifffile.imread(QSD / "multispectral_images" / f"{name}_{n}.tif") for n in ("001", "012"))
    return Reference(Picture(*bands), *read_pair(QSD, name))


def real_jpeg(name):
    return Reference(Picture(None, read_band(QSD / "infrared" / f"{name}.jpg")), *read_pair(QSD, name))


def furniture_of(name):
    """The boxes of a real frame's bar, ruler and label."""
    boxes = json.loads((FRAMES / "bars.json").read_text()).get(name, [])
    return [np.s_[top : top + height, left : left + width] for left, top, width, height in boxes]


def frame_with_chips(radii):
    """A real frame with discs of real skin laid on its stone. `radii` has each one's by its (row, column)."""
    picture = read_band(FRAMES / "1108_9_recto_infrared.jpg").copy()
    skin = read_band(FRAMES / "1094_2_verso_infrared.jpg")[2400:3000, 3200:3800]
    for (row, column), radius in radii.items():
        rows, columns = np.nonzero(cv2.circle(np.zeros(picture.shape, np.uint8), (column, row), radius, 1, -1))
        picture[rows, columns] = skin[rows - row + 300, columns - column + 300]
    return picture


@cache
def other_manuscripts():
    """Each one's fragment and its ink truth, by name."""
    folder = DATA / "collections"
    places = {folder / "z35": folder / "z35" / "z35GT.png"}
    places |= {p: folder / "papyri" / "ink_truth" / f"{p.stem}.png" for p in sorted(folder.glob("papyri/images/*"))}
    pairs = ((read_fragment(path), read_mask(truth, "ink")) for path, truth in places.items())
    return {fragment.name: (fragment, ink) for fragment, ink in pairs}


def page_truth(path):
    return ~read_png(next((PAGES / "ink_truth").glob(f"{path.stem}.*")))


def page_f1(path):
    """Of one of DIBCO's pages, with no settings."""
    return score(Annotation(read_fragment(path)).result.ink, page_truth(path)).f1


def worn():
    """The frame, and its marks: 255 on the cores of strokes, and 128 on bare skin."""
    marks = cv2.imread(str(DATA / "worn" / "998_10_marks.png"), cv2.IMREAD_GRAYSCALE)
    return read_fragment(DATA / "worn" / "998_10_recto_infrared.jpg"), marks


def worn_shares():
    """Of the worn frame's stroke cores: found, false for each of them, and taken for holes."""
    fragment, marks = worn()
    result, cores = Annotation(fragment).result, marks == 255
    return result.ink[cores].mean(), result.ink[marks == 128].sum() / cores.sum(), result.background[cores].mean()


def worn_clicks(ink_sensitivity):
    """The share of each of the largest missed parts of the worn frame's cores that one click on it mends."""
    fragment, marks = worn()
    work = Work.on(fragment, Recipe(Settings(ink_sensitivity=ink_sensitivity)))
    missed = (marks == 255) & ~work.up_to_date().mask("S_I")
    _, parts, statistics, _ = cv2.connectedComponentsWithStats(missed.view(np.uint8), connectivity=4)
    mended, false = [], 0
    for number in 1 + np.argsort(-statistics[1:, cv2.CC_STAT_AREA])[:12]:
        left, top, width, height, area = statistics[number]
        row, column = innermost(parts[top : top + height, left : left + width] == number)
        fix = work.fix_for([(top + row, left + column)], 2)()
        mended.append(np.count_nonzero(fix.region & (parts[fix.box] == number)) / area)
        false += np.count_nonzero(fix.region & (marks[fix.box] == 128))
    return mended, false


def patch_on(mask):
    """A disc of radius 20 on the innermost point of the largest piece."""
    _, parts, statistics, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8), connectivity=4)
    row, column = innermost(parts == 1 + statistics[1:, cv2.CC_STAT_AREA].argmax())
    return cv2.circle(np.zeros(mask.shape, np.uint8), (column, row), 20, 1, cv2.FILLED).view(bool)


def infrared_picture(shift=0):
    """The piece as a library would publish it."""
    return np.roll(normalize(stack()[-1]), shift, axis=1)


def stack():
    return synthetic_fragment().bands[:, *PIECE].copy()


def piece():
    sample, bands = synthetic_fragment(), stack()
    return Reference(Picture(bands[0], bands[-1]), sample.ink[PIECE].copy(), sample.parchment[PIECE].copy())


def write_fragment(folder, name="frag", shift=0):
    """The piece's two bands under QSD's names; another `shift` gives another fragment."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, band in (("001", stack()[0]), ("012", stack()[-1])):
        tifffile.imwrite(folder / f"{name}_{number}.tif", np.roll(band, shift, axis=1))
    return folder / f"{name}_001.tif"


def write_masks(folder, name, ink, parchment):
    for kind, mask in (("ink", ink), ("parchment", parchment)):
        (folder / f"{kind}_masks").mkdir(parents=True, exist_ok=True)
        cv2.imencode(".png", mask.astype(np.uint8) * 255)[1].tofile(folder / f"{kind}_masks" / f"{name}.png")
    return folder


def rewrite_annotation(source, target, change):
    with zipfile.ZipFile(source) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members["annotation.json"])
    change(document, members)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {**members, "annotation.json": json.dumps(document)}.items():
            archive.writestr(name, content)


def iou(one, other):
    scores = score(one, other)
    return scores.iou if scores else np.nan


def patch(shape, box):
    mask = np.zeros(shape, bool)
    mask[box] = True
    return mask


def innermost(mask):
    return tuple(int(index) for index in np.unravel_index(depth(mask).argmax(), mask.shape))


def ink_iou(reference, profile):
    masks = Pipeline(reference.bands).run(Recipe(Settings(method="paper"), profile))
    return iou(masks["S_I"], reference.ink)


def simulated_click(ink, reference):
    """The innermost point of the largest error of ink, with its true class; None if there is no error."""
    largest = np.zeros_like(ink)
    for wrong in (ink & ~reference.ink, reference.ink & ~ink):
        count, parts, statistics, _ = cv2.connectedComponentsWithStats(wrong.view(np.uint8), connectivity=4)
        areas = statistics[1:, cv2.CC_STAT_AREA]
        if count > 1 and areas.max() > np.count_nonzero(largest):
            largest = parts == areas.argmax() + 1
    if not largest.any():
        return None
    place = innermost(largest)
    return *place, "ink" if reference.ink[place] else "parchment" if reference.parchment[place] else "background"


def _changed(change):
    return lambda first, last: (change(first), change(last))


def _halved(band):
    return cv2.resize(band, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def smaller(reference, times):
    """A lone picture at a fraction of its size, with its truth as it was."""
    picture = cv2.resize(reference.bands.last, None, fx=1 / times, fy=1 / times, interpolation=cv2.INTER_AREA)
    return reference._replace(bands=Picture(None, picture))


# What other cameras and publishers do to a pair of bands.
DISTORTIONS = {
    "exposure x0.4": _changed(lambda band: np.rint(band * 0.4)),
    "exposure x8": _changed(lambda band: band * 8.0),
    "blue x0.5": lambda first, last: (first * 0.5, last),
    "blue x2": lambda first, last: (first * 2.0, last),
    "black offset of 256": _changed(lambda band: band + 256.0),
    "gamma, 8 bits": _changed(normalize),
    "half size": _changed(_halved),
    "half size, scale not given": _changed(_halved),
}


def distorted_scores(reference, distortion=None, networks=SHIPPED, **options):
    """Ink and parchment IoU at the reference's own size."""
    pair = reference.bands.blue, reference.bands.last
    options |= {"ppi": 1215 / 2} if distortion == "half size" else {}
    masks = Pipeline(Picture(*(DISTORTIONS[distortion](*pair) if distortion else pair), networks=networks)).run(
        Recipe(Settings(**options))
    )
    size = reference.ink.shape[::-1]
    found = (cv2.resize(masks[layer].astype(np.float32), size) >= 0.5 for layer in ("S_I", "S_P"))
    return [iou(mask, truth) for mask, truth in zip(found, reference[1:], strict=True)]


def in_frame(reference, shape=FRAME, seed=0):
    """A fragment in a generated frame: a colour bar, a ruler, a label, and tissue that runs to the bar."""
    random = np.random.default_rng(seed)
    height, width = shape
    first, last = np.full((2, *shape), 98, np.float32)
    last += 22
    unit = min(shape) // 22
    for column, row in np.ndindex(9, 2):
        box = np.s_[(1 + row) * unit : (2 + row) * unit, (5 + column) * unit : (6 + column) * unit]
        first[box], last[box] = random.uniform(90, 900), random.uniform(500, 1500)
    first[unit * 4 : -unit * 4, unit : 2 * unit] = last[unit * 4 : -unit * 4, unit : 2 * unit] = 1200
    for top in range(unit * 4, height - unit * 4, unit // 3):
        first[top : top + 8, unit : unit * 3 // 2], last[top : top + 8, unit : unit * 3 // 2] = 110, 400
    label = np.s_[-3 * unit : -unit, -7 * unit : -unit]
    first[label], last[label] = 500, random.choice([550, 1400])
    corner = (width - 7 * unit + 20, height - unit * 3 // 2)
    printed = cv2.putText(np.zeros(shape, np.uint8), "Plate 124", corner, 0, unit / 30, 255, unit // 10) > 127
    first[printed], last[printed] = 115, 420
    size = reference.ink.shape
    top, left = (int((whole - part) * random.uniform(0.45, 0.55)) for whole, part in zip(shape, size, strict=True))
    strip = np.s_[3 * unit : top, left + size[1] // 3 : left + size[1] // 3 + 200]
    first[strip] = last[strip] = random.uniform(350, 800, first[strip].shape)
    place = np.s_[top : top + size[0], left : left + size[1]]
    bands = []
    for band, values in ((first, reference.bands.first), (last, reference.bands.last)):
        band += 8 * random.standard_normal(shape, np.float32)
        band[place] = values
        bands.append(band.astype(np.uint16))
    ink, parchment = np.zeros((2, *shape), bool)
    ink[place], parchment[place] = reference.ink, reference.parchment
    return Reference(Picture(*bands), ink, parchment)


def save_a_stroke(picture, place, done=False):
    """As a colleague would: add ink at a place to a picture's saved work, or to new work. Returns that file."""
    fragment = read_fragment(picture)
    path = picture.with_name(f"{fragment.name}.mtem")
    work = Annotation.load(path) if path.exists() else Annotation(fragment)
    work.paint("S_I", patch(fragment.last.shape, place))
    work.done = done
    work.save(path)
    return path


def saved_ink(path):
    return Annotation.load(path).result.ink


def stored_ink(path):
    """The final ink as a saved annotation holds it, read without the product."""
    with zipfile.ZipFile(path) as archive:
        return cv2.imdecode(np.frombuffer(archive.read("final/S_I.png"), np.uint8), cv2.IMREAD_GRAYSCALE) > 0
