"""The sliders of the paper method and of the adaptive one."""

from collections.abc import Callable

from magicgui.widgets import FloatSlider
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSlider
from scipy.special import expit, logit

from napari_mtem.core.methods.belief import contour_band
from napari_mtem.core.rendering import colours
from napari_mtem.core.values.profile import REGIONS
from napari_mtem.core.values.settings import MAX_THICKNESS, Interval
from napari_mtem.plugin.session.section import Section, text
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace

TITLES = {"parchment": "Parchment (M_P)", "ink": "Ink (M_I)", "contour": "Ink contour (M_C)"}
COLOURS = {
    "parchment": colours.PARCHMENT_COLOUR,
    "ink": colours.INK_COLOUR,
    "contour": colours.CONTOUR_COLOUR,
}


class Slider:
    """A titled slider with its value, and a line on what that value gives."""

    def __init__(
        self,
        section: Section,
        title: str,
        colour: str,
        tooltip: str,
        step: float,
        on_value: Callable[[float], None],
    ) -> None:
        self.control = FloatSlider(min=0, max=100, step=step, readout=False, tooltip=tooltip)
        self.handle: QSlider = self.control.native.findChild(QSlider)
        self.handle.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.value, self.meaning = text(wrap=False), text()
        name = text(title)
        name.setStyleSheet(f"font-weight: bold; border-left: 8px solid {colour}; padding-left: 2px")
        name.setToolTip(tooltip)
        section.native.layout().setSpacing(0)
        section.native.layout().addSpacing(8)
        section.add(name, self.value)
        section.add(self.control)
        section.add(self.meaning)
        workspace, act = section.workspace, section.action(on_value)
        self.control.changed.connect(lambda value: act(round(round(value / step) * step, 2)))
        self.handle.sliderPressed.connect(section.action(lambda: workspace.session.begin_drag()))
        self.handle.sliderReleased.connect(workspace.end_drag)

    def show(self, value: float, travel: tuple[float, float], caption: str, meaning: str) -> None:
        if not self.handle.isSliderDown():
            self.control.range = (travel[0], max(travel[1], travel[0] + 1e-3))
            self.control.value = value
        self.control.enabled = travel[1] > travel[0]
        self.value.setText(caption)
        self.meaning.setText(meaning)
        self.meaning.setVisible(bool(meaning))


def _span(interval: Interval) -> str:
    return f"{interval[0]:.4g} to {interval[1]:.4g}"


class Percentiles(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        tooltips = {
            "parchment": "Higher: less counts as parchment.\n"
            "Ink is found only while this limit lies inside the contour's interval of D.",
            "ink": "Higher: a narrower range of values counts as ink.",
            "contour": "The rim of a stroke, which tells a letter from a hole. Higher: a narrower range.",
        }
        self.add(text("I1 is a pixel's value in the first band. D is how much brighter it is in the last."))
        self.sliders = {
            region: Slider(
                self,
                TITLES[region],
                COLOURS[region],
                tooltips[region],
                0.05,
                self._setter(f"{region}_percentile"),
            )
            for region in REGIONS
        }
        tooltip = "How thick a rim the contour's limits were measured on. Thicker: a wider range of D."
        self.thickness = Slider(
            self, "Contour thickness", COLOURS["contour"], tooltip, 1, self._setter("contour_thickness")
        )
        tooltip = "The contour's and the ink's intervals of D follow parchment's limit, so that ink is still found."
        self.linked = self.tick("Link the limits", tooltip, lambda on: self.tune(linked=on, limits=None))
        self.add(self.linked)

    def _setter(self, field: str) -> Callable[[float], None]:
        return lambda value: self.tune(limits=None, **{field: value})

    def show_session(self, session: Session) -> None:
        settings, profile = session.work.settings, session.work.profile
        limits = profile.limits(settings)
        lowest, highest = (profile.parchment_percentile_for(v / settings.exposure) for v in limits.contour_difference)
        reach = "" if settings.linked else f"; finds ink from {lowest:.1f} to {highest:.1f} %"
        meanings = {
            "parchment": f"D above {limits.parchment_difference:.4g}{reach}",
            "ink": f"D {_span(limits.ink_difference)}, I1 {_span(limits.ink_first)}",
            "contour": f"D {_span(limits.contour_difference)}, I1 {_span(limits.contour_first)}",
        }
        for region, slider in self.sliders.items():
            value, (start, end) = (
                profile.percentile(region, settings),
                profile.travel(region, settings.contour_thickness),
            )
            caption = "set directly" if settings.limits else f"{value:g} %"
            slider.show(value, (start, end), caption, meanings[region])
        self.thickness.show(settings.contour_thickness, (1, MAX_THICKNESS), f"{settings.contour_thickness} px", "")
        self.linked.value = settings.linked


class Sensitivities(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        tooltips = {
            "parchment": "Higher: more of the doubtful edge and of the dark patches counts as the fragment.",
            "ink": "Higher: fainter ink is found, and more stains with it.",
            "contour": "Higher: a wider rim of doubt, in which a stroke's outline may follow finer detail.",
        }
        self.sliders = {
            region: Slider(self, TITLES[region], COLOURS[region], tooltips[region], 1, self._setter(region))
            for region in REGIONS
        }

    def _setter(self, region: str) -> Callable[[float], None]:
        return lambda value: self.tune(**{f"{region}_sensitivity": value})

    def show_session(self, session: Session) -> None:
        settings = session.work.settings
        level, band = -logit(settings.ink_sensitivity / 100), contour_band(settings)
        meanings = {
            "parchment": f"Where it is over {100 - settings.parchment_sensitivity:g} % likely",
            "ink": f"Where it is over {100 - settings.ink_sensitivity:g} % likely",
            "contour": f"Where ink is {100 * expit(level - band):.0f} to {100 * expit(level + band):.0f} % likely",
        }
        for region, slider in self.sliders.items():
            value = getattr(settings, f"{region}_sensitivity")
            slider.show(value, (1, 99), f"sensitivity {value:g}", meanings[region])
