"""The Review tab: where the review stands, the class and the tool in hand, learning, and any comparison."""

from napari_mtem.plugin.features.review import comparing
from napari_mtem.plugin.features.review.agreements import Agreements, Deciding
from napari_mtem.plugin.features.review.introduction import Introduction
from napari_mtem.plugin.features.review.learning import Learning
from napari_mtem.plugin.features.review.progress import Reviewing
from napari_mtem.plugin.features.review.tool_section import Correcting
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.workspace import Workspace


class ReviewTab(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.reviewing, self.deciding = Reviewing(workspace), Deciding(workspace)
        self.correcting, self.learning = Correcting(workspace), Learning(workspace)
        self.agreements = Agreements(workspace)
        self.introduction = Introduction(workspace)
        self._parts = self.introduction, self.correcting, self.reviewing, self.deciding, self.learning, self.agreements
        for part in self._parts:
            self.add(part)

    def show_workspace(self) -> None:
        is_deciding = self.workspace.current is not None and comparing.is_deciding(self.workspace.current)
        self.introduction.native.setVisible(self.app.is_introducing)
        self.learning.native.setVisible(not self.app.is_introducing)  # there is no room for both
        self.reviewing.native.setVisible(not is_deciding)
        self.deciding.native.setVisible(is_deciding)
        # The map takes any room that is left.
        self.native.layout().setStretchFactor(self.reviewing.native, 0 if self.app.is_introducing else 100)
        for part in self._parts:
            part.refresh()
