"""The Teach tab."""

from napari_mtem.plugin.actions import teaching
from napari_mtem.plugin.canvas.roles import IS_INK, IS_NOT_INK, LESSONS
from napari_mtem.plugin.state.session import Session
from napari_mtem.plugin.state.workspace import Workspace
from napari_mtem.plugin.widgets.section import Choice, Section, show_items, text


class Teaching(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.add(
            text("For any manuscript. Mark a little of each, and the whole picture follows. Then mark its mistakes.")
        )
        self.marks = Choice(
            {
                IS_INK: ("Mark ink", "Stay inside the strokes."),
                IS_NOT_INK: ("Mark what is not ink", "The page, stains, print, shadows: anything."),
            },
            self.action(self.on_session(teaching.teach)),
        )
        self.state = text()
        self.save = self.button(
            "Save model…", "For a batch, or for another day.", self.on_session(teaching.store_model)
        )
        tooltip = "Forget what other leaves or a model file taught, and keep this leaf's lessons."
        self.forget = self.button("Start afresh", tooltip, self.on_session(teaching.forget_other_leaves))
        load = self.button("Load model…", "One taught on the same bands.", self.on_session(teaching.choose_model))
        self.add(self.marks)
        self.add(self.state)
        self.add(self.save, load, self.forget)

        self.heading("See faint ink")
        self.channels = [self.combo(f"The band shown as {name}.", lambda _: None) for name in ("red", "green", "blue")]
        self.add(*self.channels)
        self.pictures = (
            self.button("False colour", "The three bands above as red, green and blue.", self._show_false_colour),
            self.button("Components", "The leading principal components.", self.on_session(teaching.show_components)),
            self.button(
                "Ink projection",
                "The mixture of bands that best parts the marked ink from the rest.",
                self.on_session(teaching.show_ink_projection),
            ),
        )
        self.add(*self.pictures)
        self._labels: list[str] = []

    def _show_false_colour(self) -> None:
        teaching.show_false_colour(self.workspace.session, *(combo.currentIndex() for combo in self.channels))

    def show_session(self, session: Session) -> None:
        work, armed = session.work, session.layers.armed
        self.marks.show_value(armed[2] if armed and armed[:2] == (LESSONS, "paint") else None)
        model = work.state.recipe.model
        pictures = max(len(model.lessons), 1) if model else 0
        taught = f"Taught on {pictures} picture{'s' * (pictures > 1)}. Corrections and verified areas teach too."
        is_in_use = work.method.learns
        self.state.setText(
            (taught if model else "Not taught yet.") if is_in_use else "Marking turns to the learned method."
        )
        self.save.enabled = self.forget.enabled = model is not None
        labels = [band.label for band in work.fragment.bands] if work.fragment else []
        if labels != self._labels:
            self._labels = labels
            for combo, index in zip(self.channels, (len(labels) - 1, len(labels) // 2, 0), strict=True):
                show_items(combo, labels, index)
        for button in self.pictures:
            button.enabled = len(labels) > 1
