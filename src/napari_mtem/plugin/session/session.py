"""One open fragment: its work, its layers, and where it is saved."""

from collections.abc import Callable, Hashable
from typing import Any

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.editing.changes import Changes
from napari_mtem.core.editing.corrections import PAINTED, UNSURE
from napari_mtem.core.methods.teaching.model import Model
from napari_mtem.core.pieces.finding import Pieces
from napari_mtem.core.pieces.numbering import Piece
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.rendering.colours import CLASS_COLOURS, VIOLET, YELLOW
from napari_mtem.core.values.arrays import Box, holds
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.labelling import KINDS, Agreement, Kind, Labelling, agreement
from napari_mtem.core.values.region import Region
from napari_mtem.core.values.segmentation import BACKGROUND, INK
from napari_mtem.plugin.canvas import marks
from napari_mtem.plugin.canvas.fragment_layers import FragmentLayers
from napari_mtem.plugin.canvas.roles import errors_role
from napari_mtem.plugin.features.letters.state import Letters
from napari_mtem.plugin.features.letters.upright import Upright
from napari_mtem.plugin.features.photographs.underlay import Underlay
from napari_mtem.plugin.features.review.comparison import Comparison
from napari_mtem.plugin.features.review.state import Review, basis_of
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.app_state import AppState, Offer
from napari_mtem.plugin.session.computing import Computing
from napari_mtem.plugin.session.learned_changes import LearnedChanges
from napari_mtem.plugin.session.store import Store

# A drag with one of these does not move the view.
LINE_TOOLS = (
    "join",
    "part",
    "measure",
    "ruler",
    "extend",
    "part letters",
    "draw line",
    "split line",
    "level",
    "move other",
    "turn other",
)
# Each tool's layer, and that layer's mode.
_TOOLS = {
    "look": ("result", "pan_zoom"),
    "fix": ("result", "pan_zoom"),
    "brush": ("result", "paint"),
    "snap": ("result", "paint"),
    "polygon": ("result", "polygon"),
    "unsure": (UNSURE, "paint"),
    "revert": ("edits", "erase"),
    **dict.fromkeys(("throw out", "join", "part", "measure", "ruler", "extend", "level"), ("result", "pan_zoom")),
    **dict.fromkeys(("like points", "move other", "turn other"), ("result", "pan_zoom")),
    **dict.fromkeys(("choose letter", "tie", "part letters"), ("letters", "pan_zoom")),
    **dict.fromkeys(("tie line", "draw line", "split line", "delete line"), ("letters", "pan_zoom")),
    "move ink": ("letters", "paint"),
    "free ink": ("letters", "erase"),
}
LETTER_TOOLS = tuple(tool for tool, (layer, _) in _TOOLS.items() if layer == "letters")
_LEAST_SCALE = 0.75  # the strokes of an old plate are then some 15 pixels wide on screen
_RING_RADIUS = 30


