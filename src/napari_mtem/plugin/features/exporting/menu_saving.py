"""Saving under a name typed in napari's Save dialog, which adds no extension and asks only about that very name."""

from collections.abc import Callable
from pathlib import Path

from napari_mtem.annotation.exporting import Export
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.storage import check_replaceable, write_annotation
from napari_mtem.io.exports.request import ExportRequest
from napari_mtem.io.exports.writing import ExistsError, Leave, Outcome, write_file
from napari_mtem.plugin.canvas.notifications import show_warning
from napari_mtem.plugin.features.exporting import exchanging
from napari_mtem.plugin.session import dialogs, saving
from napari_mtem.plugin.session.session import Session

Chosen = Session | Snapshot  # an open fragment, or the user's own copy of a result


def _may_replace(chosen: Chosen, question: str) -> bool:
    window = chosen.app.canvas.window if isinstance(chosen, Session) else None
    return bool(dialogs.ask(window, question, ["Replace it"]))


def _with_ending(typed: Path, ending: str) -> Path:
    return typed if typed.name.lower().endswith(Path(f"a{ending}").suffix) else typed.with_name(typed.name + ending)


def save_annotation(chosen: Chosen, typed: Path, ending: str) -> Path:
    path = _with_ending(typed, ending)
    check_replaceable(path, chosen.work.state if isinstance(chosen, Session) else chosen)
    is_own = isinstance(chosen, Session) and chosen.work.file is not None and chosen.work.file.is_at(path)
    if not (path == typed or is_own or not path.exists() or _may_replace(chosen, f"{path} exists.")):
        return path
    if not isinstance(chosen, Session):
        write_annotation(chosen, path)
    elif target := saving.leave_to_replace(chosen, path):
        chosen.store.save_now(target)
        saving.note_saved(chosen)
        return target.path
    return path


def _export(chosen: Chosen, format_: str, replaces: Leave, name: str | None = None) -> Export:
    state = chosen.settled_state() if isinstance(chosen, Session) else chosen
    return Export(state, ExportRequest.of([format_], replaces=replaces), name=name)


def _write(chosen: Chosen, write: Callable[[Leave], Outcome], replaces: Leave) -> list[Path]:
    """Write an export. Our own last one is replaced unasked, and any other file is asked about."""
    try:
        outcome = write(replaces)
    except ExistsError:
        if _may_replace(chosen, f"Other files of that name are there. {exchanging.KEEPS_CHANGED_FILES}"):
            outcome = write("anything")
        else:
            outcome = Outcome(notes=["Nothing was exported."])
    if outcome.errors:
        raise outcome.errors[0]
    if outcome.notes and isinstance(chosen, Session):
        chosen.app.tell(" ".join(outcome.notes))
    elif outcome.notes:
        show_warning(" ".join(outcome.notes))
    return outcome.written


def save_one_file(chosen: Chosen, format_: str, typed: Path, ending: str) -> list[Path]:
    path = _with_ending(typed, ending)

    def write(replaces: Leave) -> Outcome:
        made, outcome = _export(chosen, format_, replaces).encode(path.parent)
        for content in made.get(format_, {}).values():
            outcome.add(write_file(path, content, replaces))
        return outcome

    return _write(chosen, write, "anything" if path == typed else "ours") or [path]  # or napari reports a failure


def save_files(chosen: Chosen, format_: str, typed: Path, ending: str) -> list[Path]:
    """Write a format that has several files. `NAME.masks` stands for `ink_masks/NAME.png` and its fellows."""
    name = typed.name[: -len(ending)] if typed.name.lower().endswith(ending) else typed.name

    def write(replaces: Leave) -> Outcome:
        return _export(chosen, format_, replaces, name).write(typed.parent)

    return _write(chosen, write, "ours") or [typed]
