"""The warning not to trust a result, scored like a classifier. Few pictures fail as they are, so most are spoiled."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np
from common import report, support
from measures import WRITTEN

import napari_mtem as mtem
from napari_mtem.core.networks.network import SHIPPED, Networks
from napari_mtem.core.pipeline.diagnosis import DISTRUST
from napari_mtem.core.values.scores import score
from training.folds import held_out

RANDOM = np.random.default_rng(0)
SPOILS = (
    lambda picture: picture,
    lambda picture: picture + RANDOM.normal(0, 30, picture.shape),
    lambda picture: cv2.GaussianBlur(picture, (0, 0), 7),
    lambda picture: picture * 3.5,
    lambda picture: picture * 0.03,
    lambda picture: 200 + picture * 0.06,
    lambda picture: 2 * np.abs(picture - np.median(picture)),
)


def judged(
    picture: np.ndarray, ink: np.ndarray, sheet: np.ndarray, networks: Networks = SHIPPED
) -> Iterator[tuple[bool, bool]]:
    """Yield whether each result is bad, and whether it is warned of."""
    for spoil in SPOILS:
        spoiled = mtem.Fragment.from_arrays("spoiled", [np.clip(spoil(picture), 0, 255).astype(np.uint8)])
        result = mtem.Annotation(replace(spoiled, networks=networks)).result
        is_bad = score(result.ink, ink).f1 < 0.3 or support.iou(result.parchment, sheet) < 0.5
        yield is_bad, any(DISTRUST in text for text in result.warnings)


def main() -> None:
    warnings.simplefilter("ignore", mtem.MtemWarning)
    cases = []
    # The limits were chosen on other pictures: the fragments left out here, and other pages.
    for name in sorted(set(WRITTEN) - {"124_006", "124_009", "198_007", "690_003", "690_008", "124_004"}):
        bands, ink, sheet = support.real_jpeg(name)
        cases += judged(bands.last, ink, sheet, held_out(name))
    for path in sorted(support.PAGES.glob("images/*"))[2::4]:
        ink = support.page_truth(path)
        cases += judged(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE), ink, np.ones_like(ink))
    is_bad, is_warned = np.transpose(cases)
    report(f"warned of, of {is_bad.sum()} bad results (%)", 100 * is_warned[is_bad].mean(), at_least=90)
    report(f"warned of, of {np.sum(~is_bad)} others (%)", 100 * is_warned[~is_bad].mean(), at_most=13)
    told = [mtem.Annotation(mtem.read_fragment(path)).result.warnings for path in support.DATA.glob("versos/*.jpg")]
    report(f"warned of, of {len(told)} versos", sum(DISTRUST in "".join(each) for each in told))
    report("told that they have no ink, or next to none", sum("no ink" in "".join(each).lower() for each in told))


if __name__ == "__main__":
    main()
