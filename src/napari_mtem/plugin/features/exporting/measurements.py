"""One piece's measurements, on the Export tab."""

from collections.abc import Callable

from napari_mtem.core.letters.measuring import Measurements, Spread, measure
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.exported import ChosenPieces
from napari_mtem.plugin.features.exporting.feature import RULER
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import text
from napari_mtem.plugin.session.workspace import Workspace


def _in_words(found: Measurements, ppi: float | None) -> str:
    """Return some measurements as lines of text, in millimetres if the scale is known."""
    unit, factor = ("mm", MM_AN_INCH / ppi) if ppi else ("pixels", 1)

    def line(name: str, spread: Spread) -> str:
        deviation = "" if spread.deviation is None else f" ± {spread.deviation * factor:.2f}"
        return f"{name.capitalize()}: {spread.mean * factor:.2f}{deviation} {unit}, from {spread.number}"

    size = f"{found.width * factor:.1f} by {found.height * factor:.1f} {unit}"
    area = f"{found.area * factor**2:,.0f} {'mm²' if ppi else unit}"
    told = [f"{size}; {area}"]
    for number, column in enumerate(found.columns, 1):
        lines = "1 line" if column.lines == 1 else f"{column.lines} lines"
        if len(found.columns) == 1:
            told[0] += f"; {lines}"
        else:
            told.append(f"Column {number}: {lines}")
        told += [line(name, spread) for name, spread in column.spreads.items() if spread]
    return "\n".join(told)


class PieceMeasurements(Section):
    def __init__(self, workspace: Workspace, chosen: Callable[[], ChosenPieces]) -> None:
        super().__init__(workspace)
        self._chosen = chosen
        self._measuring: Derived[tuple[str, str]] = Derived(self.app.runner, title="Measuring", stays_cancelled=True)
        self.title = text(bold=True)
        self.figures = text()
        self.add(self.button_for(RULER))
        self.add(self.title)
        self.add(self.figures)

    def stop(self) -> None:
        self._measuring.forget()

    def show_session(self, session: Session) -> None:
        """Measure the largest of the chosen pieces, while the figures are on show."""
        state = session.work.state
        chosen = self._chosen()
        if not self.native.isVisible() or Stage.FINAL in state.out_of_date:
            return

        def compute(job: Job) -> tuple[str, str]:
            found = state.pieces().all
            wanted = [piece for piece in found if chosen is None or piece.number in list(chosen)]
            if (piece := max(wanted, key=lambda each: each.mask.sum(), default=None)) is None:
                return "There is no such piece to measure", ""
            title = "Measurements" if len(found) == 1 else f"Piece {piece.number}"
            if len(wanted) > 1:
                title += ", the largest"
            if state.true_ppi is None:
                title += "; the scale is not known"
            return title, _in_words(measure(piece.box, piece.mask, state.lettering(job)), state.true_ppi)

        def show(outcome: tuple[str, str]) -> None:
            self.title.setText(outcome[0])
            self.figures.setText(outcome[1])

        if self._measuring.ask((state.masks_key, state.decisions, state.name, chosen), compute, show):
            self.title.setText("Measuring…")
            self.figures.clear()
