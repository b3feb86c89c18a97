"""The choice of what to export of a manuscript."""

from dataclasses import fields
from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QDialog, QFormLayout, QLineEdit, QVBoxLayout, QWidget

from napari_mtem.annotation.manuscript.exporting import FORMATS, export_manuscript
from napari_mtem.annotation.manuscript.fragments import Fragments
from napari_mtem.core.values.figure_options import LONGEST_WORDS, FigureOptions
from napari_mtem.io.exports.request import ExportRequest
from napari_mtem.io.exports.writing import Outcome
from napari_mtem.plugin.features.exporting.exchanging import export_to_folder
from napari_mtem.plugin.features.manuscript.desk import Desk
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.section import Section

_CHOICES = ("size", "file_type")
_WORDS = ("caption", "credit")


class ExportDialog(Section):
    needs_fragment = False

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk.workspace)
        self._desk = desk
        self.formats = {name: self.tick(title, "", lambda _: None) for name, title in FORMATS.items()}
        self.restorations = self.tick("With the restorations", "Draw them on the plate.", lambda _: None)
        for tick in self.formats.values():
            tick.value = True
            self.add(tick)
        self.heading("The plate")
        self.add(self.restorations)
        options = QWidget()
        form = QFormLayout(options)
        form.setContentsMargins(0, 0, 0, 0)
        self._combos = {}
        self.words = {}
        self._typing = object()
        for option in fields(FigureOptions):
            title, about, choices = (option.metadata[key] for key in ("title", "about", "choices"))
            if option.name in _CHOICES:
                self._combos[option.name] = list(choices), self.combo(about, lambda _: None, choices.values())
                form.addRow(title, self._combos[option.name][1])
            elif option.name in _WORDS:
                field = self.words[option.name] = QLineEdit()
                field.setMaxLength(LONGEST_WORDS)
                field.textEdited.connect(self.action(partial(self._type, option.name)))
                form.addRow(title, field)
        self.add(options)
        write = self.button("Write them…", "Choose a folder.", self._write)
        write.native.setAutoDefault(False)  # Enter in a field must not press it
        self.add(write)
        self.dialog = QDialog(self.app.canvas.window)
        self.dialog.setWindowTitle("Export the manuscript")
        self.dialog.setMinimumWidth(420)
        QVBoxLayout(self.dialog).addWidget(self.native)

    def open(self, shows_restorations: bool) -> None:
        self.restorations.value = shows_restorations
        for name, field in self.words.items():
            field.setText(getattr(self._desk.work.layout, name))
        self.dialog.show()
        self.dialog.raise_()

    def stop(self) -> None:
        self.dialog.deleteLater()

    def _type(self, name: str, words: str) -> None:
        work = self._desk.work
        work.decide(work.layout.replace(**{name: words.encode(errors="replace").decode()}), self._typing)

    def _write(self) -> None:
        self.dialog.hide()
        table = self._desk.table
        opened = self._desk.opened()
        figure = {name: choices[combo.currentIndex()] for name, (choices, combo) in self._combos.items()}
        formats = [name for name, tick in self.formats.items() if tick.value]
        request = ExportRequest.of(formats, figure=figure, restorations=self.restorations.value)

        def write(folder: Path, request: ExportRequest, job: Job) -> Outcome:
            return export_manuscript(table, Fragments(opened, job), request, folder, job)

        export_to_folder(self.app, table.layout.siglum or "this manuscript", request, write)
