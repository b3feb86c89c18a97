"""The part of the Review tab that switches learning, and says what it is doing."""

from napari_mtem.annotation.work import Work
from napari_mtem.plugin.features.review import teaching
from napari_mtem.plugin.session.section import Section, text
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace


def _what_teaches(work: Work) -> str:
    recipe = work.state.recipe
    if not work.method.learns:
        return "Only the adaptive method learns."
    if not recipe.source.is_network:
        return "A model of an earlier release reads this picture, in the network's place."
    if not recipe.can_learn or work.fragment is None:
        return ""
    own, in_effect = work.state.own_adjustment, work.state.adjustment
    others = len(in_effect.looks) - bool(own) if in_effect else 0
    told = [f"It goes on from what {others} like picture{'s' * (others > 1)} taught."] * (others > 0)
    if recipe.corrections.taught:
        told.append("The rest follows your marks." if own else "It waits until your marks predict each other.")
    return " ".join(told)


class Learning(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        tooltip = (
            "Once your marks predict each other, what is not verified follows them.\n"
            "Off, the rest stays as the network reads it."
        )
        self.switch = self.tick("Learn from my marks", tooltip, self.on_session(teaching.set_learning))
        model = self.menu_button(
            "Model…",
            {"Save what was learned…": teaching.store_model, "Load a model…": teaching.choose_model},
            {"Forget what other pictures taught": teaching.forget_other_pictures},
        )
        self.taught = text()
        self.add(self.switch, model)
        self.add(self.taught)

    def show_session(self, session: Session) -> None:
        work = session.work
        self.switch.enabled = work.method.learns
        self.switch.value = work.method.learns and work.state.recipe.is_learning
        self.taught.setText(_what_teaches(work))
        self.taught.setVisible(bool(self.taught.text()))
