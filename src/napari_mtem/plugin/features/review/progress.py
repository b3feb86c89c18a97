"""The part of the Review tab that steps through the views and the pieces."""

from napari_mtem.core.editing.corrections import VERIFIED, Corrections
from napari_mtem.core.values.arrays import overlap, whole
from napari_mtem.core.values.same import Same
from napari_mtem.plugin.features.review import pieces, reviewing
from napari_mtem.plugin.features.review.comparison import Comparing
from napari_mtem.plugin.features.review.review_map import ReviewMap
from napari_mtem.plugin.features.review.state import Review
from napari_mtem.plugin.session.derived import LastKey
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import text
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
        self.progress = text(bold=True)
        self.hint = text()
        self.map = ReviewMap()
        self.hint.setMinimumHeight(32)
        self.accept = self.button_for(reviewing.ACCEPT)
        self.back = self.button_for(reviewing.BACK)
        self.map.clicked.connect(self.action(self._review_piece))
        self.add(self.progress)
        self.add(self.accept)
        self.add(self.back, *self.buttons("reviewing"))
        self.add(self.hint)
        self.native.layout().addWidget(self.map, 100)  # last, so that no button moves when a message takes its room
        self._mapped = LastKey()
        self._verified: dict[int, bool] = {}
        self._counted_on: tuple[object, Corrections] = None, Corrections()

    def _review_piece(self, row: float, column: float, reach: float) -> None:
        if self.workspace.session.pieces:
            pieces.review_piece(self.workspace.session, row, column, reach)

    def _count_verified(self, session: Session) -> int:
        """Return how many pieces are verified. Only the pieces that a change may have touched are looked at again."""
        state = session.work.state
        pieces, before = self._counted_on
        changed = state.recipe.corrections.changed_box(before, (VERIFIED,), state.shape)
        if session.pieces is not pieces:
            self._verified = {}
            changed = whole(state.shape)
        self._counted_on = session.pieces, state.recipe.corrections
        self._verified |= {
            p.number: state.is_verified(p) for p in session.pieces if changed and overlap(p.box, changed)
        }
        return sum(self._verified.values())

    def _progress(self, session: Session) -> str:
        review = Review.of(session)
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
        """Show how far the review has come, and what Enter will do."""
        review = Review.of(session)
        state = session.work.state
        mapped = Same(session.work), Same(state.computed), state.recipe.corrections, review.view
        if not session.computing.is_busy and self._mapped.is_new(mapped):
            self.map.show_state(state, review.view and review.view.box)
        self.progress.setText(self._progress(session))
        self.hint.setText(
            _OF_PIECES if session.pieces and not review.view else _HINTS[review.view and review.view.kind]
        )
        is_comparing = Comparing.of(session).leads_review and not review.view
        if is_comparing:
            title = "Go through the disagreements"
        elif review.view:
            title = reviewing.ACCEPT.title
        else:
            title = "Resume the review" if self.map.percent else "Start the review"
        self.accept.setText(f"{title} ({reviewing.ACCEPT.key})")
        self.accept.setEnabled(is_comparing or review.view is not None or self.map.percent < 100)
        self.hint.setVisible(not (is_comparing or self.app.is_introducing))
        self.map.setVisible(not self.app.is_introducing)
        self.back.setVisible(bool(review.views) and review.place != 0)
