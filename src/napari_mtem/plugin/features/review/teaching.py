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
from napari_mtem.plugin.session.feature import Part
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command
from napari_mtem.plugin.session.workspace import Workspace


class Lessons(Part):
    """What is known of the lessons that other pictures have handed on to one fragment."""

    standing: Model | None = None  # if the saved work follows marks that were cleared elsewhere


def set_learning(session: Session, is_learning: bool) -> None:
    """Turn learning on or off, for this picture and for new ones."""
    session.app.is_learning = is_learning
    session.work.change(is_learning=is_learning)


def begin_marking(session: Session) -> None:
    set_learning(session, True)
    correcting.use_class(session, INK)
    session.app.tell("Zoom in, and click on a few letters that were missed. The rest will follow.")


def handing_on(workspace: Workspace, entry: Entry) -> Callable[[Work], None]:
    """Return a function that gives new work what its folder has taught. Any thread may run it."""
    if entry.saved or not (entry.source or entry.record):
        return lambda _: None
    model = workspace.lessons_for(entry).model()
    is_learning = workspace.app.is_learning

    def hand_on(work: Work) -> None:
        work.amend(replace(work.decisions, is_learning=is_learning))
        if not (entry.record and entry.record.options.model):
            work.amend(replace(work.decisions, model=model))

    return hand_on


def look_for_withdrawn_lessons(workspace: Workspace, session: Session) -> None:
    """Let the panel offer to stop, if saved work follows marks that have since been cleared."""
    state = session.work.state
    lessons = workspace.lessons_for(session.entry)
    carried = state.recipe.carried
    if (
        carried
        and state.adjustment
        and not (state.decisions.done or session.entry.record or state.decisions.is_model_chosen)
    ):
        in_use = [each for each in carried.adjustments if each.looks[0] in state.adjustment.looks]
        if not all(map(lessons.stands, in_use)):
            Lessons.of(session).standing = lessons.standing(carried)


def drop_withdrawn_lessons(session: Session) -> None:
    lessons = Lessons.of(session)
    model = lessons.standing
    lessons.standing = None
    session.work.change(model=model)


def choose_model(session: Session) -> None:
    app = session.app
    work = session.work
    if path := dialogs.file_to_open(app.canvas.window, "Load a model", app.last_folder, dialogs.MODELS):
        model = load_model(path)
        if refusal := model.refusal(work.with_bands().picture):
            raise MtemError(f"{path}: {refusal}")
        with work.one_step():
            work.decide(replace(work.decisions.tuned(method="adaptive"), model=model, is_model_chosen=True))
            set_learning(session, True)


def store_model(session: Session) -> None:
    app = session.app
    model = session.settled_state().handed_on
    if model is None or (isinstance(model, Model) and not model.adjustments):
        raise MtemError("Nothing has been taught yet. Correct a few places first.")
    start = (app.last_folder or Path.home()) / f"{file_stem(session.work.name)}_model.json"
    if path := dialogs.file_to_save(app.canvas.window, "Save the model", start, dialogs.MODELS):
        save_model(model, path)
        app.tell(f"Saved {path}. mtem segment takes it with --model.")


def forget_other_pictures(session: Session) -> None:
    session.work.change(model=Model(is_afresh=True), is_model_chosen=False)


def _is_learning(session: Session) -> bool:
    return session.work.decisions.is_learning


def _flip_learning(session: Session) -> None:
    set_learning(session, not _is_learning(session))


def _can_learn(session: Session) -> bool:
    return session.work.method.learns


COMMANDS = (
    Command(
        "Learn from my marks",
        _flip_learning,
        about="What is not verified follows your corrections. Off, it stays as the network reads it.",
        place="Learning",
        applies=_can_learn,
        is_checked=_is_learning,
    ),
    Command("Save what was learned…", store_model, place="Learning", starts_group=True),
    Command("Load a model…", choose_model, place="Learning"),
    Command("Forget what other pictures taught", forget_other_pictures, place="Learning"),
)
