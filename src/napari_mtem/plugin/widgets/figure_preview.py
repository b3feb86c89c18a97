"""A window with the figure's options, which shows the figure as it will be written."""

from collections.abc import Callable

import cv2
import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialog, QFormLayout, QHBoxLayout, QLabel, QLineEdit, QSizePolicy, QWidget

from napari_mtem.annotation.exporting import exported
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.figure_options import figure_options
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.exported import ChosenPieces
from napari_mtem.plugin.actions import exchanging
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.state.session import Session
from napari_mtem.plugin.state.workspace import Workspace
from napari_mtem.plugin.widgets.section import Section, pixmap_of, text

_CHOICES = {
    "size": ("Size", {"true": "True size", "double": "Twice true size", "column": "A column, 85 mm"}),
    "beside": (
        "Beside it",
        {
            "nothing": "Nothing",
            "facsimile": "The facsimile",
            "transcription": "The transcription",
            "matches": "The matched pictures",
        },
    ),
    "file_type": ("File", {"png": "PNG", "tiff": "TIFF", "pdf": "PDF"}),
}


class FigurePreview(Section):
    def __init__(self, workspace: Workspace, chosen: Callable[[], ChosenPieces]) -> None:
        super().__init__(workspace)
        self._chosen = chosen
        self._drawn: object = None
        self.pixels: Array | None = None
        form = QFormLayout(options := QWidget())
        form.setContentsMargins(0, 0, 0, 0)
        self.combos = {}
        for name, (title, choices) in _CHOICES.items():
            self.combos[name] = self.combo("", lambda _: self._take_options(), choices.values())
            form.addRow(title, self.combos[name])
        self.words = {"caption": QLineEdit(), "credit": QLineEdit()}
        for name, field in self.words.items():
            field.setMaxLength(2000)
            field.textChanged.connect(self.action(lambda _: self._take_options()))
            form.addRow(name.capitalize(), field)
        self.ticks = {
            "line_numbers": self.tick("Line numbers", "", lambda _: self._take_options()),
            "white_ground": self.tick(
                "White ground", "Make all but the fragment white.", lambda _: self._take_options()
            ),
        }
        self.about, self.picture = text(), QLabel()
        for widgets in ((options,), self.ticks.values(), (self.about,)):
            self.add(*widgets)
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
        self.app.runner.cancel("figure")
        self.dialog.deleteLater()

    def _take_options(self) -> None:
        fields = {name: list(_CHOICES[name][1])[combo.currentIndex()] for name, combo in self.combos.items()}
        fields |= {name: field.text() for name, field in self.words.items()}
        self.app.figure = figure_options(fields | {name: tick.value for name, tick in self.ticks.items()})

    def _write(self) -> None:
        self.dialog.hide()  # or it would cover the panel's answer, and the ruler if the scale must be set
        exchanging.export_masks(self.workspace.session, ["figure"], self._chosen())

    def show_session(self, session: Session) -> None:
        state, options, cache = session.work.state, self.app.figure, session.work.letter_cache
        for name, combo in self.combos.items():
            combo.setCurrentIndex(list(_CHOICES[name][1]).index(getattr(options, name)))
        for name, tick in self.ticks.items():
            tick.value = getattr(options, name)
        for name, field in self.words.items():
            if field.text() != getattr(options, name):
                field.setText(getattr(options, name))
        self.combos["size"].setEnabled(state.true_ppi is not None)
        chosen = self._chosen()
        drawn = id(state.computed), state.recipe, state.others, state.name, options, chosen
        if not self.dialog.isVisible() or drawn == self._drawn or Stage.FINAL in state.out_of_date:
            return
        self._drawn = drawn
        self.about.setText("Drawing it…")

        def draw(job: Job) -> tuple[Array, int] | MtemError:
            from napari_mtem.io.exports.figure import figure_pixels  # matplotlib is slow to import

            cache.reader(state, job)
            try:
                return figure_pixels(exported(state, chosen, cache, session.underlay.opened)._replace(figure=options))
            except MtemError as error:
                return error

        self.app.runner.submit("figure", "", draw, self._show_figure)

    def _show_figure(self, outcome: tuple[Array, int] | MtemError) -> None:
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
