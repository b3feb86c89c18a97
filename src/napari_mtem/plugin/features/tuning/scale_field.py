"""The picture's true scale, on the Tune tab."""

from magicgui.widgets import Container

from napari_mtem.plugin.features.tuning import scale
from napari_mtem.plugin.session.number_box import ScaleBox
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.setting_controls import SettingsSection
from napari_mtem.plugin.session.widgets import text
from napari_mtem.plugin.session.workspace import Workspace


class ScaleField(SettingsSection):
    def __init__(self, workspace: Workspace, form: Container) -> None:
        super().__init__(workspace, form)
        self.ppi = ScaleBox(self.refuse)
        control = self.control("ppi", lambda ppi: scale.type_scale(workspace.session, ppi or None), self.ppi)
        self.origin = text()
        self.native.layout().setSpacing(0)
        self.add(text(control.label, wrap=False), control, self.button_for(scale.SET_SCALE))
        self.add(self.origin)

    def show_session(self, session: Session) -> None:
        known = session.work.state.scale
        self.ppi.show_value(known.ppi if known else 0)
        self.origin.setText(f"From {known.origin}" if known else "No size is given in millimetres")
