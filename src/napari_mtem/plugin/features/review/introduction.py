"""What the Review tab shows once: what counts as ink, and a field for the user's name."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QGridLayout, QLabel, QLineEdit, QWidget

from napari_mtem.core.rendering.conventions import CAPTIONS, convention_pictures
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.tools import Command
from napari_mtem.plugin.session.widgets import pixmap_of, text
from napari_mtem.plugin.session.workspace import Workspace

_SIDE = 76  # screen pixels
_LONGEST_NAME = 80


class Introduction(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.add(text("Mark only the ink that you can see", bold=True))
        self.examples = QWidget()
        self.examples.setStyleSheet("QLabel { padding: 0 }")
        grid = QGridLayout(self.examples)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        for column, (picture, caption) in enumerate(zip(convention_pictures(), CAPTIONS, strict=True)):
            shown = QLabel()
            shown.setFixedSize(_SIDE, _SIDE)
            shown.setScaledContents(True)
            shown.setPixmap(pixmap_of(picture))
            grid.addWidget(shown, 0, column)
            grid.addWidget(text(caption.replace(": ", ":\n"), wrap=False), 1, column)
        self.name_field = QLineEdit(self.app.user_name)
        self.name_field.setMaxLength(_LONGEST_NAME)
        self.name_field.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.name_field.setPlaceholderText("Your name, if you wish")
        self.name_field.setToolTip("It is saved with what you verify, and goes into a data set's table.")
        self.name_field.returnPressed.connect(self.action(self._close))
        self.add(self.examples)
        self.add(self.name_field, self.button("Got it", "The Corrections menu shows this again.", self._close))

    def _close(self) -> None:
        self.app.is_introducing = False
        self.app.canvas.take_keys()
        self.workspace.set_user_name(self.name_field.text().strip())


def _show(workspace: Workspace) -> None:
    workspace.app.is_introducing = True


SHOW = Command("What counts as ink, and my name…", on_workspace=_show, place="Corrections", starts_group=True)
