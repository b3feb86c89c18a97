"""One open fragment: its work, its layers, and where it is saved."""

from collections.abc import Callable
from functools import partial
from typing import Any

from psygnal import Signal

from napari_mtem.annotation.matching import OpenedPictures
from napari_mtem.annotation.piece_cache import PiecesKey
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.editing.corrections import PAINTED
from napari_mtem.core.pieces.finding import Pieces
from napari_mtem.core.pieces.numbering import Piece
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.arrays import Box
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.region import Region
from napari_mtem.plugin.canvas.fragment_layers import FragmentLayers
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.app_state import AppState, Offer
from napari_mtem.plugin.session.computing import Computing
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.feature import Part
from napari_mtem.plugin.session.learned_changes import LearnedChanges
from napari_mtem.plugin.session.store import Store
from napari_mtem.plugin.session.tools import LOOK, Tool

_LEAST_SCALE = 0.75  # the strokes of an old plate are then some 15 pixels wide on screen


class Session:
    """One open fragment in the window. It keeps the layers and the saved file in step with the work.

    Each feature keeps what is its own in a `Part`, which follows the signals.
    """

    changed = Signal()  # the work has, and the layers show it
    view_changed = Signal()
    tool_changed = Signal()
    about_to_save = Signal()

    def __init__(self, app: AppState, work: Work, entry: Entry, layers: FragmentLayers) -> None:
        self.app = app
        self.work = work
        self.entry = entry
        self.layers = layers
        layers.own_by(self)
        work.learns_at_once = True
        work.verifier = app.user_name
        self.learned_changes = LearnedChanges(app, work)
        self.computing = Computing(app, work, layers)
        self.store = Store(work, app.runner, layers.masks.take_up_direct_edits)
        self.other_pictures = OpenedPictures()
        self.view = "result"
        self._result_view = "result"
        self._returns_to_view = False
        self._topics: set[str] = set()  # of its notices
        self._pieces: Derived[Pieces] = self.derived("pieces")
        self._connections: tuple[tuple[Any, Callable[..., None]], ...] = (
            (work.changed, self._on_changed),
            (self.computing.settled, self._on_settled),
            (layers.region.drawn, self._use_region),
            (layers.masks.held_back, self.say_why_verified_stays),
            (layers.masks.ink_spared, self._say_that_ink_stays),
            (layers.controls_used, self._on_controls),
        )
        for signal, slot in self._connections:
            signal.connect(slot)
        self.changed.connect(self.learned_changes.notice_change)
        self.changed.connect(self.computing.follow)
        self.changed.connect(self._find_pieces)
        self.changed.connect(self.show_scale)
        self.parts: dict[object, Part] = {make: make(self) for feature in app.features for make in feature.parts}
        for part in self.parts.values():
            part.start()
        self._add_layers()

    def _add_layers(self) -> None:
        """Add one layer in each turn of the event loop. As jobs, the turns end with the session."""

        def add(_: None) -> None:
            if self.layers.add_next():
                self._add_layers()

        self.submit("layers", "", lambda _: None, add)

    def finish_layers(self) -> None:
        self.app.runner.finish((self.work, "layers"))

    def stop(self) -> None:
        """Stop following the work, and end all that runs for it."""
        for signal, slot in self._connections:
            signal.disconnect(slot)
        for own in (self.changed, self.view_changed, self.tool_changed, self.about_to_save):
            own.disconnect()
        self.withdraw_notices()
        self.computing.stop()
        for part in self.parts.values():
            part.stop()
        for lane in self.app.runner.jobs():
            if isinstance(lane, tuple) and lane[0] is self.work:
                self.app.runner.cancel(lane)
        # Or cycles would keep the pictures in memory.
        self.parts = {}
        self._connections = ()

    # Background work, which ends with the session

    def submit(self, lane: str, title: str, work: Callable[[Job], Any], on_done: Callable[[Any], Any]) -> None:
        self.app.runner.submit((self.work, lane), title, work, on_done)

    def derived(self, lane: str, title: str = "") -> Derived[Any]:
        return Derived(self.app.runner, (self.work, lane), title)

    def is_running(self, lane: str) -> bool:
        return (self.work, lane) in self.app.runner.jobs()

    # The work

    def _on_changed(self) -> None:
        self.layers.draw(in_haste=self.computing.is_dragging)
        self.layers.mark("hover", [])
        self.changed.emit()
        self.app.announce()

    def _use_region(self, region: Region) -> None:
        with self.app.reporting():
            self.work.tune(region=region)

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

    def tune(self, **options: Any) -> None:
        """Change some settings. One drag of a slider is one undo step."""
        self.work.decide(self.work.decisions.tuned(**options), gesture=self.computing.drag)

    def segment(self, view: str | None = None) -> None:
        """Bring the masks up to date, and show them."""
        self.work.with_bands()
        self.set_view(view or self._result_view)
        self.computing.run(even_a_flood=True)

    # Notices

    def topic(self, name: str) -> str:
        """Return the topic for a notice that is withdrawn when the user leaves this fragment."""
        self._topics.add(name)
        return name

    def withdraw_notices(self) -> None:
        for topic in self._topics:
            self.app.withdraw(topic)

    def say_why_verified_stays(self) -> None:
        advice = "To let them go back, choose Corrections, Unverify what is in view."
        self.app.tell(f"Verified pixels stay as they were checked. {advice}")

    def _say_that_ink_stays(self, paint_it: Callable[[], None]) -> None:
        told = "Verified ink was left as it is. To change it, start the stroke on that ink."
        self.app.tell(told, self.topic("spared"), Offer("Paint over it too", paint_it))

    # What is on show

    def set_view(self, view: str) -> None:
        self.view = view
        self._returns_to_view = False
        if view in ("result", "outline"):
            self._result_view = view
        if self.layers.is_on_show:
            self.layers.show_view(view)
        self.view_changed.emit()
        self.app.announce()

    def show_result(self) -> None:
        """Show the result filled or as outlines, whichever the user had last."""
        self.set_view(self._result_view)

    def begin_drag(self) -> None:
        """Note that a slider is held. The thresholds show until the result has caught up."""
        self.catch_up()
        self._returns_to_view = True
        self.computing.begin_drag()

    def _on_settled(self, stage: Stage) -> None:
        self.store.save_newer_masks()
        self._expect_corrections()
        if self._returns_to_view:
            self.set_view(self.view if stage is Stage.FINAL else "thresholds")

    @property
    def is_reviewing(self) -> bool:
        """Whether a view of the review, or a disagreement, is on show."""
        return any(part.holds_the_view for part in self.parts.values())

    def show_scale(self) -> None:
        self.layers.show_scale(None if self.is_reviewing else self.work.state.true_ppi)  # the bar would cover a corner

    @property
    def relative_scale(self) -> float:
        """Return the scale that sizes on screen go by.

        Very fine writing is not enlarged all the way, or views would be too many.
        """
        return max(self.work.relative_scale, _LEAST_SCALE)

    # The tool in hand

    @property
    def tool(self) -> Tool | None:
        """Return the tool in hand; None if the user has chosen a layer or a mode of napari's that no tool has."""
        armed = self.layers.armed
        if armed is None:
            return None
        for tool in (self.app.tool, *self.app.actions):
            if isinstance(tool, Tool) and (tool.layer, tool.mode) == armed[:2]:
                return tool
        return None

    @property
    def uses_class(self) -> bool:
        tool = self.tool
        return tool is not None and tool.uses_class

    def choose(self, tool: Tool) -> None:
        """Do what a tool's button or key does. A passing tool that is in hand is put away."""
        if tool.is_passing and self.tool is tool:
            self.put_tool_away()
        else:
            self.take(tool)

    def take(self, tool: Tool) -> None:
        self.app.tool = tool
        self.set_view(tool.view or self._result_view)
        self.arm_tool()
        for name in ("hover", "ruler"):
            self.layers.mark(name, [])
        if tool.is_passing:
            self.app.tell(tool.hint)
        for handler in (tool.on_take, tool.on_hover):
            if handler:
                handler(self)

    def put_tool_away(self) -> None:
        tool = self.app.tool
        self.take(LOOK)
        if tool.on_put_away:
            tool.on_put_away(self)

    def arm_tool(self) -> None:
        tool = self.app.tool
        label = self.app.label if tool.layer == "result" else PAINTED
        self.layers.arm(tool.layer, tool.mode, label, tool.is_snapping)
        self._expect_corrections()
        self.tool_changed.emit()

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

    def piece_in_view(self) -> Piece | None:
        """Return the piece that is nearest to the middle of the screen."""
        row, column = self.layers.view.middle()
        return self.work.pieces().at(row, column, max(self.work.state.shape))

    def _find_pieces(self) -> None:
        state = self.work.state
        cache = self.work.piece_cache
        if Stage.FINAL in state.out_of_date or self.work.history.in_stroke:
            return
        if cache.is_current(state):
            self._pieces.forget()
            self.draw_numbers()
        else:
            key = cache.key_of(state)
            self._pieces.ask(key, lambda _: state.pieces(), partial(self._keep_pieces, key))

    def _keep_pieces(self, key: PiecesKey, pieces: Pieces) -> None:
        self.work.piece_cache.keep(key, pieces)
        self.draw_numbers()

    def show_numbers(self, are_shown: bool) -> None:
        self.app.shows_numbers = are_shown
        self.draw_numbers()

    def draw_numbers(self) -> None:
        self.layers.write({str(piece.number): piece.summit for piece in self.pieces if self.app.shows_numbers})
        self.app.announce()
