"""Pictures that bring out faint ink, made of all the bands."""

import numpy as np

from napari_mtem.core.methods.teaching.examples import Lesson
from napari_mtem.core.methods.teaching.planes import Planes, principal_components
from napari_mtem.core.values.arrays import Array, finite, in_strips
from napari_mtem.core.values.errors import MtemError

_STRETCH = (0.5, 99.5)  # percentiles
_FEWEST_PIXELS = 10


def _stretched(values: Array, limits: Array) -> Array:
    return np.clip((values - limits[0]) * (255 / (limits[1] - limits[0] or 1)), 0, 255).astype(np.uint8)


def false_colour(red: Array, green: Array, blue: Array) -> Array:
    """Return three bands as red, green and blue, each stretched by itself."""
    return np.dstack(
        [_stretched(band, np.percentile(band[::4, ::4], _STRETCH)) for band in map(finite, (red, green, blue))]
    )


def _pictures(planes: Planes, mixtures: Array) -> list[Array]:
    limits = np.percentile(mixtures @ planes.sample(), _STRETCH, axis=1).T.astype(np.float32)
    pictures = np.empty((len(mixtures), *planes.shape), np.uint8)

    def mix(rows: slice) -> None:
        for picture, values, own in zip(pictures, planes.mixed(mixtures, (rows, slice(None))), limits, strict=True):
            picture[rows] = _stretched(values, own)

    in_strips(mix, planes.shape)
    return list(pictures)


def leading_components(planes: Planes, count: int = 3) -> list[Array]:
    return _pictures(planes, principal_components(planes.sample(), count))


def ink_projection(planes: Planes, lessons: list[Lesson]) -> Array:
    """Return Fisher's projection: the mixture that best parts marked ink, shown dark, from what is marked as no ink."""
    marked = [[planes.read(lesson.box)[:, lesson.ink == value] for lesson in lessons] for value in (1, 0)]
    ink, rest = (np.hstack([np.zeros((len(planes), 0)), *parts]) for parts in marked)
    if ink.shape[1] < _FEWEST_PIXELS:
        raise MtemError("Mark some ink first: this picture shows what is like it.")
    rest = rest if rest.shape[1] >= _FEWEST_PIXELS else planes.sample()
    scatter = np.atleast_2d(np.cov(ink) + np.cov(rest))
    ridge = (1e-3 * scatter.trace() / len(planes) + 1e-9) * np.eye(len(planes))
    direction = np.linalg.solve(scatter + ridge, rest.mean(axis=1) - ink.mean(axis=1))
    return _pictures(planes, direction[None].astype(np.float32))[0]
