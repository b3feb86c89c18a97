"""One fragment's masks together with the user's corrections: the model under the widgets and the public class."""

import contextlib
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from psygnal import Signal

from napari_mtem.annotation.piece_cache import PieceCache
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.storage import AsOpened, read_annotation, renamed_fragment
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.corrections import VERIFIED, Corrections
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.editing.history import History
from napari_mtem.core.letters.lettering import Lettering
from napari_mtem.core.methods.method import Method
from napari_mtem.core.pieces.finding import Pieces
from napari_mtem.core.pipeline.clicks import Fix, Points, click_on, fix_of
from napari_mtem.core.pipeline.diagnosis import diagnose
from napari_mtem.core.pipeline.drafts import Draft
from napari_mtem.core.pipeline.recipe import STAGE_LAYERS, Recipe, Stage
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.values.arrays import Array, Box, Mask, overlap, size_of, whole
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.problems import Problem
from napari_mtem.core.values.profile import Profile
from napari_mtem.core.values.region import Region, as_region, extent
from napari_mtem.core.values.settings import Settings
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.stored.saved_file import SavedFile

_LONGEST_PAUSE = 60  # seconds; a longer gap between two corrections counts as this


class Work:
    """The present state, the way back to earlier ones, and the pipeline that keeps it up to date."""

    changed = Signal()

    def __init__(self, state: Snapshot) -> None:
        self._begin(state)
        self._pipeline: Pipeline | None = None
        self._last_act = time.monotonic()
        self.missing_bands: str | None = None
        self.file: SavedFile | None = None  # as it was loaded or last saved
        self.learns_at_once = False  # as in the window
        self.verifier = ""  # the name of whoever works on it now

    def _begin(self, state: Snapshot) -> None:
        self._state = state
        self._keys: dict[Stage, tuple[Hashable, ...]] = {s: state.key(s) for s in Stage if s not in state.out_of_date}
        self._as_opened = None if state.out_of_date else AsOpened(state)
        self.piece_cache = PieceCache()
        self.history: History[Decisions] = History()
        self._drafts: tuple[Draft, ...] = ()

    @classmethod
    def on(cls, fragment: Fragment, recipe: Recipe) -> "Work":
        shape = fragment.picture.shape
        blank = Boxed(shape)
        computed = {layer: blank for layers in STAGE_LAYERS.values() for layer in layers}
        state = Snapshot(
            name=fragment.name,
            shape=shape,
            decisions=replace(recipe.as_decisions(), bands=fragment.pair_numbers),
            computed=computed,
            out_of_date=tuple(Stage),
            fragment=fragment,
        )
        return cls(state)

    @classmethod
    def load(cls, path: Path) -> "Work":
        """Return the work that a file holds. If its bands are not found, it opens without them."""
        file = SavedFile.look_at(path.absolute())
        work = cls(read_annotation(path))
        work.file = file
        sources = work.state.sources
        if sources is not None and (renamed := renamed_fragment(file.path, work.name, sources)):
            work._take_bands(renamed)
            work._change(name=renamed.name)
        elif work.fragment is None and sources is not None:
            try:
                work._take_bands(sources.open(work.name))
            except MtemError as error:
                work.missing_bands = f"The bands of {work.name} are missing; say where they are. {error}"
                with contextlib.suppress(MtemError):
                    work.find_bands(path.absolute().parent)
        return work

    def find_bands(self, place: Path) -> None:
        self._take_bands(self._state.current_sources().find(self.name, place.absolute()))

    def _take_bands(self, fragment: Fragment) -> None:
        if (orientation := self._state.current_sources().turn_missed(fragment)) != 1:
            self._begin(self._state.turned(orientation))
        if fragment.pair_numbers != self.decisions.bands:  # other files may number the same bands otherwise
            self._begin(replace(self._state, decisions=replace(self.decisions, bands=fragment.pair_numbers)))
        self.missing_bands = None
        self._change(fragment=fragment)

    # What it is now

    @property
    def state(self) -> Snapshot:
        """Return everything as it stands, without computing anything."""
        return self._state

    @property
    def shown(self) -> Snapshot:
        """Return the state as the screen has it: with provisional results where the masks are out of date."""
        return replace(self._state, drafts=self._drafts) if self._drafts else self._state

    @property
    def name(self) -> str:
        return self._state.name

    @property
    def fragment(self) -> Fragment | None:
        """Return the fragment, or None while its bands are missing; `missing_bands` then says why."""
        return self._state.fragment

    @property
    def saved_at(self) -> Path | None:
        return self.file.path if self.file else None

    @property
    def decisions(self) -> Decisions:
        return self._state.decisions

    @property
    def settings(self) -> Settings:
        return self.decisions.settings

    @property
    def method(self) -> Method:
        return self._state.recipe.method

    @property
    def profile(self) -> Profile:
        return self.decisions.profile

    @property
    def region(self) -> Region:
        return self.decisions.region

    @property
    def corrections(self) -> Corrections:
        return self.decisions.corrections

    @property
    def main_box(self) -> Box:
        """Return where the fragment lies in its frame."""
        if self.fragment is None:
            return whole(self._state.shape)
        return self.fragment.picture.first_view

    @property
    def relative_scale(self) -> float:
        return self._state.relative_scale

    def pieces(self) -> Pieces:
        return self.piece_cache.of(self._state)

    def lettering(self) -> Lettering:
        return self._state.lettering()

    def change_pieces(self, change: Callable[[], None], pieces: Pieces) -> None:
        """Make a change whose effect on the pieces is known, so that the next action need not wait for a search."""
        with self.changed.paused():  # whoever hears of the change must find the pieces at hand
            change()
            self.piece_cache.keep(self.piece_cache.key_of(self._state), pieces)

    def brightness(self, box: Box) -> Array:
        """Return a box of the band, or mixture of bands, that shows the ink best."""
        return self.pipeline.brightness(self._state.recipe, box)

    def problems(self) -> list[Problem]:
        masks = None if Stage.FINAL in self._state.out_of_date else self._state.computed
        seen = self.pipeline.seen(self._state.recipe) if self.fragment and masks else None
        found = diagnose(self.fragment.picture if self.fragment else None, self.settings, self.profile, masks, seen)
        notes = self.fragment.notes if self.fragment else (self.missing_bands or "",)
        if self._refusal:
            found.insert(0, Problem(self._refusal))
        return found + [Problem(note) for note in notes]

    # Computing

    def with_bands(self) -> Fragment:
        if self.fragment is None:
            raise MtemError(self.missing_bands)
        return self.fragment

    @property
    def can_compute(self) -> bool:
        """Whether the masks can be computed. If not, `problems` says why."""
        if self.fragment is None:
            return False
        return not self._refusal and (not self.method.needs_blue or self.fragment.first is not None)

    @property
    def _refusal(self) -> str:
        return self._state.recipe.source.refusal(self.fragment.picture) if self.fragment else ""

    @property
    def pipeline(self) -> Pipeline:
        fragment = self.with_bands()
        if self._pipeline is None or self._pipeline.picture is not fragment.picture:
            self._pipeline = Pipeline(fragment.picture)
        return self._pipeline

    def accept(self, source: Snapshot, masks: Mapping[str, Mask | Boxed]) -> None:
        """Take masks that were computed from an earlier state, as far as they still apply."""
        computed = dict(self._state.computed)
        adjustment = self._state.adjustment
        for stage in self._state.out_of_date if source.fragment is self.fragment else ():
            key = source.key(stage)
            if STAGE_LAYERS[stage][0] in masks and key == self._state.key(stage):
                computed.update({layer: Boxed.of(masks[layer]) for layer in STAGE_LAYERS[stage]})
                self._keys[stage] = key
                adjustment = self.pipeline.adjustment(source.recipe) if source.recipe.source.keeps_lessons else None
        if self._as_opened:
            self._as_opened.put_away()
        self._change(computed=computed, adjustment=adjustment)

    def show_draft(self, draft: Draft) -> None:
        self._drafts = (*(older for older in self._drafts if overlap(older.box, draft.box) != older.box), draft)
        self._change()

    def up_to_date(self, control: Control = UNWATCHED) -> Snapshot:
        if self._state.out_of_date and self.fragment is not None:
            self.accept(self._state, self.pipeline.boxed(self._state.recipe, control=control))
        return self._state

    def _change(self, **fields: Any) -> None:
        state = replace(self._state, **fields)
        keys = {stage: state.key(stage) for stage in Stage}
        opened = self._as_opened
        if opened and keys != self._keys and keys[Stage.FINAL] == opened.key:
            state = replace(state, computed=opened.masks(), adjustment=opened.adjustment)
            self._keys = keys
        stale = tuple(stage for stage in Stage if self._keys.get(stage) != keys[stage])
        self._state = replace(state, out_of_date=stale)
        self._drafts = self._drafts if Stage.FINAL in stale else ()
        self.changed.emit()

    # Deciding

    def decide(self, decisions: Decisions, gesture: object = None) -> None:
        """Replace the decisions, as an undo step. Changes in a row that name the same gesture are one step."""
        if decisions != self.decisions:
            self.history.remember(self.decisions, gesture)
            self._go_to(decisions)

    def change(self, **fields: Any) -> None:
        """Change some of the decisions, as an undo step."""
        self.decide(replace(self.decisions, **fields))

    def amend(self, decisions: Decisions) -> None:
        """Replace the decisions with no step of their own. They go with the last step, or are how the work starts."""
        self._change(decisions=decisions)

    def _go_to(self, decisions: Decisions) -> None:
        now = time.monotonic()
        seconds = self._state.seconds + min(now - self._last_act, _LONGEST_PAUSE)
        self._last_act = now
        fragment = self.fragment
        if fragment and fragment.pair_numbers != decisions.bands:
            fragment = fragment.with_pair_numbers(decisions.bands)
        self._change(decisions=decisions, fragment=fragment, seconds=seconds)

    def undo(self) -> None:
        self._go_to(self.history.undo(self.decisions))

    def redo(self) -> None:
        self._go_to(self.history.redo(self.decisions))

    @contextlib.contextmanager
    def one_step(self) -> Iterator[None]:
        """Let all the decisions that are made meanwhile be undone together."""
        self.history.begin_stroke()
        try:
            yield
        finally:
            self.history.end_stroke()
            self.changed.emit()

    def tune(
        self,
        *,
        profile: Profile | None = None,
        settings: Settings | None = None,
        region: Any = None,
        **options: Any,
    ) -> None:
        """Change the profile, the region, or fields of the settings. Corrections stay."""
        region = self.region if region is None else as_region(region)
        if region != self.region:
            extent(region, self._state.shape)  # refuses a region that misses the image
        tuned = self.decisions.tuned(settings, **options)
        self.decide(replace(tuned, profile=profile or self.profile, region=region))

    def learn(self) -> None:
        """Let the adaptive method follow the corrections. Right after a correction, this goes with that undo step."""
        self.with_bands()
        if not self.method.learns:
            raise MtemError(f'{self.name}: only the adaptive method learns. Call tune(method="adaptive") first.')
        learned = replace(self.decisions, corrections=self.corrections.as_taught(), is_learning=True)
        past = self.history.past
        if past and past[-1].corrections != self.corrections:
            self.history.future.clear()
            self.amend(learned)
        else:
            self.decide(learned)

    def use_bands(self, fragment: Fragment) -> None:
        """Go on with another pair of the same fragment's bands, from `Fragment.with_pair`."""
        if fragment.picture.shape != self._state.shape:
            raise MtemError(f"{fragment.name}: its bands are not the size of {self.name}'s. Choose others.")
        if fragment.pair_numbers != self.decisions.bands:
            self.history.remember(self.decisions)
            self._change(decisions=replace(self.decisions, bands=fragment.pair_numbers), fragment=fragment)

    # Correcting

    def correct(self, corrections: Corrections, teaches: bool = True) -> None:
        """Replace the corrections, as an undo step. Unless they may teach, nothing changes but what they cover."""
        before = self.decisions
        if corrections is before.corrections:
            return
        if not teaches:
            corrections = replace(corrections, taught=before.corrections.taught)
        # Verified pixels teach too, but only with the next mark: or each accepted view would change the others.
        elif self.learns_at_once and corrections.marks != before.corrections.marks:
            corrections = corrections.as_taught() if any(corrections.marks) else replace(corrections, taught=None)
        numbering = before.numbering
        if corrections.imported is before.corrections.imported:
            numbering = self.piece_cache.numbering_seen(self._state, has_masks=Stage.FINAL in self._keys)
        is_done = before.done and corrections[VERIFIED].count() >= before.corrections[VERIFIED].count()
        self.change(corrections=corrections, numbering=numbering, done=is_done)

    def verify(self, box: Box, where: Mask | None = None) -> None:
        """Hold the result as it is shown, in the name of `verifier`."""
        held = self.corrections[VERIFIED].holding(box, self.shown.boxed_labels(box), where)
        if not self.shown.drafts:
            self.piece_cache.note_verifying(self._state, held)
        self.correct(self.corrections.verifying(held, self.verifier))

    def unverify(self, box: Box, where: Mask | None = None) -> None:
        where = np.broadcast_to(True, size_of(box)) if where is None else where
        self.correct(self.corrections.verifying(self.corrections[VERIFIED].written(box, where, 0)))

    def start_from(self, ink: Mask, parchment: Mask) -> None:
        self.correct(replace(self.corrections, imported={"S_I": ink, "S_P": ink | parchment}))

    def fix_for(self, points: Points, target: int) -> Callable[[], Fix]:
        """Return a function that works out what a click or a line would relabel. Any thread may call it."""
        state = self.shown
        pipeline = self.pipeline
        return lambda: fix_of(*click_on(pipeline, state.recipe, state.labels, points, target), target)

    def fix(self, points: Points, target: int) -> None:
        self.correct(self.fix_for(points, target)().applied(self.corrections))
