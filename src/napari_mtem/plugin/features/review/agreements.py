"""The part of the Review tab that compares the result with another labelling."""

from qtpy.QtWidgets import QGridLayout, QWidget

from napari_mtem.core.rendering.colours import ERROR_COLOURS
from napari_mtem.core.values.labelling import KINDS
from napari_mtem.core.values.segmentation import CLASSES
from napari_mtem.plugin.features.review import comparing
from napari_mtem.plugin.features.review.comparison import comparison_of
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import row, text
from napari_mtem.plugin.session.workspace import Workspace

_COLUMNS = ("IoU", "prec.", "recall", "F1", "F1 ±2")
_DIFFERENCES = ("my ink", "their ink", "my skin", "their skin")  # in the order of the colours


class Agreements(Section):
    """How well the two agree, and where they do not."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.title = text(bold=True)
        table = QWidget()
        table.setStyleSheet("QLabel { padding: 0 }")
        grid = QGridLayout(table)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        self.cells = {kind: [text(wrap=False) for _ in _COLUMNS] for kind in KINDS}
        header = [text(title, wrap=False) for title in _COLUMNS]
        header[-1].setToolTip("A pixel counts as agreed if the other's mask comes within two pixels of it.")
        for line, (title, cells) in enumerate([("", header), *self.cells.items()]):
            for column, cell in enumerate((text(title, wrap=False), *cells)):
                grid.addWidget(cell, line, column)
        self.errors = self.layer_tick("errors", "Show where", "Colour what only one of the two has.")
        go_through = self.button("Go through", "Decide each disagreement.", self.on_session(comparing.start))
        end = self.button("End", "Put the other labelling away.", self.on_session(comparing.end))
        keys = [text(kind, wrap=False) for kind in _DIFFERENCES]
        for key, colour in zip(keys, ERROR_COLOURS, strict=True):
            key.setStyleSheet(f"border-left: 6px solid {colour}; padding: 0")
        self._legend = row(*keys)
        for widgets in ((self.title,), (table,), (self.errors, go_through, end), (self._legend,)):
            self.add(*widgets)

    def show_workspace(self) -> None:
        self.native.setVisible(bool(self.workspace.current and comparison_of(self.workspace.current)))

    def show_session(self, session: Session) -> None:
        if (comparison := comparison_of(session)) is None:
            return
        self.title.setText(f"Agreement with {comparison.name}")
        for kind, cells in self.cells.items():
            found = comparison.agreements.get(kind)
            for index, cell in enumerate(cells):
                cell.setText(f"{(*found.scores, found.tolerant_f1)[index]:.3f}" if found else "-")
        self.errors.value = session.layers.masks.is_shown("errors")
        self._legend.setVisible(self.errors.value)


class Deciding(Section):
    """The disagreement on show. It stands in for the review's own controls."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.progress = text(bold=True)
        self.question = text()
        self.question.setMinimumHeight(36)
        self.back = self.button("Back", "Decide the last one again (Shift+Enter).", self.on_session(comparing.go_back))
        self.add(self.progress)
        self.add(self.question)
        self.add(*self.buttons("deciding"), self.back)

    def show_session(self, session: Session) -> None:
        if (comparison := comparison_of(session)) is None or (place := comparison.place) is None:
            return
        decided = len(comparison.verdicts)
        mine, theirs = (CLASSES[label] for label in comparison.usual_classes(session.work.shown, place))
        self.progress.setText(f"Disagreement {decided + 1} of {decided + len(comparison.left)}")
        self.question.setText(f"In the marked place you have {mine}, and {comparison.name} has {theirs}.")
        self.back.enabled = decided > 0
