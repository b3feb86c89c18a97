"""Teaching the learned method, its model files, and pictures that bring out faint ink."""

from collections.abc import Callable
from pathlib import Path

from napari_mtem.core.editing.lessons import lessons_of
from napari_mtem.core.methods.teaching import projections
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.names import file_stem
from napari_mtem.io.stored.models import load_model, save_model
from napari_mtem.plugin.actions import dialogs
from napari_mtem.plugin.canvas.roles import IS_INK, LESSONS
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.state.session import Session


def teach(session: Session, label: int = IS_INK) -> None:
    """Turn to the learned method, with a brush that marks ink or what is not ink."""
    session.work.tune(method="learned")
    session.show_result()
    is_first = session.layers.masks.existing(LESSONS) is None
    session.layers.arm(LESSONS, "paint", label)
    if is_first:
        session.layers.masks.get(LESSONS).brush_size = max(round(14 * session.work.unit), 2)
    session.desk.announce()


def choose_model(session: Session) -> None:
    desk = session.desk
    if path := dialogs.file_to_open(desk.canvas.window, "Load a model", desk.last_folder, dialogs.MODELS):
        model = load_model(path)
        if refusal := model.form.refusal(session.work.with_bands().cube):
            raise MtemError(f"{path}: {refusal}")
        session.computing.use_model(model)


def store_model(session: Session) -> None:
    desk, model = session.desk, session.settled_state().recipe.model
    if model is None:
        raise MtemError("Nothing has been taught yet. Mark some ink, and some of what is not ink.")
    start = (desk.last_folder or Path.home()) / f"{file_stem(session.work.name)}_model.json"
    if path := dialogs.file_to_save(desk.canvas.window, "Save the model", start, dialogs.MODELS):
        save_model(model, path)
        desk.tell(f"Saved {path}. mtem segment takes it with --model.")


def forget_other_leaves(session: Session) -> None:
    session.computing.use_model(None)


def _show(session: Session, make: Callable[[Job], dict[str, Array]]) -> None:
    session.submit("picture", "Making the picture", make, session.layers.show_pictures)


def show_false_colour(session: Session, red: int, green: int, blue: int) -> None:
    fragment = session.work.with_bands()
    _show(session, lambda _: {"False colour": projections.false_colour(*map(fragment.read, (red, green, blue)))})


def show_components(session: Session) -> None:
    pages = session.work.pipeline.pages

    def make(job: Job) -> dict[str, Array]:
        found = projections.leading_components(pages.planes(job))
        return {f"Component {number}": picture for number, picture in reversed(list(enumerate(found, 1)))}

    _show(session, make)


def show_ink_projection(session: Session) -> None:
    pages, lessons = session.work.pipeline.pages, lessons_of(session.work.corrections, session.work.state.shape)
    _show(session, lambda job: {"Ink projection": projections.ink_projection(pages.planes(job), lessons)})