class Session:
    """One open fragment in the window. It keeps the layers, the marks and the saved file in step with the work."""

    def __init__(self, app: AppState, work: Work, entry: Entry, layers: FragmentLayers) -> None:
        self.app, self.work, self.entry, self.layers = app, work, entry, layers
        layers.own_by(self)
        work.learns_at_once, work.verifier = True, app.user_name
        self.learned_changes = LearnedChanges(app, work)
        self.computing = Computing(app, work, self.layers)
        self.store = Store(work, app.runner, layers.masks.take_up_direct_edits)
        self.view = self._result_view = "result"
        self.review, self.letters = Review(), Letters(app, work, layers)
        self.underlay = Underlay(app, work, layers.underlay)
        self.upright = Upright(app, work, layers)
        self.standing_model: Model | None = None  # if the saved work follows marks that were cleared elsewhere
        self.comparison: Comparison | None = None
        self._returns_to_view = False
        self._marked_at_zoom = 0.0  # the dark edges of the marks are as wide on screen at any zoom
        self._scored: Hashable = None
        self._pieces_asked: Hashable = None
        work.changed.connect(self._on_changed)
        self.upright.found.connect(self._follow_turn)
        self.computing.settled.connect(self._on_settled)
        self.learned_changes.followed.connect(self._on_followed)
        self.layers.region.drawn.connect(self._use_region)
        self.layers.looked.connect(self._on_looked)
        self.layers.masks.held_back.connect(self.say_why_verified_stays)
        self.layers.masks.ink_spared.connect(self._say_that_ink_stays)
        self.layers.controls_used.connect(self._on_controls)
        if work.fragment and (truth := work.fragment.truth) is not None:
            self.compare_with(Comparison("the ground truth", Labelling(truth == INK, truth != BACKGROUND), False))
        self._follow_turn()
        self._add_layers()

    def _add_layers(self) -> None:
        """Add one layer in each turn of the event loop. As jobs, the turns end with the session."""

        def add(_: None) -> None:
            if self.layers.add_next():
                self._add_layers()

        self.submit("layers", "", lambda _: None, add)

    def finish_layers(self) -> None:
        self.app.runner.finish((self.work, "layers"))

    def submit(self, lane: str, title: str, work: Callable[[Job], Any], on_done: Callable[[Any], Any]) -> None:
        """Start background work that ends with the session."""
        self.app.runner.submit((self.work, lane), title, work, on_done)

    def is_running(self, lane: str) -> bool:
        return (self.work, lane) in self.app.runner.jobs()

    def stop(self) -> None:
        self.work.changed.disconnect(self._on_changed)
        self.layers.region.drawn.disconnect(self._use_region)
        self.layers.looked.disconnect(self._on_looked)
        self.layers.masks.held_back.disconnect(self.say_why_verified_stays)
        self.layers.masks.ink_spared.disconnect(self._say_that_ink_stays)
        self.app.withdraw("spared")
        self.app.withdraw("ruler")
        self.layers.controls_used.disconnect(self._on_controls)
        self.computing.stop()
        self.letters.stop()
        self.upright.found.disconnect(self._follow_turn)
        self.upright.stop()
        self.layers.underlay.set_beside(False)
        self.app.withdraw("verso")
        for lane in self.app.runner.jobs():
            if isinstance(lane, tuple) and lane[0] is self.work:
                self.app.runner.cancel(lane)

    def _on_changed(self) -> None:
        self.layers.draw(in_haste=self.computing.is_dragging)
        self.learned_changes.notice_change()
        self.computing.follow()
        self.layers.mark("hover", [])
        self.draw_review()
        self._rescore()
        self._find_pieces()
        self.letters.follow()
        self.underlay.follow()
        self._follow_turn()
        self.app.announce()

    def _follow_turn(self) -> None:
        """Turn the picture as the work says. It does not turn by itself under a user who is correcting it."""
        is_correcting = self.uses_class and bool(self.work.history.past)
        is_at_work = self.is_reviewing or self.computing.is_dragging or is_correcting
        self.upright.follow(may_turn_unasked=not is_at_work)

    def _on_followed(self, before: Snapshot, changes: Changes) -> None:
        if not changes.places and self.review.planned_on == basis_of(before):
            self.review.planned_on = basis_of(self.work.state)
        self.draw_review()

    def _use_region(self, region: Region) -> None:
        with self.app.reporting():
            self.work.tune(region=region)

    def say_why_verified_stays(self) -> None:
        self.app.tell(
            "Verified pixels stay as they were checked. To let them go back, choose More…, Unverify what is in view."
        )

    def _say_that_ink_stays(self, paint_it: Callable[[], None]) -> None:
        told = "Verified ink was left as it is. To change it, start the stroke on that ink."
        self.app.tell(told, "spared", Offer("Paint over it too", paint_it))

    def catch_up(self, box: Box | None = None) -> None:
        """Make all that is on the layers, or in a box of them, part of the work."""
        self.layers.masks.take_up_direct_edits(box=box)

    def settled_state(self) -> Snapshot:
        """Return the state for an export, which must be what the settings give."""
        self.catch_up()
        self.computing.finish()
        if Stage.FINAL in self.work.state.out_of_date and self.work.fragment is not None:
            raise MtemError(f"The masks of {self.work.name} are out of date. Press Segment first.")
        return self.work.state

    # What is on show

    def set_view(self, view: str) -> None:
        self.view, self._returns_to_view = view, False
        self._result_view = view if view in ("result", "outline") else self._result_view
        if self.layers.is_on_show:
            self.layers.show_view(view)
        self.letters.show(view == "letters")
        self.app.announce()

    def begin_drag(self) -> None:
        """Note that a slider is held. The thresholds show until the result has caught up."""
        self.catch_up()
        self._returns_to_view = True
        self.computing.begin_drag()

    def tune(self, **options: Any) -> None:
        """Change some settings. One drag of a slider is one undo step."""
        self.work.decide(self.work.decisions.tuned(**options), gesture=self.computing.drag)

    def _on_settled(self, stage: Stage) -> None:
        self.store.save_newer_masks()
        self._expect_corrections()
        if self._returns_to_view:
            self.set_view(self.view if stage is Stage.FINAL else "thresholds")

    def show_result(self) -> None:
        """Show the result filled or as outlines, whichever the user had last."""
        self.set_view(self._result_view)

    @property
    def relative_scale(self) -> float:
        """Return the scale that sizes on screen go by.

        Very fine writing is not enlarged all the way, or views would be too many.
        """
        return max(self.work.relative_scale, _LEAST_SCALE)

    def draw_review(self) -> None:
        review = self.review
        review.ringed = [doubt for doubt in review.ringed if not self.work.state.is_settled(doubt)]
        review.readings = {doubt: fix for doubt, fix in review.readings.items() if doubt in review.ringed}
        rings = (marks.ring(doubt[:2], _RING_RADIUS * self.relative_scale) for doubt in review.ringed)
        strokes = [stroke for ring in rings for stroke in marks.edged(ring, YELLOW, self.layers.view.zoom)]
        for fix in review.readings.values():
            strokes.append((marks.dashed(marks.edges(fix.region, fix.box)), CLASS_COLOURS[fix.target]))
        if review.view:
            strokes += [(marks.frame(place), VIOLET) for place in self.learned_changes.places_in(review.view.box)]
            border = marks.contour(review.area.mask, review.area.box) if review.area else marks.frame(review.view.box)
            strokes += marks.edged(border, "white", self.layers.view.zoom)
        if self.comparison and (place := self.comparison.place):
            theirs = CLASS_COLOURS[self.comparison.usual_classes(self.work.shown, place)[1]]
            strokes += marks.edged(marks.edges(place.mask, place.box), theirs, self.layers.view.zoom)
        self._marked_at_zoom = self.layers.view.zoom
        self.layers.mark("review", strokes)
        self.layers.show_scale(None if self.is_reviewing else self.work.state.true_ppi)  # the bar would cover a corner
        if not review.ringed:
            self.app.withdraw("ring")

    @property
    def is_reviewing(self) -> bool:
        """Whether a view of the review, or a disagreement, is on show."""
        return bool(self.review.view or (self.comparison and self.comparison.place))

    def end_review(self) -> None:
        self.review.place, self.review.area, self.review.ringed = None, None, []
        if self.comparison:
            self.comparison.left = []
        self.draw_review()
        self.app.announce()

    def _on_looked(self) -> None:
        """Drop a ring when the user leaves its place outside a review."""
        if self.review.view is None and self.review.ringed:
            in_view = self.layers.view.box()
            self.review.ringed = [doubt for doubt in self.review.ringed if holds(in_view, *doubt[:2])]
            self.draw_review()
        elif self.is_reviewing and self.layers.view.zoom != self._marked_at_zoom:
            self.draw_review()

    # The tool in hand

    @property
    def tool(self) -> str | None:
        """Return the tool in hand, or None if the user has since chosen another layer or mode in napari's own
        controls.
        """
        armed = self.layers.armed
        return next((tool for tool in (self.app.tool, *_TOOLS) if armed and _TOOLS[tool] == armed[:2]), None)

    @property
    def uses_class(self) -> bool:
        return self.tool in ("fix", "brush", "snap", "polygon")

    def arm_tool(self) -> None:
        tool = self.app.tool
        layer, mode = _TOOLS[tool]
        self.layers.arm(layer, mode, self.app.label if layer == "result" else PAINTED, tool == "snap")
        self.letters.draw_marks()
        self._follow_turn()
        self._expect_corrections()

    def _expect_corrections(self) -> None:
        if self.uses_class and Stage.FINAL not in self.work.state.out_of_date:
            self.computing.prepare_to_learn()
        self.app.announce()

    def _on_controls(self) -> None:
        if (armed := self.layers.armed) and armed[0] == "result":
            self.app.label = armed[2]
        self._expect_corrections()

    # Pieces

    @property
    def pieces(self) -> list[Piece]:
        """Return the pieces as they were last found, and none for a picture of one piece."""
        found = self.work.piece_cache.last
        return found.all if found and len(found.all) > 1 else []

    def _find_pieces(self) -> None:
        work, state, key = self.work, self.work.state, self.work.piece_cache.key_of(self.work.state)
        if key == self._pieces_asked or Stage.FINAL in state.out_of_date or work.history.in_stroke:
            return
        self._pieces_asked = key

        def keep(pieces: Pieces) -> None:
            work.piece_cache.keep(state, key, pieces)
            self.draw_numbers()

        if work.piece_cache.is_current(state):
            self.app.runner.cancel((work, "pieces"))
            self.draw_numbers()
        else:
            self.submit("pieces", "", lambda _: state.pieces(), keep)

    def draw_numbers(self) -> None:
        self.layers.write({str(piece.number): piece.summit for piece in self.pieces if self.app.shows_numbers})
        self.app.announce()

    # A second reader, or ground truth

    def compare_with(self, comparison: Comparison | None) -> None:
        self.comparison, self._scored = comparison, None
        self.layers.masks.define("errors", errors_role(comparison.other) if comparison else None)
        self._rescore()
        self.draw_review()
        self.app.announce()

    def _rescore(self) -> None:
        state, comparison = self.work.state, self.comparison
        scored = id(state.computed["S_I"]), id(state.computed["S_P"]), state.recipe.corrections
        if comparison is None or scored == self._scored or self.work.history.in_stroke:
            return
        self._scored = scored

        def compute(_: Any) -> dict[Kind, Agreement | None]:
            mine = state.labelling()
            return {kind: agreement(mine, comparison.other, kind) for kind in KINDS}

        self.submit("score", "", compute, comparison.agreements.update)
