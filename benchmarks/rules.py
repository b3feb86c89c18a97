"""What each rule earns that changes a network's answer: it is turned off, and the public pictures are scored again.

python benchmarks/rules.py [stone] [mount]
"""

import sys
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from unittest.mock import patch

import numpy as np
from common import print_table, support
from matching import PAIRS, compared, segmented
from measures import count_pieces, faint_f1s, form_scores, held_out_scores, plate_boxes

import napari_mtem as mtem
from napari_mtem.core.methods.adaptive import holes, shadows
from napari_mtem.core.picture.overview import Overview
from napari_mtem.core.values.scores import score
from training.sources import UNSEEN_FRAME

Switch = Callable[[], AbstractContextManager[object]]


def off(owner: object, name: str, stand_in: object) -> Switch:
    return partial(patch.object, owner, name, stand_in)


ON_STONE: dict[str, Switch] = {
    "chips": off(Overview, "_chips", lambda overview, _: np.zeros_like(overview.sheet)),
}
ON_A_MOUNT: dict[str, Switch] = {
    "holes in a bright mount": off(holes, "mount_tones", lambda *_: None),
    "shadows": off(shadows, "cast_shadows", lambda *_: None),
}


def chips_found() -> int:
    """Of 24 discs of real skin, from 0.6 to 2.5 mm across, laid on the stone of a real frame."""
    places = {(1500 + 800 * (n // 8), 600 + 300 * (n % 8)): 15 + 2 * n for n in range(24)}
    parchment = mtem.segment(None, support.frame_with_chips(places)).parchment
    return sum(bool(parchment[place]) for place in places)


def on_stone() -> dict[str, float]:
    ink, parchment, _ = held_out_scores(from_jpeg=True)
    frames = [support.FRAMES / UNSEEN_FRAME, *support.FRAMES.glob("105*"), *support.DATA.glob("versos/*.jpg")]
    return {
        "Ink IoU": ink,
        "Parchment IoU": parchment,
        "Ink IoU at 300 ppi": form_scores("300 pixels an inch")[0],
        f"Pieces in {len(frames)} frames of one fragment": sum(count_pieces(path).pieces for path in frames),
        "Chips found, of 24": chips_found(),
    }


def on_a_mount() -> dict[str, float]:
    found, _, pieces, shares = np.transpose([count_pieces(*plate) for plate in plate_boxes().items()])
    f1s, white = [], 0
    for fragment, ink in support.other_manuscripts.__wrapped__().values():  # afresh, since a picture keeps its overview
        result = mtem.Annotation(fragment).result
        f1s.append(score(result.ink, ink).f1)
        white += result.parchment[fragment.first > 200].sum() * fragment.is_colour
    segmented.cache_clear()
    return {
        "Boxes found": found.sum(),
        "Pieces": pieces.sum(),
        "Plates as one page": np.count_nonzero(shares > 0.55),
        "Pages, F1": np.mean([support.page_f1(path) for path in support.PAGES.glob("images/*")]),
        "Faint bands, F1": np.mean(list(faint_f1s())),
        "z35 and papyri, F1": np.mean(f1s),
        "Pixels of mount taken for papyrus": white,
        "Sheet IoU of old plates with new pictures": np.mean([compared(*pair)[1] for pair in PAIRS]),
    }


def main(parts: list[str]) -> None:
    warnings.simplefilter("ignore", mtem.MtemWarning)
    for part in parts:
        rules, measure = {"stone": (ON_STONE, on_stone), "mount": (ON_A_MOUNT, on_a_mount)}[part]
        rows = {}
        for title, switch in {"Every rule": nullcontext, **{f"Without {k}": v for k, v in rules.items()}}.items():
            with switch():
                measured = measure()
            rows[title] = list(measured.values())
        print_table(list(measured), rows, "{:.4g}")


if __name__ == "__main__":
    main(sys.argv[1:] or ["stone", "mount"])
