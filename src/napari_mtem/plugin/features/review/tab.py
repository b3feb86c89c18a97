"""The Review tab: the class and the tool in hand, where the review stands, learning, and any comparison."""

from napari_mtem.annotation.work import Work
from napari_mtem.core.values.numbers import counted
from napari_mtem.plugin.features.review import comparing
from napari_mtem.plugin.features.review.agreements import Agreements, Deciding
from napari_mtem.plugin.features.review.introduction import Introduction
from napari_mtem.plugin.features.review.progress import Reviewing
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import text
from napari_mtem.plugin.session.workspace import Workspace


def _what_teaches(work: Work) -> str:
    """Return a sentence or two on what the result is learning from."""
    recipe = work.state.recipe
    if not work.method.learns:
        return "Only the adaptive method learns."
    if recipe.source.remark:
        return recipe.source.remark
    if not recipe.can_learn or work.fragment is None:
        return ""
    own = work.state.own_adjustment
    in_effect = work.state.adjustment
    others = len(in_effect.looks) - bool(own) if in_effect else 0
    told = []
    if others > 0:
        told.append(f"It goes on from what {counted(others, 'like picture')} taught.")
    if recipe.corrections.taught and own:
        told.append("The rest follows your marks.")
    elif recipe.corrections.taught:
        told.append("Mend the same mistake in a few more places, and the rest will follow.")
    return " ".join(told)


def _hint(session: Session) -> str:
    tool = session.tool
    if tool is None:
        return "napari's own tools are in use. Edits to any mask layer are remembered."
    return "Escape puts this tool away." if tool.is_passing else tool.hint


class ReviewTab(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.introduction = Introduction(workspace)
        self.classes = self.buttons("classes")
        self.tools = [*self.buttons("correcting"), self.menu("Other tools")]
        self.hint = text()
        self.hint.setMinimumHeight(32)
        self.taught = text()
        self.reviewing = Reviewing(workspace)
        self.deciding = Deciding(workspace)
        self.agreements = Agreements(workspace)
        self.add(self.introduction)
        self.add(*self.classes)
        self.add(*self.tools)
        self.add(self.hint)
        self.add(self.menu("Corrections"), self.menu("Learning"), self.menu("Pieces"))
        for widget in (self.reviewing, self.deciding, self.taught, self.agreements):
            self.add(widget)

    def show_workspace(self) -> None:
        is_deciding = self.workspace.current is not None and comparing.is_deciding(self.workspace.current)
        self.introduction.native.setVisible(self.app.is_introducing)
        self.reviewing.native.setVisible(not is_deciding)
        self.deciding.native.setVisible(is_deciding)
        # The map takes any room that is left.
        self.native.layout().setStretchFactor(self.reviewing.native, 0 if self.app.is_introducing else 100)
        for part in (self.introduction, self.reviewing, self.deciding, self.agreements):
            part.refresh()

    def show_session(self, session: Session) -> None:
        self.hint.setText(_hint(session))
        self.taught.setText(_what_teaches(session.work))
        self.taught.setVisible(bool(self.taught.text()))
