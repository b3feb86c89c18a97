"""What a file is taken for: a frame or a reduced plate, and two pages or two bands of one page.

python benchmarks/recognising.py [frames] [pages]
"""

import sys
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np
from common import report, support

from napari_mtem.core.picture.picture import Picture
from napari_mtem.io.bands.discovery import account_for

QUARTER_FRAME = (1804, 1353)
RANDOM = np.random.default_rng(0)


def grey(path: Path) -> np.ndarray:
    return cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)


def reduced(path: Path) -> np.ndarray:
    return cv2.resize(grey(path), QUARTER_FRAME, interpolation=cv2.INTER_AREA)


def is_taken_for_a_frame(picture: np.ndarray) -> bool:
    scale = Picture(None, picture).scale
    return scale is not None and scale.source == "frame"


def forms_of(plate: np.ndarray) -> list[np.ndarray]:
    """Return a plate as it is, as a negative, darker, upside down, and without its lower fifth, where rulers lie."""
    return [plate, 255 - plate, plate // 2, cv2.flip(plate, -1), cv2.resize(plate[:1080], QUARTER_FRAME)]


def frames() -> None:
    plates = sorted([*support.PLATES.glob("*.jpg"), *support.PLATES.glob("more/*.jpg")])
    taken = [is_taken_for_a_frame(form) for path in plates for form in forms_of(reduced(path))]
    report(f"taken for a frame, of {len(taken)} plates of a frame's size", sum(taken), at_most=0)
    real = [*support.FRAMES.glob("1*.jpg"), *support.DATA.glob("versos/*.jpg"), *support.DATA.glob("worn/*.jpg")]
    known = [is_taken_for_a_frame(reduced(path)) for path in real]
    report(f"recognised, of {len(known)} frames at a quarter of their size", sum(known), at_least=len(known))


def moved(picture: np.ndarray) -> np.ndarray:
    return np.roll(picture, RANDOM.integers(-5, 6, 2), (0, 1))


def with_strokes(picture: np.ndarray) -> np.ndarray:
    """Return a picture with three more strokes on its bare sheet, moved by a few pixels."""
    size, ink = picture.size**0.5 / 430, int(np.percentile(picture, 1))
    palest = cv2.erode(picture, np.ones((round(15 * size),) * 2))
    bare, written = np.argwhere(palest >= np.percentile(palest, 75))[:, ::-1], picture.copy()
    for start in RANDOM.choice(bare, 3):
        end = start + np.rint(size * RANDOM.choice([-18, 18], 2)).astype(int)
        cv2.line(written, start.tolist(), end.tolist(), ink, round(4 * size))
    return moved(written)


def are_parted(one: np.ndarray, other: np.ndarray) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        for number, picture in enumerate((one, other), 1):
            cv2.imwrite(f"{folder}/leaf_{number}.png", picture)
        return len(account_for([Path(folder)])[0].candidates) == 2


def bands_and_copies(sheets: list[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for sheet in sheets:
        yield sheet, moved(sheet)
        yield sheet, moved(np.uint8(255 * (sheet / 255) ** 0.6))
        yield sheet, cv2.imdecode(cv2.imencode(".jpg", sheet, [cv2.IMWRITE_JPEG_QUALITY, 60])[1], cv2.IMREAD_GRAYSCALE)
    yield from (tuple(support.real(name).bands.present) for name in support.NAMES)
    bands = [grey(path) for path in sorted(support.DATA.glob("collections/z35/F*"))]
    yield from pairwise(bands)


def pages() -> None:
    paths = [*sorted(support.QSD.glob("infrared/*.jpg")), *sorted(support.PAGES.glob("images/*"))[::4]]
    sheets = list(map(grey, paths))
    for title, first in (("each has strokes of its own", with_strokes), ("only one has", moved)):
        parted = [are_parted(first(sheet), with_strokes(sheet)) for sheet in sheets]
        report(f"parted, of {len(parted)} pairs of pages where {title}", sum(parted), at_least=len(parted))
    parted = [are_parted(*pair) for pair in bands_and_copies(sheets)]
    report(f"parted, of {len(parted)} pairs of bands and copies", sum(parted), at_most=0)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("frames", "pages"):
        {"frames": frames, "pages": pages}[part]()
