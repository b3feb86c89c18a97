"""The spectra of marked materials, and of the pixel under the cursor."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qtpy.QtCore import QTimer

from napari_mtem.core.editing.corrections import MATERIALS, SAMPLES
from napari_mtem.core.editing.spectra import Spectrum, best_pair, measure_spectra
from napari_mtem.core.rendering.colours import MATERIAL_COLOURS
from napari_mtem.core.values.arrays import Array, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.same import Same
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.exports.writing import Destination
from napari_mtem.io.files import as_csv
from napari_mtem.io.names import file_stem
from napari_mtem.plugin.features.review import correcting
from napari_mtem.plugin.features.tuning import tuning
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import Choice, text
from napari_mtem.plugin.session.workspace import Workspace

_MARKERS = "osD^vx"  # so that colour is not the only cue
_CURSOR_MS = 80


def _plot(figure: Figure, fragment: Fragment, spectra: list[Spectrum], ink: str) -> Any:
    """Plot each material's mean and spread across the bands, and return the axes."""
    figure.clear()
    axes = figure.subplots()
    places = [band.wavelength or band.number for band in fragment.bands]
    for spectrum in spectra:
        index = MATERIALS.index(spectrum.material)
        colour = MATERIAL_COLOURS[index]
        mean = spectrum.mean
        spread = spectrum.spread
        axes.plot(places, mean, marker=_MARKERS[index], markersize=4, color=colour, label=spectrum.material)
        axes.fill_between(places, mean - spread, mean + spread, color=colour, alpha=0.2, linewidth=0)
    axes.set_facecolor("none")
    axes.set_xlabel("wavelength (nm)" if fragment.bands[0].wavelength else "band", color=ink, fontsize=9)
    axes.set_ylabel("raw value", color=ink, fontsize=9)
    axes.tick_params(colors=ink, labelsize=8)
    axes.spines[:].set_color(ink)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _legend(figure: Figure, ink: str) -> None:
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8, labelcolor=ink)


class Spectra(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.add(text("Choose a material, then draw strokes or click points on it."))
        options = [(name, (name.capitalize(), f"Mark {name}.")) for name in MATERIALS]
        self.materials = [
            Choice(dict(part), self.action(self.on_session(correcting.mark_material)))
            for part in (options[:3], options[3:])
        ]
        self._figure = Figure((3.2, 2.6), layout="constrained")
        self._canvas = FigureCanvasQTAgg(self._figure)
        self._canvas.setMinimumHeight(230)
        self.suggestion = text()
        self.use = self.button("Use these bands", "Make them the first and the last band.", self._use_pair)
        self.export = self.button("Export…", "Write the plot as PNG, and its numbers as CSV beside it.", self._export)
        for widget in (*self.materials, self._canvas, self.suggestion):
            self.add(widget)
        self.add(self.use, self.export)

        self.spectra: list[Spectrum] = []
        self.cursor_line: Any = None
        self._pair: tuple[int, int, float] | None = None
        self._fragment: Fragment | None = None
        self._images: list[Array] = []
        self._measuring: Derived[Any] = Derived(self.app.runner, title="Measuring spectra")
        self._pixel: tuple[int, int] | None = None
        self._following = QTimer(self.native)
        self._following.timeout.connect(self._follow_cursor)
        self._following.start(_CURSOR_MS)

    def stop(self) -> None:
        self._following.stop()
        self._measuring.forget()
        self._images = []

    def show_session(self, session: Session) -> None:
        """Measure the spectra again if the marks have changed."""
        work = session.work
        armed = session.layers.armed
        for choice in self.materials:
            choice.show_value(dict(enumerate(MATERIALS, 1)).get(armed[2]) if armed and armed[0] == SAMPLES else None)
        fragment = work.fragment
        samples = work.corrections[SAMPLES]
        wanted = Same(work), fragment is None, samples, self.app.canvas.theme_colours
        if fragment is not None and not work.history.in_stroke:
            known = self._images if fragment is self._fragment else []

            def measure(_: Any) -> Any:
                images = known or [fragment.read(index) for index in range(len(fragment.bands))]
                spectra = measure_spectra(images, samples.read(whole(fragment.picture.shape)))
                return fragment, images, spectra, best_pair(spectra)

            self._measuring.ask(wanted, measure, self._show_spectra)
        self.use.enabled = bool(self._pair and fragment and self._pair[:2] != fragment.pair)
        self.export.enabled = bool(self.spectra)

    def _show_spectra(self, measured: Any) -> None:
        """Plot what has been measured, and name the best pair of bands."""
        fragment, self._images, self.spectra, self._pair = measured
        self._fragment = fragment
        ink, paper = self.app.canvas.theme_colours
        self._figure.set_facecolor(paper)
        axes = _plot(self._figure, fragment, self.spectra, ink)
        places = [band.wavelength or band.number for band in fragment.bands]
        (self.cursor_line,) = axes.plot(places, np.full(len(places), np.nan), "--", color=ink, label="cursor")
        axes.set(
            xlim=(min(places), max(places)),
            ylim=(0, 1.15 * np.nanpercentile(fragment.picture.sample[-1], 99.9) or 1),
        )
        _legend(self._figure, ink)
        self._canvas.draw()
        if self._pair is None:
            self.suggestion.setText("Mark two or more materials to be told the best pair of bands.")
        else:
            first, last = (fragment.bands[index].label for index in self._pair[:2])
            self.suggestion.setText(f"{first} and {last} separate best: by {self._pair[2]:.1f} standard deviations.")

    def _follow_cursor(self) -> None:
        session = self.workspace.current
        pixel = session.layers.view.under_cursor() if session and session.work.fragment is self._fragment else None
        if self._images and pixel != self._pixel:
            self._pixel = pixel
            self.cursor_line.set_ydata([float(image[pixel]) if pixel else np.nan for image in self._images])
            self._canvas.draw()

    def _use_pair(self) -> None:
        if self._pair is not None:
            tuning.use_pair(self.workspace.session, *self._pair[:2])

    def _export(self) -> None:
        """Write the plot as a PNG, and its numbers as a table beside it."""
        fragment = self._fragment
        window = self.app.canvas.window
        if fragment is None or not self.spectra:
            raise MtemError("Mark at least one material first.")
        start = (fragment.folder or Path.home()) / f"{file_stem(fragment.name)}_spectra.png"
        path = dialogs.file_to_save(window, "Export the spectra", start, "PNG picture (*.png)")
        if path is None:
            return
        table = path.with_suffix(".csv")
        if table.exists() and not dialogs.ask(window, f"{table} exists.", ["Replace it"]):
            return
        figure = Figure((6, 4), layout="constrained")
        picture = io.BytesIO()
        _plot(figure, fragment, self.spectra, "black")
        _legend(figure, "black")
        figure.savefig(picture, format="png", dpi=200)
        rows = (
            [
                s.material,
                band.number,
                band.wavelength,
                float(f"{mean:.6g}"),
                float(f"{spread:.6g}"),
                s.values.shape[1],
            ]
            for s in self.spectra
            for band, mean, spread in zip(fragment.bands, s.mean, s.spread, strict=True)
        )
        header = ["material", "band", "wavelength_nm", "mean", "standard_deviation", "pixels"]
        files = {path: picture.getvalue(), table: as_csv(header, rows)}
        outcome = Destination(path.parent, path.name, "anything").write({"spectra": files})
        self.app.tell(" ".join([f"Wrote {path} and {table.name}", *outcome.notes]))
