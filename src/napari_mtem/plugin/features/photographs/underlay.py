"""The other picture that lies under one open fragment. It is read only once it has been asked for."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from napari_mtem.annotation.matching import fragment_of, overlay_of, shared_ppi
from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.matching.alignment import Alignment
from napari_mtem.core.matching.by_hand import shift
from napari_mtem.core.matching.differences import KINDS, LEFT_OUT
from napari_mtem.core.matching.other_picture import OtherPicture
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.arrays import Array, grow, holds, size_of, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.plugin.jobs.long_runs import PlateHit
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.feature import Part
from napari_mtem.plugin.session.session import Session

NOT_COUNTED = "Left out"
_SURROUND = 0.25  # of the other's sheet, by its longer side: so much of its ground is shown


_Read = tuple[Snapshot, Array, Array, tuple[float, float]]  # a picture, and what `_straightened` gives


class _Shown(NamedTuple):
    """The other picture as its layer has it: cropped and with the bend taken out, but not yet turned or scaled."""

    key: Hashable
    theirs: Snapshot
    corner: Array  # the (x, y) in the other picture at which the layer starts


def _straightened(theirs: Snapshot, alignment: Alignment) -> tuple[Array, Array, tuple[float, float]]:
    """Return the pixels of a picture's layer, their corner, and the contrast that suits its sheet."""
    sheet = theirs.mask("S_P")
    pixels = appearance_of(fragment_of(theirs)).in_8_bits().pixels
    box = theirs.boxed("S_P").box or whole(theirs.shape)
    box = grow(box, round(_SURROUND * max(size_of(box))), theirs.shape)
    corner = np.array([box[1].start, box[0].start])
    on_sheet = pixels[box][::5, ::5][sheet[box][::5, ::5]]
    limits = (0.0, float(min(1.1 * np.percentile(on_sheet, 99.5) + 1, 255)) if on_sheet.size else 255.0)
    way = replace(alignment, matrix=shift(corner))
    pixels = way.bring(pixels, size_of(box))
    return pixels, corner, limits


class Underlay(Part):
    """The chosen other picture of one fragment, kept in step with its layers."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.layers = session.layers.underlay
        self.shows_differences = False
        self.areas: dict[str, str] = {}  # of what is lost and gained, in words
        self.points: list[Array] = []  # like ones, as (x, y): by turns in this picture and in the other
        self.hits: list[PlateHit] = []  # of the last search
        self._chosen: str | None = None  # a fingerprint
        self._shown: _Shown | None = None
        self._is_wanted = False
        self._reading: Derived[_Read | MtemError] = session.derived("underlay", "Opening the other picture")
        self._comparing: Derived[tuple[Array, Array, Array]] = session.derived("differences", "Comparing")
        self._differences: tuple[Array, Array] | None = None  # on show, with the matrix from their grid
        self._waiting: list[Callable[[], None]] = []
        session.changed.connect(self.follow)

    def stop(self) -> None:
        self.layers.set_beside(False)

    @property
    def other(self) -> OtherPicture | None:
        """Return the picture that the user has chosen, or else the last one that was added."""
        others = self._work.state.decisions.others
        return others.find(self._chosen) or (others[-1] if others else None)

    def _key_of(self, other: OtherPicture) -> Hashable:
        return other.fingerprint, other.alignment.bend_key

    @property
    def theirs(self) -> Snapshot | None:
        """Return the chosen picture with its masks, once it is on the canvas."""
        shown = self._shown
        other = self.other
        return shown.theirs if shown and other and shown.key == self._key_of(other) else None

    def show(self, then: Callable[[], None] = lambda: None, fingerprint: str | None = None) -> None:
        """Bring a picture onto the canvas, by default the chosen one, and then act."""
        self._chosen = fingerprint or self._chosen
        self._is_wanted = True
        self._waiting = [then]
        self._reading.forget()
        if not self.layers.has_picture:  # the user may have deleted it
            self._shown = None
        self.follow()

    def follow(self) -> None:
        """Bring the layers up to date with the work."""
        if (other := self.other) is None:
            self._shown = None
            self._is_wanted = False
            self._reading.forget()
            self.layers.remove_picture()
        elif self._shown and self.theirs is not None:
            self._reading.forget()
            self.layers.move_picture(np.linalg.solve(other.alignment.matrix, shift(self._shown.corner)))
            while self._waiting:
                self._waiting.pop()()
        elif self._is_wanted:
            self._read(other)
        self._compare()

    def _read(self, other: OtherPicture) -> None:
        """Read a picture in the background, and lay it under the masks."""
        key = self._key_of(other)

        def read(job: Job) -> _Read | MtemError:
            try:
                theirs = self._session.other_pictures.open(other, job)
            except MtemError as error:
                return error
            return theirs, *_straightened(theirs, other.alignment)

        def show(outcome: _Read | MtemError) -> None:
            if isinstance(outcome, MtemError):
                self._shown = None
                self._is_wanted = False
                self._waiting = []
                self.layers.remove_picture()  # or another picture would lie there under this one's name
                raise outcome
            theirs, pixels, corner, limits = outcome
            self._shown = _Shown(key, theirs, corner)
            self.layers.show_picture(other.name, pixels, limits, np.linalg.solve(other.alignment.matrix, shift(corner)))
            self.follow()

        self._reading.ask(key, read, show)

    def is_counted_at(self, point: Array) -> bool | None:
        """Whether the patch of the differences at an (x, y) is counted; None if there is none."""
        if self._differences is None:
            return None
        image, grid = self._differences
        column, row = np.rint(np.linalg.solve(grid, (*point, 1))[:2]).astype(int).tolist()
        if not (holds(whole(image.shape), row, column) and image[row, column]):
            return None
        return bool(image[row, column] != LEFT_OUT)

    def _compare(self) -> None:
        """Work out what is lost and gained, while that is wanted."""
        state = self._work.state
        theirs = self.theirs
        other = self.other
        if not (self.shows_differences and theirs and other):
            self._comparing.forget()
            self.areas = {}
            self._differences = None
            self.layers.show_differences(None)
            return
        key = state.recipe, other
        if self._comparing.is_asked(key) or Stage.FINAL in state.out_of_date or self._work.history.in_stroke:
            return
        alignment = other.alignment
        kinds = KINDS[: 2 if alignment.is_mirrored else 4]
        ppi = shared_ppi(state, theirs, alignment)

        def compare(_: Job) -> tuple[Array, Array, Array]:
            overlay = overlay_of(state, theirs, alignment)
            image = overlay.differences(not alignment.is_mirrored, other.verdicts)
            return image, overlay.grid, np.bincount(image.ravel(), minlength=LEFT_OUT + 1)[1:] * overlay.step**2

        def show(outcome: tuple[Array, Array, Array]) -> None:
            words = [
                f"{each * (MM_AN_INCH / ppi) ** 2:.1f} mm²" if ppi else f"{each:.0f} pixels" for each in outcome[2]
            ]
            self.areas = dict(zip(kinds, words, strict=False))
            if outcome[2][-1]:
                self.areas[NOT_COUNTED] = words[-1]
            self._differences = outcome[:2]
            self.layers.show_differences(*outcome[:2])

        self._comparing.ask(key, compare, show)
