"""The Export tab, arranged by what the user wants to make."""

import re

from qtpy.QtWidgets import QLineEdit

from napari_mtem.io.exports.exported import ChosenPieces
from napari_mtem.io.exports.formats import FORMATS, PURPOSES
from napari_mtem.plugin.features.exporting import exchanging
from napari_mtem.plugin.features.exporting.figure_preview import FigurePreview
from napari_mtem.plugin.features.exporting.measurements import PieceMeasurements
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.widgets import Choice, row, show_items, text
from napari_mtem.plugin.session.workspace import Workspace


class Exporting(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._purpose = next(iter(PURPOSES))
        self.purposes = Choice({name: (name, "") for name in PURPOSES}, self.action(self._choose_purpose))
        self.format = self.combo("What to write.", lambda _: None)
        self.pieces = QLineEdit()
        self.pieces.setPlaceholderText("All, or numbers such as 3, 7")
        self.pieces.textChanged.connect(self.action(lambda _: None))
        self._which_pieces = row(text("Pieces", wrap=False), self.pieces)
        self.export = self.button("Export…", "Choose a folder to write to.", self._export)
        tooltip = "The masks and bands of all the folder's saved work, in QSD's layout, with a table."
        self._dataset = self.button("Folder as data set…", tooltip, lambda: exchanging.export_dataset(workspace))
        self._look = self.button("Preview the figure…", "With its options.", lambda: self.preview.open())
        self.measurements = PieceMeasurements(workspace, self._chosen)
        self._preview: FigurePreview | None = None
        self.add(text("What do you want to make?", bold=True))
        for widget in (self.purposes, self.format, self._which_pieces):
            self.add(widget)
        self.add(self.export, self._dataset, self._look)
        self.add(self.measurements)

    @property
    def preview(self) -> FigurePreview:
        if self._preview is None:
            self._preview = FigurePreview(self.workspace, self._chosen)
        return self._preview

    def stop(self) -> None:
        self.measurements.stop()
        if self._preview is not None:
            self._preview.stop()

    def _choose_purpose(self, purpose: str) -> None:
        self._purpose = purpose
        self.format.setCurrentIndex(0)
        if self._takes_pieces:
            self.workspace.session.show_numbers(True)

    @property
    def _takes_pieces(self) -> bool:
        session = self.workspace.current
        return bool(session and session.pieces) and any(FORMATS[name].is_of_pieces for name in PURPOSES[self._purpose])

    def _chosen(self) -> ChosenPieces:
        return (self._takes_pieces and [int(each) for each in re.findall(r"\d{1,9}", self.pieces.text())]) or None

    def _export(self) -> None:
        names = list(PURPOSES[self._purpose])
        index = self.format.currentIndex()
        exchanging.export_masks(self.workspace.session, names[index : index + 1] or names, self._chosen())

    def show_workspace(self) -> None:
        titles = [*(FORMATS[name].title for name in PURPOSES[self._purpose]), "All of these"]
        show_items(self.format, titles, max(self.format.currentIndex(), 0))
        self.purposes.show_value(self._purpose)
        self._which_pieces.setVisible(self._takes_pieces)
        self._dataset.native.setVisible(self._purpose == "Ground truth")
        for widget in (self._look, self.measurements):
            widget.native.setVisible(self._purpose == "Figures")
        self.measurements.refresh()
        if self._preview is not None:
            self._preview.refresh()
