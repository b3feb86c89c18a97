"""The sliders of the paper method and of the adaptive one."""

from typing import Any

from magicgui.widgets import Container
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSlider
from scipy.special import expit, logit

from napari_mtem.core.methods.belief import contour_band
from napari_mtem.core.rendering import colours
from napari_mtem.core.values.profile import REGIONS
from napari_mtem.core.values.settings import MAX_THICKNESS, Interval
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.setting_controls import SettingsSection
from napari_mtem.plugin.session.widgets import text
from napari_mtem.plugin.session.workspace import Workspace

COLOURS = {
    "parchment": colours.PARCHMENT_COLOUR,
    "ink": colours.INK_COLOUR,
    "contour": colours.CONTOUR_COLOUR,
}


class TitledSlider:
    """A setting's slider with its title, its value, and a line on what that value gives."""

    def __init__(self, section: SettingsSection, setting: str, colour: str, **with_each_change: Any) -> None:
        def tune(value: float) -> None:
            step = self.control.step
            section.tune(**{setting: round(round(value / step) * step, 2)}, **with_each_change)

        self.control = section.control(setting, tune)
        self.handle: QSlider = self.control.native.findChild(QSlider)
        self.handle.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.value = text(wrap=False)
        self.meaning = text()
        name = text(self.control.label)
        name.setStyleSheet(f"font-weight: bold; border-left: 8px solid {colour}; padding-left: 2px")
        name.setToolTip(self.control.tooltip)
        section.native.layout().setSpacing(0)
        section.native.layout().addSpacing(8)
        section.add(name, self.value)
        section.add(self.control)
        section.add(self.meaning)
        workspace = section.workspace
        self.handle.sliderPressed.connect(section.action(lambda: workspace.session.begin_drag()))
        self.handle.sliderReleased.connect(workspace.end_drag)

    def show(self, value: float, travel: tuple[float, float], caption: str, meaning: str) -> None:
        if not self.handle.isSliderDown():
            self.control.range = (travel[0], travel[1] if travel[1] > travel[0] else travel[0] + 1e-3)
            self.control.value = value
        self.control.enabled = travel[1] > travel[0]
        self.value.setText(caption)
        self.meaning.setText(meaning)
        self.meaning.setVisible(bool(meaning))


def _span(interval: Interval) -> str:
    return f"{interval[0]:.4g} to {interval[1]:.4g}"


class Percentiles(SettingsSection):
    def __init__(self, workspace: Workspace, form: Container) -> None:
        super().__init__(workspace, form)
        self.add(text("I1 is a pixel's value in the first band. D is how much brighter it is in the last."))
        self.sliders = {
            region: TitledSlider(self, f"{region}_percentile", COLOURS[region], limits=None) for region in REGIONS
        }
        self.thickness = TitledSlider(self, "contour_thickness", COLOURS["contour"], limits=None)
        self.linked = self.control("linked", lambda is_linked: self.tune(linked=is_linked, limits=None))
        self.add(self.linked)

    def show_session(self, session: Session) -> None:
        """Show each percentile, with the limits that it gives."""
        settings = session.work.settings
        profile = session.work.profile
        limits = profile.limits(settings)
        lowest, highest = (profile.parchment_percentile_for(v / settings.exposure) for v in limits.contour_difference)
        reach = "" if settings.linked else f"; finds ink from {lowest:.1f} to {highest:.1f} %"
        meanings = {
            "parchment": f"D above {limits.parchment_difference:.4g}{reach}",
            "ink": f"D {_span(limits.ink_difference)}, I1 {_span(limits.ink_first)}",
            "contour": f"D {_span(limits.contour_difference)}, I1 {_span(limits.contour_first)}",
        }
        for region, slider in self.sliders.items():
            value = profile.percentile(region, settings)
            start, end = profile.travel(region, settings.contour_thickness)
            caption = "set directly" if settings.limits else f"{value:g} %"
            slider.show(value, (start, end), caption, meanings[region])
        self.thickness.show(settings.contour_thickness, (1, MAX_THICKNESS), f"{settings.contour_thickness} px", "")
        self.linked.value = settings.linked


class Sensitivities(SettingsSection):
    def __init__(self, workspace: Workspace, form: Container) -> None:
        super().__init__(workspace, form)
        self.sliders = {region: TitledSlider(self, f"{region}_sensitivity", COLOURS[region]) for region in REGIONS}

    def show_session(self, session: Session) -> None:
        settings = session.work.settings
        level = -logit(settings.ink_sensitivity / 100)
        band = contour_band(settings)
        meanings = {
            "parchment": f"Where it is over {100 - settings.parchment_sensitivity:g} % likely",
            "ink": f"Where it is over {100 - settings.ink_sensitivity:g} % likely",
            "contour": f"Where ink is {100 * expit(level - band):.0f} to {100 * expit(level + band):.0f} % likely",
        }
        for region, slider in self.sliders.items():
            value = getattr(settings, f"{region}_sensitivity")
            slider.show(value, (1, 99), f"sensitivity {value:g}", meanings[region])
