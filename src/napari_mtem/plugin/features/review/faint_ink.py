"""Pictures that bring out faint ink."""

from collections.abc import Callable
from functools import partial

from napari_mtem.core.editing.lessons import lessons_of
from napari_mtem.core.methods.teaching import projections
from napari_mtem.core.methods.teaching.planes import Planes
from napari_mtem.core.values.arrays import Array
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command


def _show(session: Session, make: Callable[[Job], dict[str, Array]]) -> None:
    session.submit("picture", "Making the picture", make, session.layers.show_pictures)


def show_false_colour(session: Session, ask: bool = False) -> None:
    """Show the last, the middle and the first band in false colour, unless the user chooses others."""
    fragment = session.work.with_bands()
    window = session.app.canvas.window
    labels = [band.label for band in fragment.bands]
    chosen = []
    for colour, usual in (("red", len(labels) - 1), ("green", len(labels) // 2), ("blue", 0)):
        index = dialogs.choose(window, f"The band to show as {colour}:", labels, usual) if ask else usual
        if index is None:
            return
        chosen.append(index)
    _show(session, lambda _: {"False colour": projections.false_colour(*map(fragment.read, chosen))})


def show_components(session: Session) -> None:
    bands = session.work.with_bands().picture

    def make(job: Job) -> dict[str, Array]:
        found = projections.leading_components(Planes(bands, job))
        return {f"Component {number}": picture for number, picture in reversed(list(enumerate(found, 1)))}

    _show(session, make)


def show_ink_projection(session: Session) -> None:
    bands = session.work.with_bands().picture
    lessons = lessons_of(session.work.corrections, session.work.state.shape)
    _show(session, lambda job: {"Ink projection": projections.ink_projection(Planes(bands, job), lessons)})


def _has_bands(session: Session) -> bool:
    fragment = session.work.fragment
    return fragment is not None and len(fragment.bands) > 1


_command = partial(Command, place="Other tools", applies=_has_bands)
COMMANDS = (
    _command("Faint ink in false colour", show_false_colour, starts_group=True),
    _command("Faint ink in false colour of other bands…", partial(show_false_colour, ask=True)),
    _command("Faint ink in principal components", show_components),
    _command("Faint ink that is like the marked ink", show_ink_projection),
)
