"""Progress, messages, and problems with their one-click remedies."""

import time
from collections.abc import Callable
from functools import partial

from qtpy.QtWidgets import QProgressBar

from napari_mtem.core.methods.paper.flood import FLOOD
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.rendering.colours import ORANGE, VERMILION
from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.features.review import correcting, teaching
from napari_mtem.plugin.session.app_state import Offer
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import row, text
from napari_mtem.plugin.session.workspace import Workspace

_QUICK_SECONDS = 0.5  # for shorter work a bar would only flash, and painting it slows the work
_Advice = tuple[str, str, Callable[[], None] | None]  # the problem, a button's title, and what it does


def _breakable(message: str) -> str:
    """Return a message whose long paths may wrap after a separator."""
    return message.replace("/", "/\u200b").replace("\\", "\\\u200b")


class Status(Section):
    needs_fragment = False

    def __init__(self, workspace: Workspace, advises: bool = True) -> None:
        """Unless it advises, it leaves out the problems of the open fragment."""
        super().__init__(workspace)
        self._advises = advises
        self.problem = text()
        self.notice = text()
        self.problem.setStyleSheet(f"border-left: 3px solid {ORANGE}; padding-left: 4px")
        self._remedy: Callable[[], None] | None = None
        self.remedy = self.button("", "", lambda: self._remedy and self._remedy())
        self._offer: Offer | None = None
        self.offer = self.button("", "", lambda: self._offer and self._offer.take())
        self.progress = QProgressBar()
        self.progress.setMinimumWidth(220)
        self.cancel = self.button("Cancel", "Stop the work in progress.", self.app.cancel)
        self._busy = row(self.progress, self.cancel)
        for widget in (self.problem, self.remedy, self.notice, self.offer, self._busy):
            self.add(widget)

    def show_progress(self) -> None:
        jobs = self.app.runner.jobs().values()
        now = time.monotonic()
        job = next((job for job in jobs if job.title and now - job.submitted > _QUICK_SECONDS), None)
        self._busy.setVisible(job is not None)
        if job is not None:
            self.progress.setFormat(job.stage)
            self.progress.setValue(round(100 * job.share_done))

    def show_workspace(self) -> None:
        """Show the last notice with its offer, and the most pressing problem with its remedy."""
        notice = self.app.notice
        session = self.workspace.current
        self.notice.setVisible(notice is not None)
        if notice is not None:
            self.notice.setText(_breakable(notice.text))
            self.notice.setStyleSheet(f"border: 2px solid {VERMILION}; padding: 3px" if notice.is_error else "")
        self._offer = notice.offer if notice else None
        self.offer.native.setVisible(self._offer is not None)
        self.offer.text = self._offer.title if self._offer else ""
        advice = None
        if self._advises:
            advice = self._on_recovery(session) or (self._on_session(session) if session else None)
        problem, title, self._remedy = advice or ("", "", None)
        self.problem.setVisible(bool(problem))
        self.problem.setText(_breakable(problem))
        self.remedy.native.setVisible(self._remedy is not None)
        self.remedy.text = title
        self.show_progress()

    def _on_recovery(self, session: Session | None) -> _Advice | None:
        for recovery in self.workspace.recoveries:
            if session is None or (session.work.name == recovery.name and not session.store.is_unsaved):
                problem = f"Unsaved work on {recovery.title} was autosaved."
                return problem, "Recover it", partial(opening.recover, self.workspace, recovery)
        return None

    def _on_session(self, session: Session) -> _Advice | None:
        """Return the most pressing problem of a fragment, if it has one."""
        work = session.work
        if work.fragment is None:
            return work.missing_bands or "", "Find the bands…", partial(opening.find_bands, self.workspace)
        if session.entry.saved and session.store.path is None:
            return (
                "You have saved work on this fragment.",
                "Open the saved work",
                partial(opening.open_saved_instead, self.workspace),
            )
        if teaching.Lessons.of(session).standing is not None:
            return (
                "This result follows marks on another picture, which have since been changed, cleared or moved away.",
                "Stop following them",
                partial(teaching.drop_withdrawn_lessons, session),
            )
        if session.computing.floods:
            return (
                f"{FLOOD} The result shown is provisional.",
                "Segment all the same (slow)",
                session.segment,
            )
        problems = work.problems()
        for problem in problems:
            if remedy := problem.remedy:
                return problem.text, remedy.title, partial(work.tune, settings=remedy.settings)
            if problem.calls_for_teaching and work.method.learns and not work.decisions.has_marks:
                return problem.text, "Teach it", partial(teaching.begin_marking, session)
        if Stage.FINAL in work.state.out_of_date and not session.computing.is_busy:
            return "The result is out of date.", "Segment", session.segment
        if work.shown.drafts and not session.learned_changes.is_under_way:
            return "The result shown is provisional. The exact one is on its way.", "", None
        if not work.decisions.done and work.state.is_all_verified:
            return "Everything is verified.", "Finish and save", partial(opening.finish_and_go_on, self.workspace)
        if work.corrections.imported:
            problem_text = "The result comes from imported masks, so the sliders do not change it."
            return problem_text, "Use the method's result", partial(correcting.drop_imported, session)
        return (" ".join(problem.text for problem in problems), "", None) if problems else None
