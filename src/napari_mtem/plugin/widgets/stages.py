"""The Segment tab: the two energy-minimization stages, and the region that they work on."""

from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.plugin.actions import tuning
from napari_mtem.plugin.state.session import Session
from napari_mtem.plugin.state.workspace import Workspace
from napari_mtem.plugin.widgets.number_box import NumberBox
from napari_mtem.plugin.widgets.section import Section, text


class Stages(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.about = text()
        self.add(self.about)
        self.first = self.button("Stage 1", "Run as far as M_CC, and show it.", self._run_first)
        self.second = self.button(
            "Stage 2", "Make S_I and S_P, and show them.", self.on_session(tuning.segment, "final")
        )
        self.both = self.button("Segment", "Run whatever is out of date (R).", self.on_session(tuning.segment))
        self.add(self.first, self.second, self.both)
        self.other = self.layer_tick("M_O", "Show other (M_O)", "What is neither parchment, ink nor contour.")
        self.contours = self.layer_tick("M_CC", "Show M_CC", "The contours that stage 1 keeps.")
        self.add(self.other, self.contours)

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
            "Whole-grid solver (slow)",
            "The paper method's plain reference solver.",
            lambda on: self.tune(solver="whole-grid" if on else "fast"),
        )
        self.add(self.clean_up, self.skip)
        self.add(self.whole_grid)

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
            self.button("Whole frame", "Leave nothing out.", lambda: self.tune(region=(), locate=False)),
        )

    def _run_first(self) -> None:
        self.workspace.session.layers.masks.set_shown("M_CC", True)
        self.workspace.session.computing.run(Stage.CONTOURS)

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
        self.other.value, self.contours.value = map(session.layers.masks.is_shown, ("M_O", "M_CC"))
        self.region.setText(
            "Only what lies inside the yellow outline is segmented."
            if session.work.region
            else "The whole frame is segmented. Draw a region to leave out a colour bar, ruler or label."
        )
