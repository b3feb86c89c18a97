"""The Segment tab: the two energy-minimization stages, and the region that they work on."""

from napari_mtem.annotation.stage_changes import GIVEN_AND_MADE, StageCounts, stage_counts
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.rendering import colours
from napari_mtem.plugin.features.tuning import tuning
from napari_mtem.plugin.session.number_box import NumberBox
from napari_mtem.plugin.session.section import Section, text
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace

_STAGES = {"stage 1": Stage.CONTOURS, "stage 2": Stage.FINAL}  # by their views
_KEPT_COLOURS = {Stage.CONTOURS: colours.CLEAN_CONTOUR_COLOUR, Stage.FINAL: colours.INK_COLOUR}


class StageReport(Section):
    """The counts and the time of the stage on show, which are the key to its colours too."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.title, self.lines = text(bold=True), [text() for _ in StageCounts._fields]
        self.native.layout().setSpacing(1)
        for line in (self.title, *self.lines):
            self.add(line)
        self._counted: object = None

    def show_session(self, session: Session) -> None:
        state, stage = session.work.state, _STAGES.get(session.view)
        self.native.setVisible(stage is not None and stage not in state.out_of_date)
        if stage is None or stage in state.out_of_date:
            return
        given, made = GIVEN_AND_MADE[stage]
        if (counted := (state.computed[made], state.recipe.corrections[given])) == self._counted:
            return
        self._counted, counts = counted, stage_counts(stage, state)
        seconds = session.work.pipeline.seconds_of(state.recipe, stage) if state.fragment else None
        time = "as it was saved" if seconds is None else f"in {1000 * seconds:.0f} ms"
        self.title.setText(f"Stage {stage.value} made {made}, {time}")
        told = (
            (counts.kept, f"of {given} kept", _KEPT_COLOURS[stage]),
            (counts.dropped, f"of {given} dropped", colours.DROPPED_COLOUR),
            (counts.added, "added", colours.ADDED_COLOUR),
        )
        for line, (count, fate, colour) in zip(self.lines, told, strict=True):
            line.setText(f"{count:,} pixels {fate}")
            line.setStyleSheet(f"border-left: 8px solid {colour}; padding: 0")
            line.setVisible(bool(count) or fate != "added")


class Stages(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.about = text()
        self.add(self.about)
        self.add(
            self.button("Stage 1", "Make M_CC, and show what was kept.", self.on_session(tuning.run_first_stage)),
            self.button("Stage 2", "Make S_I and S_P, and show how.", self.on_session(tuning.segment, "stage 2")),
            self.button("Segment", "Run whatever is out of date (R).", self.on_session(tuning.segment)),
        )
        self.report = StageReport(workspace)
        self.other = self.layer_tick("M_O", "Show other (M_O)", "What is neither parchment, ink nor contour.")
        self.add(self.report)

        self.heading("Options")
        tooltip = "The cost of an outline. Higher gives smoother shapes and drops small ones; the paper uses 1."
        self.smoothness = NumberBox(0, 100, self.refuse)
        self.smoothness.setSingleStep(0.25)
        self.smoothness.setToolTip(tooltip)
        self.smoothness.valueChanged.connect(self.action(lambda value: self.tune(smoothness=value)))
        self.add(text("Smoothness"), self.smoothness)
        self.clean_up = self.tick(
            "Clean up specks", "Remove specks from the result.", lambda on: self.tune(clean_up=on)
        )
        self.skip = self.tick(
            "Skip stage 1",
            "The paper's ablation: use the noisy contours as they are.",
            lambda on: self.tune(clean_contours=not on),
        )
        self.whole_grid = self.tick(
            "Whole-grid solver",
            "The paper method's plain reference solver, which is slow.",
            lambda on: self.tune(solver="whole-grid" if on else "fast"),
        )
        self.add(self.clean_up, self.skip)
        self.add(self.whole_grid, self.other)

        self.heading("Region")
        self.region = text()
        self.add(self.region)
        self.add(
            self.button("Rectangle", "Drag a rectangle around the fragment.", lambda: self._draw("add_rectangle")),
            self.button("Polygon", "Click its corners; double-click to finish.", lambda: self._draw("add_polygon")),
            self.button("Adjust", "Drag the region's corners.", lambda: self._draw("direct")),
        )
        self.add(
            self.button(
                "Find the fragment",
                "Leave out the colour bar, ruler and label.",
                self.on_session(tuning.find_fragment),
            ),
            self.button("Whole frame", "Leave nothing out.", self.on_session(tuning.use_whole_frame)),
        )

    def _draw(self, mode: str) -> None:
        session = self.workspace.session
        session.layers.region.start_drawing(mode, session.work.region)

    def show_session(self, session: Session) -> None:
        settings = session.work.settings
        self.about.setText(session.work.method.about_stages)
        self.smoothness.show_value(settings.smoothness)
        self.clean_up.value = settings.clean_up
        self.skip.value, self.whole_grid.value = not settings.clean_contours, settings.solver == "whole-grid"
        self.whole_grid.enabled = session.work.method.has_slow_cut
        self.other.value = session.layers.masks.is_shown("M_O")
        self.report.refresh()
        self.region.setText(
            "Only what lies inside the region is segmented. Adjust shows it."
            if session.work.region
            else "The whole frame is segmented. Draw a region to leave out a colour bar, ruler or label."
        )
