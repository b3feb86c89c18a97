"""A window with the figure's options, which shows the figure as it will be written."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

import cv2
import numpy as np
from magicgui.widgets import CheckBox
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QDialog, QFormLayout, QHBoxLayout, QLabel, QLineEdit, QSizePolicy, QWidget

from napari_mtem.annotation.exporting import Export
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.figure_options import LONGEST_WORDS, FigureOptions
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.exported import ChosenPieces
from napari_mtem.io.exports.request import ExportRequest
from napari_mtem.plugin.features.exporting import exchanging
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import pixmap_of, text
from napari_mtem.plugin.session.workspace import Workspace

_WORDS = ("caption", "credit")  # they are the work's own, and the other options are the window's


class FigurePreview(Section):
    def __init__(self, workspace: Workspace, chosen: Callable[[], ChosenPieces]) -> None:
        super().__init__(workspace)
        self._chosen = chosen
        self._drawing: Derived[tuple[Array, int] | MtemError] = Derived(
            self.app.runner, title="Drawing the figure", stays_cancelled=True
        )
        self.pixels: Array | None = None
        form = QFormLayout(options := QWidget())
        form.setContentsMargins(0, 0, 0, 0)
        self.combos: dict[str, QComboBox] = {}
        self.words: dict[str, QLineEdit] = {}
        self.ticks: dict[str, CheckBox] = {}
        self._typing = object()
        for option in fields(FigureOptions):
            title, about, choices = (option.metadata[key] for key in ("title", "about", "choices"))
            if choices:
                combo = self.combo(about, partial(self._choose, option.name), choices.values())
                for index, choice in enumerate(choices):
                    combo.setItemData(index, choice)
                self.combos[option.name] = combo
                form.addRow(title, combo)
            elif option.name in _WORDS:
                field = self.words[option.name] = QLineEdit()
                field.setMaxLength(LONGEST_WORDS)
                field.textChanged.connect(self.action(partial(self._type, option.name)))
                form.addRow(title, field)
            else:
                self.ticks[option.name] = self.tick(title, about, partial(self._set_option, option.name))
        self.about = text()
        self.picture = QLabel()
        for widget in (options, *self.ticks.values(), self.about):
            self.add(widget)
        self.native.layout().addStretch(1)
        write = self.button("Write it…", "Choose a folder.", self._write)
        write.native.setAutoDefault(False)  # Enter in a field must not press it
        self.add(write)
        self.native.setFixedWidth(270)
        self.picture.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.picture.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.dialog = QDialog(self.app.canvas.window)
        self.dialog.setWindowTitle("Figure")
        self.dialog.resize(980, 640)
        layout = QHBoxLayout(self.dialog)
        layout.addWidget(self.picture, 1)
        layout.addWidget(self.native)

    def open(self) -> None:
        self.dialog.show()
        self.dialog.raise_()
        self.refresh()

    def stop(self) -> None:
        self._drawing.forget()
        self.dialog.deleteLater()

    def _set_option(self, name: str, value: Any) -> None:
        self.app.figure = replace(self.app.figure, **{name: value})

    def _choose(self, name: str, index: int) -> None:
        self._set_option(name, self.combos[name].itemData(index))

    def _type(self, name: str, words: str) -> None:
        work = self.workspace.session.work
        changes: dict[str, Any] = {name: words.encode(errors="replace").decode()}
        work.decide(replace(work.decisions, **changes), gesture=self._typing)

    def _write(self) -> None:
        self.dialog.hide()  # or it would cover the panel's answer, and the ruler if the scale must be set
        exchanging.export_masks(self.workspace.session, ["figure"], self._chosen())

    def show_session(self, session: Session) -> None:
        """Show the options, and draw the figure again if they or the work have changed."""
        state = session.work.state
        options = self.app.figure
        for name, combo in self.combos.items():
            combo.setCurrentIndex(combo.findData(getattr(options, name)))
        for name, tick in self.ticks.items():
            tick.value = getattr(options, name)
        for name, field in self.words.items():
            if field.text() != getattr(state.decisions, name):
                field.setText(getattr(state.decisions, name))
        self.combos["size"].setEnabled(state.true_ppi is not None)
        chosen = self._chosen()
        if not self.dialog.isVisible() or Stage.FINAL in state.out_of_date:
            return

        def draw(job: Job) -> tuple[Array, int] | MtemError:
            from napari_mtem.io.exports.figure import figure_pixels  # matplotlib is slow to import

            request = ExportRequest.of(["figure"], pieces=chosen, figure=options)
            export = Export(state, request, session.work.saved_at, session.other_pictures)
            try:
                export.check_text()
                return figure_pixels(export.source(job))
            except MtemError as error:
                return error

        if self._drawing.ask((state.masks_key, state.decisions, state.name, options, chosen), draw, self._show_figure):
            self.about.setText("Drawing it…")

    def _show_figure(self, outcome: tuple[Array, int] | MtemError) -> None:
        """Show a figure that has been drawn, or why it could not be."""
        if isinstance(outcome, MtemError):
            self.pixels = None
            self.picture.clear()
            self.about.setText(str(outcome))
            return
        self.pixels, ppi = outcome
        height, width = np.array(self.pixels.shape[:2]) * MM_AN_INCH / ppi
        self.about.setText(f"On the page it is {width:.0f} by {height:.0f} mm, at {ppi} pixels an inch.")
        ratio = self.picture.devicePixelRatioF()
        zoom = ratio * min(self.picture.height() / len(self.pixels), self.picture.width() / self.pixels.shape[1])
        small = cv2.resize(self.pixels, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
        pixmap = pixmap_of(np.atleast_3d(small) * np.ones(3, np.uint8))
        pixmap.setDevicePixelRatio(ratio)
        self.picture.setPixmap(pixmap)
