"""The Segment tab: the two energy-minimization stages, and the region that they work on."""

from functools import partial

from magicgui.widgets import Container

from napari_mtem.annotation.stage_changes import GIVEN_AND_MADE, StageCounts, stage_counts
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.rendering import colours
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.setting_controls import SettingsSection
from napari_mtem.plugin.session.widgets import row, text
from napari_mtem.plugin.session.workspace import Workspace

_STAGES = {"stage 1": Stage.CONTOURS, "stage 2": Stage.FINAL}  # by their views
_KEPT_COLOURS = {Stage.CONTOURS: colours.CLEAN_CONTOUR_COLOUR, Stage.FINAL: colours.INK_COLOUR}


class StageReport(Section):
    """The counts and the time of the stage on show, which are the key to its colours too."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.title = text(bold=True)
        self.lines = [text() for _ in StageCounts._fields]
        self.native.layout().setSpacing(1)
        for line in (self.title, *self.lines):
            self.add(line)
        self._counting: Derived[StageCounts] = Derived(self.app.runner)

    def stop(self) -> None:
        self._counting.forget()

    def show_session(self, session: Session) -> None:
        """Count what the stage on show has kept, dropped and added."""
        state = session.work.state
        stage = _STAGES.get(session.view)
        self.native.setVisible(stage is not None and stage not in state.out_of_date)
        if stage is None or stage in state.out_of_date:
            return
        given, made = GIVEN_AND_MADE[stage]
        seconds = session.work.pipeline.seconds_of(state.recipe, stage) if state.fragment else None
        key = state.computed[made], state.recipe.corrections[given]
        self._counting.ask(key, lambda _: stage_counts(stage, state), partial(self._show_counts, stage, seconds))

    def _show_counts(self, stage: Stage, seconds: float | None, counts: StageCounts) -> None:
        given, made = GIVEN_AND_MADE[stage]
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


class StagesTab(SettingsSection):
    def __init__(self, workspace: Workspace, form: Container) -> None:
        super().__init__(workspace, form)
        self.about = text()
        self.report = StageReport(workspace)
        self.add(self.about)
        self.add(*self.buttons("stages"))
        self.add(self.report)

        self.heading("Options")
        self.controls = {name: self.control(name) for name in ("smoothness", "clean_contours", "clean_up", "solver")}
        self.smoothness = self.controls["smoothness"].box
        self.other = self.layer_tick("M_O", "Show other (M_O)", "What is neither parchment, ink nor contour.")
        self._solver = row(text(self.controls["solver"].label), self.controls["solver"])
        self.add(text(self.controls["smoothness"].label), self.controls["smoothness"])
        self.add(self.controls["clean_contours"], self.controls["clean_up"])
        self.add(self.other)
        self.add(self._solver)

        self.region = text()
        self.native.layout().addSpacing(8)
        self.add(self.menu("Region"))
        self.add(self.region)

    def stop(self) -> None:
        self.report.stop()

    def show_session(self, session: Session) -> None:
        """Show the settings of the two stages, and whether there is a region."""
        settings = session.work.settings
        self.about.setText(session.work.method.about_stages)
        self.smoothness.show_value(settings.smoothness)
        for name in ("clean_contours", "clean_up", "solver"):
            self.controls[name].value = getattr(settings, name)
        self._solver.setVisible(session.work.method.has_slow_cut)
        self.other.value = session.layers.masks.is_shown("M_O")
        self.report.refresh()
        self.region.setText(
            "Only what lies inside the region is segmented. Region, Adjust shows it."
            if session.work.region
            else "The whole frame is segmented. Draw a region to leave out a colour bar, ruler or label."
        )
