"""The picture's true scale, on the Tune tab."""

from napari_mtem.plugin.features.review import pieces
from napari_mtem.plugin.features.tuning import scale
from napari_mtem.plugin.session.number_box import ScaleBox
from napari_mtem.plugin.session.section import Section, text
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace


class ScaleField(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.ppi = ScaleBox(self.refuse)
        self.ppi.setToolTip(
            "The picture's true scale, for sizes in millimetres. The network reads at a number that you type.\n"
            "Empty the field to go by the picture's own ruler, or by an IAA frame's usual scale."
        )
        self.ppi.valueChanged.connect(self.action(lambda ppi: scale.type_scale(workspace.session, ppi or None)))
        tooltip = "Drag along the picture's ruler, and type that length. This changes every size in millimetres."
        by_ruler = self.button("Set scale…", tooltip, self.on_session(pieces.take_tool, "measure"))
        self.origin = text()
        self.native.layout().setSpacing(0)
        self.add(text("Pixels an inch", wrap=False), self.ppi, by_ruler)
        self.add(self.origin)

    def show_session(self, session: Session) -> None:
        known = session.work.state.scale
        self.ppi.show_value(known.ppi if known else 0)
        self.origin.setText(f"From {known.origin}" if known else "No size is given in millimetres")
