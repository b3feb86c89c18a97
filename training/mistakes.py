"""Results to practise clicks on: the network's own, and ones in which it is made sure and wrong."""

from collections.abc import Iterator

import cv2
import numpy as np

from napari_mtem.annotation.work import Work
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.arrays import Array, as_bytes, components, dilate, disc, relative
from napari_mtem.core.values.scale import IAA_PPI
from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT, label_image
from napari_mtem.core.values.settings import Settings
from napari_mtem.io.bands.fragment import Fragment
from training.camera import photograph
from training.crops import Crops
from training.dice import COLOUR, blur, ramp
from training.samples import CloseViews


def mislead(work: Work, truth: Array, random: np.random.Generator) -> None:
    """Before its masks are computed. Letters, or parts of them, become skin or holes; and gaps become ink or skin."""
    box, _, held = work.pipeline.odds(work.state.recipe)
    sheet, ink = misled = held[box].copy()
    truth, unit = truth[box], work.relative_scale

    def patches(share: float) -> Array:
        knots = [max(round(side / (unit * random.uniform(35, 90))), 2) for side in truth.shape]
        field = cv2.resize(random.random(knots, np.float32), truth.shape[::-1], interpolation=cv2.INTER_CUBIC)
        return np.clip((field - (1 - share)) * 12 + 0.5, 0, 1)

    def pull(odds: Array, where: Array, toward: float) -> None:
        share = cv2.GaussianBlur(where.astype(np.float32), (0, 0), 1.5 * unit)
        odds += share * ((np.minimum if toward < 0 else np.maximum)(odds, toward) - odds)

    letters = dilate(truth == INK, round(3 * unit))
    pull(ink, letters * patches(0.35), -random.uniform(2, 9))
    pull(sheet, (truth == INK) * patches(0.15), -random.uniform(2, 9))
    bridge = disc(2 * round(random.uniform(8, 50) * unit) + 1)
    gaps = components(cv2.morphologyEx(as_bytes(truth != BACKGROUND), cv2.MORPH_BLACKHAT, bridge) > 0)
    areas = np.bincount(gaps.ravel()) / unit**2
    is_hole = (areas > 20) & (areas < 30_000) & (random.random(len(areas)) < 0.5)
    holes = is_hole[gaps] & (gaps > 0)
    pull(sheet, dilate(holes, round(3 * unit)), random.uniform(2, 9))
    inked = patches(random.choice([-1, 0.4, 2]))  # none of them, a part, or all
    pull(ink, holes * inked, random.uniform(2, 8))
    pull(ink, holes * (1 - inked), -random.uniform(2, 8))
    for place, planes in held.parts:
        planes[:] = misled[:, *relative(place, box)]


def generated(real: Crops, count: int, random: np.random.Generator) -> Iterator[tuple[Work, Array]]:
    """Each with its true labels, at the network's scale or at twice that, and with the ink slider anywhere."""
    views = CloseViews(real, {"on stone": 5, "on a mount": 5, "page": 2, "frame verso": 1})
    while count:
        dice, scene = views.scene(random)
        if not 0.7 < scene.unit < 1.4 or np.min(scene.sheet_known) < 0.5 or scene.ink.mean() < 0.02:
            continue
        if dice.chance(0.5):  # a sheet's rim is often dark without ink, and a click on a letter must not run along it
            rim = ramp(1 - blur(scene.sheet, dice.factor(1.5, 5)), 0.15, 0.25) * scene.sheet
            scene.light = scene.light * (1 - dice.between(0.25, 0.6) * rim)
        zoom, bands = 2 if scene.is_on_stone else 1, photograph(dice, scene)[0]
        bands = bands.mean(axis=0)[None] if dice.channels == COLOUR else bands[::-1]
        *bands, ink, sheet = (
            cv2.resize(plane, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_CUBIC)
            for plane in (*bands, scene.ink, scene.sheet)
        )
        settings = Settings(
            ppi=IAA_PPI * zoom / 2, locate=False, ink_sensitivity=dice.pick({55: 4, 25: 2, 5: 1, 90: 1})
        )
        work, truth = (
            Work.on(Fragment.from_arrays("scene", bands), Recipe(settings)),
            label_image(ink > 0.5, sheet > 0.5),
        )
        if dice.chance(0.6):
            mislead(work, truth, random)
        if np.mean((work.up_to_date().labels() >= PARCHMENT) == (truth >= PARCHMENT)) > 0.8:
            count -= 1
            yield work, truth
