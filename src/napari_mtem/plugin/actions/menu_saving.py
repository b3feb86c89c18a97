"""Saving under a name typed in napari's Save dialog, which adds no extension and asks only about that very name."""

from collections.abc import Iterable
from pathlib import Path

from napari_mtem.annotation.exporting import exported
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.storage import check_replaceable, write_annotation
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.exports.formats import encoded
from napari_mtem.io.exports.writing import write_all
from napari_mtem.plugin.actions import dialogs, saving
from napari_mtem.plugin.state.session import Session

Chosen = Session | Snapshot  # an open fragment, or the user's own copy of a result


def _may_replace(chosen: Chosen, paths: Iterable[Path]) -> bool:
    window = chosen.app.canvas.window if isinstance(chosen, Session) else None
    taken = next((path for path in paths if path.exists()), None)
    return taken is None or bool(dialogs.ask(window, f"{taken} exists.", ["Replace it"]))


def _with_ending(typed: Path, ending: str) -> Path:
    return typed if typed.name.lower().endswith(Path(f"a{ending}").suffix) else typed.with_name(typed.name + ending)


def _exported(chosen: Chosen) -> Exported:
    return exported(chosen.settled_state() if isinstance(chosen, Session) else chosen)


def save_annotation(chosen: Chosen, typed: Path, ending: str) -> Path:
    path = _with_ending(typed, ending)
    check_replaceable(path, chosen.work.state if isinstance(chosen, Session) else chosen)
    is_own = isinstance(chosen, Session) and chosen.work.file is not None and chosen.work.file.is_at(path)
    if not (path == typed or is_own or _may_replace(chosen, [path])):
        return path
    if not isinstance(chosen, Session):
        write_annotation(chosen, path)
    elif target := saving.leave_to_replace(chosen, path):
        chosen.store.save_now(target)
        saving.note_saved(chosen)
        return target.path
    return path


def save_one_file(chosen: Chosen, format_: str, typed: Path, ending: str) -> list[Path]:
    path = _with_ending(typed, ending)
    if path == typed or _may_replace(chosen, [path]):
        (content,) = encoded(_exported(chosen), path.parent, [format_]).values()
        write_all(path.stem, {path: content}, overwrite=True)
    return [path]


def save_files(chosen: Chosen, format_: str, typed: Path, ending: str) -> list[Path]:
    """Write an export from napari's Save menu.

    `NAME.masks` stands for `ink_masks/NAME.png` and its fellows. Our own last export is replaced unasked.
    """
    name = typed.name[: -len(ending)] if typed.name.lower().endswith(ending) else typed.name
    contents = encoded(_exported(chosen)._replace(name=name), typed.parent, [format_])
    earlier = chosen.exported if isinstance(chosen, Session) else {}
    others = [p for p, new in contents.items() if p.is_file() and p.read_bytes() not in (new, earlier.get(p))]
    if _may_replace(chosen, others):
        write_all(name, contents, overwrite=True)
        earlier.update(contents)
    elif isinstance(chosen, Session):
        chosen.app.tell("Nothing was exported.")
    return list(contents)
