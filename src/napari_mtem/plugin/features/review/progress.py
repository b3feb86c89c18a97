"""The part of the Review tab that steps through the views and the pieces."""

from functools import partial

from napari_mtem.core.editing.corrections import VERIFIED, Corrections
from napari_mtem.core.values.arrays import overlap, whole
from napari_mtem.plugin.features.exporting import exchanging
from napari_mtem.plugin.features.review import pieces, reviewing
from napari_mtem.plugin.features.review.review_map import ReviewMap
from napari_mtem.plugin.session.section import Choice, Section, row, text
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace

_HINTS = {
    None: "The review steps through all the ink, the edge and every hole. What you accept never changes by itself.",
    "close": "Mend what is wrong inside the border. Rings mark likely errors; violet boxes, what it learned.",
    "bare": "This should be bare parchment. Is there ink or a hole that was missed?",
    "rest": "Last, the whole picture. Is any piece of the fragment left out?",
}
_OF_PIECES = "The review goes piece by piece. To review just one, click on it in the map."


class Reviewing(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.progress, self.hint, self.map = text(bold=True), text(), ReviewMap()
        self.hint.setMinimumHeight(32)
        self.accept = self.button("", "Shift+Enter goes back, and Escape stops.", self.on_session(reviewing.accept))
        self.back = self.button("Back", "The view before (Shift+Enter).", self.on_session(reviewing.go_back))
        self.reading = self.button(
            "Second reading (N)",
            "Take the dashed outline nearest to the cursor.\nOrange would be ink, green parchment, pink background.",
            self.on_session(reviewing.take_reading),
        )
        tooltip = "Where the masks are most likely wrong, anywhere on the fragment."
        doubt = self.button("Next doubt (G)", tooltip, self.on_session(reviewing.next_doubt))
        self.map.clicked.connect(self.action(self._review_piece))
        self.tools = Choice(
            {
                "join": ("Join", "Make one piece of two that belong together."),
                "part": ("Part (X)", "Make two pieces of two that touch."),
                "throw out": ("Throw out", "Make background of what is no fragment."),
            },
            self.action(self.on_session(pieces.take_tool)),
        )
        self.numbers = self.tick("Numbers", "Show each piece's number on it.", self.on_session(pieces.show_numbers))
        more = self.menu_button(
            "Pieces…",
            {
                "Export them as cut-outs…": partial(exchanging.export_masks, formats=["pieces"]),
                "Export them as layers…": partial(exchanging.export_masks, formats=["layers"]),
            },
            {
                "Set the scale by the ruler…": partial(pieces.take_tool, tool="measure"),
                "Number them afresh": pieces.number_afresh,
            },
        )
        self._of_pieces = row(self.numbers, more), self.tools
        for widget in (self.progress, self.accept, row(self.back, self.reading, doubt), self.hint, *self._of_pieces):
            self.add(widget)
        self.native.layout().addWidget(self.map, 100)  # last, so that no button moves when a message takes its room
        self._mapped: object = None
        self._verified: dict[int, bool] = {}
        self._counted_on: tuple[object, Corrections] = None, Corrections()

    def _review_piece(self, row: float, column: float, reach: float) -> None:
        if self.workspace.session.pieces:
            pieces.review_piece(self.workspace.session, row, column, reach)

    def show_workspace(self) -> None:
        session = self.workspace.current
        for widget in self._of_pieces:
            widget.setVisible(session is not None and bool(session.pieces))

    def _count_verified(self, session: Session) -> int:
        """Return how many pieces are verified. Only the pieces that a change may have touched are looked at again."""
        state, (pieces, before) = session.work.state, self._counted_on
        changed = state.recipe.corrections.changed_box(before, (VERIFIED,), state.shape)
        if session.pieces is not pieces:
            self._verified, changed = {}, whole(state.shape)
        self._counted_on = session.pieces, state.recipe.corrections
        self._verified |= {
            p.number: state.is_verified(p) for p in session.pieces if changed and overlap(p.box, changed)
        }
        return sum(self._verified.values())

    def _progress(self, session: Session) -> str:
        review = session.review
        if not session.pieces:
            place = "" if review.place is None else f"View {review.place + 1} of {len(review.views)}; "
            return f"{place}{self.map.percent} % verified"
        own = [view for view in review.views if review.view and view.piece == review.view.piece]
        place = (
            f"Piece {own[0].piece}, view {own.index(review.view) + 1} of {len(own)}; "
            if review.view and review.view.piece
            else ""
        )
        return f"{place}{self._count_verified(session)} of {len(session.pieces)} pieces verified"

    def show_session(self, session: Session) -> None:
        review, state = session.review, session.work.state
        mapped = session, id(state.computed), state.recipe.corrections, review.view
        if mapped != self._mapped and not session.computing.is_busy:
            self._mapped = mapped
            self.map.show_state(state, review.view and review.view.box)
        self.progress.setText(self._progress(session))
        self.hint.setText(
            _OF_PIECES if session.pieces and not review.view else _HINTS[review.view and review.view.kind]
        )
        self.tools.show_value(session.tool)
        self.numbers.value = self.app.shows_numbers
        verb = "Accept this view" if review.view else "Resume the review" if self.map.percent else "Start the review"
        is_comparing = bool(session.comparison and session.comparison.leads_review and not review.view)
        self.accept.text = f"{'Go through the disagreements' if is_comparing else verb} (Enter)"
        self.accept.enabled = is_comparing or review.view is not None or self.map.percent < 100
        self.hint.setVisible(not (is_comparing or self.app.is_introducing))
        self.map.setVisible(not self.app.is_introducing)
        self.back.enabled = bool(review.views) and review.place != 0
        self.reading.enabled = bool(review.readings)
