"""The widget that lays another photograph of the fragment under this one."""

from functools import partial

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QListWidget, QListWidgetItem, QSlider

from napari_mtem.core.matching.differences import KINDS
from napari_mtem.core.matching.other_picture import OtherPicture
from napari_mtem.core.rendering.colours import DIFFERENCE_COLOURS
from napari_mtem.plugin.features.photographs import matching
from napari_mtem.plugin.features.photographs.underlay import NOT_COUNTED, Underlay
from napari_mtem.plugin.jobs.long_runs import PlateHit
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import row, show_items, text
from napari_mtem.plugin.session.workspace import Workspace

_NONE_YET = "Choose an old plate, the verso or any other photograph of this fragment, to lay it under your masks."
_HOW = {
    "writing": "matched by its writing",
    "outline": "matched by its outline",
    "points": "fitted through your points",
    "hand": "laid by hand",
}


def _about(other: OtherPicture, session: Session) -> str:
    how = _HOW[other.found_by]
    told = [f"It is mirrored, and {how}." if other.alignment.is_mirrored else f"It is {how}."]
    theirs = Underlay.of(session).theirs
    if other.found_by == "hand" and theirs:
        is_true = theirs.true_ppi and session.work.state.true_ppi
        told.append("Both are at true scale." if is_true else "One has no scale, so their sizes are only guessed.")
    if not other.is_sure:
        told.append("The match is only a possible one: check it.")
    return " ".join(told)


class _WithOther(Section):
    """The controls that need another picture."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        on = self.on_session
        self.pictures = self.combo("The pictures that are matched with this one.", on(matching.switch_to))
        self.about = text()
        tooltip = "This picture has no scale of its own. The other has."
        self.take_scale = self.button("Take the scale from it", tooltip, on(matching.take_scale))
        self.fade = QSlider(Qt.Orientation.Horizontal)
        self.fade.setRange(0, 100)
        self.fade.setToolTip("Fade from this picture to the other.")
        self.fade.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.fade.valueChanged.connect(self.action(lambda value: matching.set_fade(workspace.session, value / 100)))
        self.beside = self.tick("Side by side", "The two move and zoom together.", on(matching.set_beside))
        tooltip = "What only the other picture has counts as lost, and what only this one has as gained."
        self.differences = self.tick("Show what is lost or gained", tooltip, on(matching.show_differences))
        self.areas = {kind: text() for kind in (*KINDS, NOT_COUNTED)}
        for label, colour in zip(self.areas.values(), DIFFERENCE_COLOURS, strict=True):
            label.setStyleSheet(f"border-left: 6px solid {colour}; padding: 0")
        chooser = row(self.pictures, self.menu("Mend the fit"))
        chooser.layout().setStretch(0, 2)
        self.add(chooser)
        self.add(self.about)
        self.add(text("This", wrap=False), self.fade, text("Other", wrap=False))
        self.add(self.button_for(matching.FLIP), self.beside)
        self.native.layout().addSpacing(6)
        for widget in (self.differences, *self.areas.values()):
            self.add(widget)
        self.add(self.take_scale)

    def show_session(self, session: Session) -> None:
        """Show how the chosen picture lies, and what is lost or gained."""
        underlay = Underlay.of(session)
        others = session.work.decisions.others
        if (other := underlay.other) is None:
            return
        show_items(self.pictures, [each.name for each in others], others.index(other))
        self.about.setText(_about(other, session))
        self.take_scale.native.setVisible(matching.can_take_scale(session))
        if not self.fade.isSliderDown():
            self.fade.setValue(round(100 * underlay.layers.fade))
        self.beside.value = underlay.layers.is_beside
        self.differences.value = underlay.shows_differences
        for kind, label in self.areas.items():
            label.setVisible(kind in underlay.areas)
            label.setText(f"{kind}: {underlay.areas.get(kind)}")


class OtherPhotographs(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        on = self.on_session
        self.verso = self.button("Its other side", "", partial(matching.match_other_side, workspace))
        self.add(
            self.button("Choose one…", "A picture, or saved work.", on(matching.choose_file)),
            self.verso,
            self.button("Find on plates…", "Search a folder of plates for it.", on(matching.find_among_plates)),
        )
        self.hint = text(_NONE_YET)
        self.comparing = _WithOther(workspace)
        self.hits = QListWidget()
        self.hits.setMinimumHeight(60)
        self.hits.itemClicked.connect(self.action(self._choose_hit))
        self._listed: list[PlateHit] = []
        for widget in (self.hint, self.comparing, self.hits):
            self.add(widget)

    def _choose_hit(self, item: QListWidgetItem) -> None:
        matching.match_with(self.workspace.session, self._listed[self.hits.row(item)].path)

    def show_workspace(self) -> None:
        session = self.workspace.current
        has_other = bool(session and Underlay.of(session).other)
        hits = Underlay.of(session).hits if session else []
        self.verso.native.setVisible(bool(session and matching.other_side(self.workspace, session)))
        self.hint.setVisible(not has_other)
        self.comparing.native.setVisible(has_other)
        self.comparing.refresh()
        if hits != self._listed:
            self._listed = hits
            self.hits.clear()
            self.hits.addItems([f"{hit.kind.capitalize()}: {hit.name}" for hit in hits])
        self.hits.setVisible(bool(hits))
