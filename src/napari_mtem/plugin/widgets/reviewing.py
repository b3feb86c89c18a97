"""The Review tab."""

from napari_mtem.plugin.actions import reviewing
from napari_mtem.plugin.state.session import Session
from napari_mtem.plugin.state.workspace import Workspace
from napari_mtem.plugin.widgets.review_map import ReviewMap
from napari_mtem.plugin.widgets.section import Section, text

_HINTS = {
    None: "The review steps through all the ink, the edge and every hole. What you accept never changes by itself.",
    "close": "Check inside the white frame; rings mark likely errors, and violet boxes what it has learned. To "
    "mend, press A (ink), S (parchment) or D (background), and click.",
    "bare": "This should be bare parchment. Is there ink or a hole that was missed?",
    "rest": "Last, the whole picture. Is any piece of the fragment left out?",
}


class Reviewing(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.progress, self.hint, self.map = text(bold=True), text(), ReviewMap()
        self.hint.setMinimumHeight(54)
        self.add(self.progress)
        self.native.layout().addWidget(self.map, 100)
        self.accept = self.button("", "Shift+Enter goes back, and Escape stops.", self.on_session(reviewing.accept))
        self.back = self.button("Back", "The view before (Shift+Enter).", self.on_session(reviewing.go_back))
        self.reading = self.button(
            "Second reading (N)",
            "Take the dashed outline nearest to the cursor.\nOrange would be ink, green parchment, pink background.",
            self.on_session(reviewing.take_reading),
        )
        tooltip = "Where the masks are most likely wrong, anywhere on the fragment."
        doubt = self.button("Next doubtful place (G)", tooltip, self.on_session(reviewing.next_doubt))
        tooltip = "What is on screen is no longer verified, and follows the sliders again."
        self.take_back = self.button("Unverify in view", tooltip, self.on_session(reviewing.take_back_in_view))
        self.add(self.hint)
        self.add(self.accept)
        self.add(self.back, self.reading)
        self.add(doubt, self.take_back)
        self._mapped: object = None

    def show_session(self, session: Session) -> None:
        review, state = session.review, session.work.state
        mapped = session, id(state.computed), state.recipe.corrections, review.view
        if mapped != self._mapped and not session.computing.is_busy:
            self._mapped = mapped
            self.map.show_state(state, review.view and review.view.box)
        place = "" if review.place is None else f"View {review.place + 1} of {len(review.views)}. "
        self.progress.setText(f"{place}{self.map.percent} % verified")
        self.hint.setText(_HINTS[review.view and review.view.kind])
        verb = "Accept this view" if review.view else "Resume the review" if self.map.percent else "Start the review"
        self.accept.text = f"{verb} (Enter)"
        self.accept.enabled = review.view is not None or self.map.percent < 100
        self.back.enabled = bool(review.views) and review.place != 0
        self.reading.enabled = bool(review.readings)
