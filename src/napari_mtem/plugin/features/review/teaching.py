"""Learning from corrections: its switch, and models that go from one picture to the next."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.methods.teaching.model import Model
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.segmentation import INK
from napari_mtem.io.names import file_stem
from napari_mtem.io.stored.models import load_model, save_model
from napari_mtem.plugin.features.review import correcting
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace


def set_learning(session: Session, is_learning: bool) -> None:
    """Turn learning on or off, for this picture and for new ones."""
    session.app.is_learning = is_learning
    session.work.change(is_learning=is_learning)


def begin_marking(session: Session) -> None:
    set_learning(session, True)
    correcting.use_class(session, INK)
    session.app.tell("Zoom in, and click on a few letters. Once those marks predict each other, the rest follows.")


def handing_on(workspace: Workspace, entry: Entry) -> Callable[[Work], None]:
    """Return a function that gives new work what its folder has taught. Any thread may run it."""
    if entry.saved or not (entry.source or entry.record):
        return lambda _: None
    model, is_learning = workspace.lessons_for(entry).model(), workspace.app.is_learning

    def hand_on(work: Work) -> None:
        work.amend(replace(work.decisions, is_learning=is_learning))
        if not (entry.record and entry.record.options.model):
            work.amend(replace(work.decisions, model=model))

    return hand_on


def look_for_withdrawn_lessons(workspace: Workspace, session: Session) -> None:
    """Let the panel offer to stop, if saved work follows marks that have since been cleared."""
    state, lessons = session.work.state, workspace.lessons_for(session.entry)
    carried = state.recipe.carried
    if (
        carried
        and state.adjustment
        and not (state.decisions.done or session.entry.record or session.work.method.insists_on_model)
    ):
        in_use = [each for each in carried.adjustments if each.looks[0] in state.adjustment.looks]
        if not all(map(lessons.stands, in_use)):
            session.standing_model = lessons.standing(carried)


def drop_withdrawn_lessons(session: Session) -> None:
    model, session.standing_model = session.standing_model, None
    session.work.change(model=model)


def choose_model(session: Session) -> None:
    app, work = session.app, session.work
    if path := dialogs.file_to_open(app.canvas.window, "Load a model", app.last_folder, dialogs.MODELS):
        model = load_model(path)
        if refusal := model.refusal(work.with_bands().picture):
            raise MtemError(f"{path}: {refusal}")
        with work.one_step():
            work.decide(replace(work.decisions.tuned(method="learned"), model=model))
            set_learning(session, True)


def store_model(session: Session) -> None:
    app, model = session.app, session.settled_state().handed_on
    if model is None or (isinstance(model, Model) and not model.adjustments):
        raise MtemError("Nothing has been taught yet. Correct a few places first.")
    start = (app.last_folder or Path.home()) / f"{file_stem(session.work.name)}_model.json"
    if path := dialogs.file_to_save(app.canvas.window, "Save the model", start, dialogs.MODELS):
        save_model(model, path)
        app.tell(f"Saved {path}. mtem segment takes it with --model.")


def forget_other_pictures(session: Session) -> None:
    session.work.change(model=Model(is_afresh=True))
