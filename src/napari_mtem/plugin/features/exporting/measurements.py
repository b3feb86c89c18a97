"""One piece's measurements, on the Save tab."""

from collections.abc import Callable

from napari_mtem.core.letters.measuring import Measurements, Spread, measure
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.exported import ChosenPieces
from napari_mtem.plugin.features.review import pieces
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.section import Choice, Section, text
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace


def _in_words(found: Measurements, ppi: float | None) -> str:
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
        self._measured: object = None
        self.title, self.figures = text(bold=True), text()
        tools = {
            "ruler": ("Ruler", "Drag on the picture to measure a length."),
            "measure": ("Set the scale…", "Drag along a ruler that is in the picture."),
        }
        self.tools = Choice(tools, self.action(self.on_session(pieces.take_tool)))
        for widget in (self.tools, self.title, self.figures):
            self.add(widget)

    def show_session(self, session: Session) -> None:
        state = session.work.state
        chosen = self._chosen()
        self.tools.show_value(session.tool)
        measured = id(state.computed), state.decisions, state.name, chosen
        if not self.native.isVisible() or measured == self._measured or Stage.FINAL in state.out_of_date:
            return
        self._measured = measured
        self.title.setText("Measuring…")
        self.figures.clear()

        def compute(job: Job) -> tuple[str, str]:
            found = state.pieces().all
            wanted = [piece for piece in found if chosen is None or piece.number in list(chosen)]
            if (piece := max(wanted, key=lambda each: each.mask.sum(), default=None)) is None:
                return "There is no such piece to measure", ""
            title = f"Piece {piece.number}{', the largest' * (len(wanted) > 1)}" if len(found) > 1 else "Measurements"
            figures = _in_words(measure(piece.box, piece.mask, state.lettering(job)), state.true_ppi)
            return title + "; the scale is not known" * (state.true_ppi is None), figures

        def show(outcome: tuple[str, str]) -> None:
            self.title.setText(outcome[0])
            self.figures.setText(outcome[1])

        session.submit("measure", "", compute, show)
