"""An annotation as it is compared with other pictures. Every state that is given here must be up to date."""

import contextlib
import math
from pathlib import Path

import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.doubt import Doubt
from napari_mtem.core.matching.alignment import Alignment
from napari_mtem.core.matching.by_hand import about, shift
from napari_mtem.core.matching.differences import Masks, Overlay
from napari_mtem.core.matching.match import Side, align
from napari_mtem.core.matching.miniature import Miniature, miniature_of
from napari_mtem.core.matching.other_picture import FoundBy, OtherPicture
from napari_mtem.core.pipeline.doubts import doubts_about
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.values.arrays import Array, around, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.scale import IAA_PPI, MM_AN_INCH
from napari_mtem.core.values.segmentation import FINAL_LAYERS
from napari_mtem.core.values.threads import in_threads
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.images.fingerprint import Fingerprint
from napari_mtem.io.stored.user_data import read_places

_MOST_KEPT = 2  # other pictures in memory
_SAME_PLACE = 20  # pixels
_OVER_A_GAP = 0.75  # the likelihood that ink over a gap in the verso is none, as seen on eleven versos


def fragment_of(state: Snapshot) -> Fragment:
    if state.fragment is None:
        raise MtemError(f"{state.name}: its picture is missing, so it cannot be compared. Say where the bands are.")
    return state.fragment


def grey_of(state: Snapshot) -> Array:
    """Return the band that shows the ink best, with the ink dark."""
    picture = fragment_of(state).picture
    best = picture.plan(state.recipe.settings.ppi).best_band
    return picture.positive.last if best is None else picture.positive.read(best)


def miniature_for(state: Snapshot) -> Miniature | None:
    """Return the miniature of the corrected masks; None if they have no sheet."""
    if not state.miniatures:  # it is kept, since several fragments are often matched with the same plate
        masks = state.mask("S_I"), state.mask("S_P")
        state.miniatures.append(miniature_of(grey_of(state), *masks, state.true_ppi, state.relative_scale))
    return state.miniatures[0]


def _as_other(theirs: Snapshot, alignment: Alignment, found_by: FoundBy, is_sure: bool = True) -> OtherPicture:
    fragment = fragment_of(theirs)
    path = fragment.path and fragment.path.absolute()
    return OtherPicture(theirs.name, path, fragment.digest, alignment, found_by, is_sure)


def matched(state: Snapshot, theirs: Snapshot) -> OtherPicture | None:
    """Return how another picture lies on this one, if it may show the same fragment."""

    def side_of(each: Snapshot) -> Side | None:
        miniature = miniature_for(each)
        return Side(miniature, grey_of(each)) if miniature else None

    own, other = in_threads(side_of, (state, theirs))
    found = align(own, other) if own and other else None
    return _as_other(theirs, found[0], found[1].by, found[1].is_sure) if found else None


def true_zoom(state: Snapshot, theirs: Snapshot) -> float:
    """Return the other's pixels for each of this one's: by their true scales, or else by the size of their writing."""
    return (
        theirs.true_ppi / state.true_ppi
        if theirs.true_ppi and state.true_ppi
        else theirs.relative_scale / state.relative_scale
    )


def middle_of(state: Snapshot) -> Array:
    """Return the (x, y) in the middle of a picture's sheet."""
    rows, columns = state.boxed("S_P").box or whole(state.shape)
    return np.array([columns.start + columns.stop, rows.start + rows.stop]) / 2


def unmatched(state: Snapshot, theirs: Snapshot) -> OtherPicture:
    """Return another picture laid on this one at true scale, middle on middle."""
    scaling = about(middle_of(state), np.eye(2) * true_zoom(state, theirs))
    return _as_other(theirs, Alignment(shift(middle_of(theirs) - middle_of(state)) @ scaling), "hand")


def overlay_of(state: Snapshot, theirs: Snapshot, alignment: Alignment) -> Overlay:
    own, other = (Masks(each.mask("S_I"), each.mask("S_P")) for each in (state, theirs))
    return Overlay.of(own, other, alignment, a_millimetre(state, theirs, alignment))


def shared_ppi(state: Snapshot, theirs: Snapshot, alignment: Alignment) -> float | None:
    """Return this picture's true scale, or else the one that the other implies."""
    return state.true_ppi or (theirs.true_ppi and theirs.true_ppi / alignment.zoom)


def a_millimetre(state: Snapshot, theirs: Snapshot, alignment: Alignment) -> float:
    """Return this picture's pixels in a millimetre. With no true scale it is a guess, which is never reported."""
    return (shared_ppi(state, theirs, alignment) or state.relative_scale * IAA_PPI) / MM_AN_INCH


class OpenedPictures:
    """The other pictures that were last used, with their masks. Any thread may ask for one."""

    def __init__(self) -> None:
        self._states: dict[str, Snapshot] = {}

    def keep(self, theirs: Snapshot) -> Snapshot:
        self._states = dict([*self._states.items(), (fragment_of(theirs).digest, theirs)][-_MOST_KEPT:])
        return theirs

    def open_file(self, path: Path, control: Control = UNWATCHED) -> Snapshot:
        """Return a picture with the masks of its saved work, or else with new ones."""
        entry = Entry.of_file(path.absolute()).look_up(read_places())
        if (work := entry.open()).fragment is None and entry.source:  # that work was on another picture
            work = Entry.of_file(path.absolute()).open()
        return self.keep(work.up_to_date(control))

    def open(self, other: OtherPicture, control: Control = UNWATCHED) -> Snapshot:
        if known := self._states.get(other.fingerprint):
            return known
        if other.path is None or Fingerprint.of([other.path]).digests[other.path] != other.fingerprint:
            raise MtemError(
                f"{other.path or other.name}: this picture was matched with the work, and is now missing or changed. "
                "Choose it again where it lies now, and its alignment is kept."
            )
        return self.open_file(other.path, control)


def verso_doubts(state: Snapshot, opened: OpenedPictures, control: Control = UNWATCHED) -> list[Doubt]:
    """Return the places where ink lies over a hole or a gap in a verso. One that is missing gives none."""
    places = []
    for other in (each for each in state.decisions.others if each.alignment.is_mirrored and each.is_sure):
        with contextlib.suppress(MtemError):
            theirs = opened.open(other, control)
            if (overlay := overlay_of(state, theirs, other.alignment)).is_one_fragment:
                points = overlay.ink_over_gaps()
                places += np.rint(points[:, ::-1]).clip(0, np.subtract(state.shape, 1)).astype(int).tolist()
    doubts = (Doubt(row, column, "background", _OVER_A_GAP) for row, column in places)
    return [doubt for doubt in doubts if not state.is_settled(doubt)]


def doubts_of(state: Snapshot, pipeline: Pipeline, opened: OpenedPictures, control: Control = UNWATCHED) -> list[Doubt]:
    """Return the network's doubts together with those that a verso raises, the likeliest error first."""
    raised = verso_doubts(state, opened, control)

    def is_repeated(doubt: Doubt) -> bool:
        return doubt.other_reading == "background" and any(
            math.dist(doubt[:2], each[:2]) < _SAME_PLACE for each in raised
        )

    labelled = around(state.boxed(layer).box for layer in FINAL_LAYERS)
    found = [
        each for each in doubts_about(pipeline, state.recipe, state.labels, labelled, control) if not is_repeated(each)
    ]
    return sorted(found + raised, key=lambda doubt: -doubt.likelihood)
