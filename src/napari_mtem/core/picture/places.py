"""Where to work in a picture, and what to leave out. On stone, the IAA's furniture is also known by its form."""

from operator import call

import numpy as np

from napari_mtem.core.networks.sampling import from_thumbnail
from napari_mtem.core.picture.locate import locate_fragment, main_box
from napari_mtem.core.picture.overview import Overview, has_overview, overview_of
from napari_mtem.core.picture.ruler import ruler_ppi
from napari_mtem.core.picture.survey import survey_of
from napari_mtem.core.values.arrays import Box, Mask, in_threads, whole
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.region import Region
from napari_mtem.core.values.scale import Scale, frame_ppi
from napari_mtem.core.values.settings import Settings


def _look_over(bands: Bands, ppi: float | None) -> Overview:
    """A frame is sure to need its survey too, so that is made meanwhile."""
    if frame_ppi(bands.shape) and not has_overview(bands):
        in_threads(call, (lambda: overview_of(bands), lambda: survey_of(bands, ppi).furniture))
    return overview_of(bands)


def overview_and_furniture(bands: Bands, settings: Settings) -> tuple[Overview, Mask]:
    """What to read by, and what to leave out, on the overview's pixels."""
    overview = _look_over(bands, settings.ppi)
    if not settings.locate:
        overview = overview.unfurnished()
    if not (settings.locate and overview.is_on_stone):
        return overview, overview.furniture
    survey, (rows, columns) = survey_of(bands, settings.ppi), overview.furniture.shape
    box = whole((rows * overview.step, columns * overview.step))
    by_form = from_thumbnail(survey.furniture.astype(np.float32), survey.step, box, (columns, rows)) > 0.5
    return overview, overview.furniture | by_form


def region_around(bands: Bands, ppi: float | None) -> Region:
    """Empty if the picture needs none. Only a frame's stone is worth leaving out."""
    return locate_fragment(bands, ppi) if _look_over(bands, ppi).is_on_stone else ()


def first_view(bands: Bands, ppi: float | None) -> Box:
    return main_box(bands, ppi) if overview_of(bands).is_on_stone else whole(bands.shape)


def scale_shown(bands: Bands) -> Scale | None:
    """Return the scale that a picture shows by itself: by a ruler, or by being one of the IAA's frames."""
    by_size = frame_ppi(bands.shape)
    is_frame = bool(by_size) and _look_over(bands, None).is_on_stone and survey_of(bands).has_colour_bar
    if by_ruler := ruler_ppi(bands, is_close_up=is_frame):
        return Scale(by_ruler, "ruler")
    return Scale(by_size, "frame") if by_size and is_frame else None
