"""magicgui widgets for the settings, made from their declaration. A script can read and set each by its name."""

from collections.abc import Callable
from functools import cache
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, Container, FloatSlider, Slider
from magicgui.widgets.bases import ValuedContainerWidget

from napari_mtem.core.values.settings import Settings
from napari_mtem.plugin.session.number_box import NumberBox
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.workspace import Workspace


class TypedNumber(ValuedContainerWidget[float]):
    """A `NumberBox` as a magicgui widget."""

    def __init__(self, box: NumberBox, **options: Any) -> None:
        self.box = box
        super().__init__(labels=False, **options)
        self.margins = (0, 0, 0, 0)
        self.native.layout().addWidget(box)
        box.valueChanged.connect(self._on_value_change)

    def get_value(self) -> float:
        return self.box.value()

    def set_value(self, value: float) -> None:
        self.box.setValue(value)


@cache
def _declarations() -> dict[str, dict[str, Any]]:
    """Return each setting's title, description, type, range and choices."""
    declared = Settings.model_json_schema()["properties"]
    return {name: {**own.get("anyOf", [{}])[0], **own} for name, own in declared.items()}


def _widget_for(name: str, box: NumberBox | None, refuse: Callable[[str], None]) -> Any:
    """Return the kind of widget that suits a setting's declaration, or else one around a given box."""
    declared = _declarations()[name]
    options = {"name": name, "label": declared["title"], "tooltip": declared.get("description")}
    if box is not None:
        return TypedNumber(box, **options)
    if "enum" in declared:
        titles = declared.get("titles", declared["enum"])
        return ComboBox(choices=list(zip(titles, declared["enum"], strict=True)), **options)
    if declared["type"] == "boolean":
        tick = CheckBox(**options)
        tick.native.setText(declared["title"])  # magicgui would turn an underscore into a space
        return tick
    least = declared["minimum"]
    most = declared["maximum"]
    if declared["type"] == "integer":
        return Slider(min=least, max=most, readout=False, **options)
    if declared.get("is_typed"):
        box = NumberBox(least, most, refuse)
        box.setSingleStep(declared["step"])
        return TypedNumber(box, **options)
    return FloatSlider(min=least, max=most, step=declared["step"], readout=False, **options)


class SettingsSection(Section):
    """A section with controls for some settings. They belong to the `form`, which is the widget that napari has."""

    def __init__(self, workspace: Workspace, form: Container) -> None:
        super().__init__(workspace)
        self._form = form

    def control(self, name: str, on_value: Callable[[Any], None] | None = None, box: NumberBox | None = None) -> Any:
        """Return a setting's control, which the section must then place. By default a change tunes that setting."""
        widget = _widget_for(name, box, self.refuse)
        self._form.append(widget)
        self._form.native.layout().addSpacing(0)  # magicgui counts on a place in that layout for each child
        act = self.action(on_value or (lambda value: self.tune(**{name: value})))
        widget.changed.connect(lambda value: act(value))
        return widget
