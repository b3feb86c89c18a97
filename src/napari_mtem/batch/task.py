"""The work on one fragment of a batch. It runs on a worker, and reads and writes the files itself."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from napari_mtem.annotation.work import Work
from napari_mtem.batch.carrying import CarriedWork
from napari_mtem.core.cuts.control import Control
from napari_mtem.core.editing.corrections import UNSURE
from napari_mtem.core.methods.paper.flood import FLOOD
from napari_mtem.core.pipeline.doubts import quick_score
from napari_mtem.core.pipeline.run import located
from napari_mtem.core.values.errors import MtemError, is_out_of_memory
from napari_mtem.core.values.scale import Scale
from napari_mtem.core.values.threads import limit_threads
from napari_mtem.core.values.version import VERSION
from napari_mtem.io.bands.candidates import Candidate
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.files import as_on_disk, checksum, identity, write_bytes
from napari_mtem.io.images.encoding import encode_png
from napari_mtem.io.masks import mask_path
from napari_mtem.io.stored.annotation_file import SUFFIX
from napari_mtem.io.stored.records import Options, Record, mask_checksums, read_record, write_record
from napari_mtem.io.stored.sources import Sources

Status = Literal["segmented", "carried over", "indexed", "identified", "up to date", "kept", "failed", "passed over"]


class AnyTask(Protocol):
    """Work on one picture, which a scheduler can send to another process."""

    @property
    def name(self) -> str: ...

    @property
    def candidate(self) -> Candidate: ...

    def run(self) -> "Row": ...


class Task(NamedTuple):
    candidate: Candidate
    name: str
    folder: Path
    options: Options
    saved: Path | None = None  # work on the fragment, where the panel would find it

    def run(self) -> "Row":
        return _run(self)


class Row(NamedTuple):
    name: str
    source: Path
    status: Status
    message: str = ""
    ink_pixels: int | None = None
    parchment_pixels: int | None = None
    doubt: float | None = None
    cropped: bool | None = None
    scale: Scale | None = None
    method: str | None = None

    @classmethod
    def of(cls, record: Record, name: str, source: Path, status: Status | None = None) -> "Row":
        status = status or ("carried over" if record.is_corrected else "segmented")
        measures = record.ink_pixels, record.parchment_pixels, record.doubt, bool(record.region), record.scale
        return cls(name, source, status, " ".join(record.warnings), *measures, record.settings.method)


Receiver = Callable[[Row], None]


def failure(task: AnyTask, cause: str) -> Row:
    return Row(task.name, task.candidate.path, "failed", cause)


def run_task(task: AnyTask, threads: int | None = None) -> Row:
    """Run a task, and return its row. It never raises, since one bad fragment must not stop the rest."""
    if threads is not None:
        limit_threads(threads)
    try:
        return task.run()
    except MtemError as error:
        return failure(task, str(error))
    except Exception as error:
        if is_out_of_memory(error):
            return failure(task, f"{task.candidate.path}: memory ran out. Run again with fewer --workers.")
        return failure(task, f"{task.candidate.path}: {type(error).__name__}: {error}")


def _reason_to_keep(task: Task, record: Record | None, on_disk: dict[str, str], carried: CarriedWork) -> str:
    for kind, found in on_disk.items():
        if record is None or found not in (
            record.mask_checksums.get(kind),
            record.earlier_checksums.get(kind),
        ):
            path = mask_path(task.folder, kind, task.name)
            return f"{path} was changed or made elsewhere, so it is kept. Delete its masks to redo them."
    is_in_masks = record is not None and record.is_corrected and carried.is_as_recorded(record)
    if on_disk and carried.is_the_batchs_own and carried.file.checksum and not is_in_masks:
        if not carried.is_somebodys(Work.load(carried.file.path), task.candidate):
            return ""
        other = f" The work in {carried.passed_over} was not copied over it." * bool(carried.passed_over)
        return f"{carried.file.path} holds somebody's work, so the masks are kept. Export it to update them.{other}"
    return ""


def _warning_of_floods(name: str) -> Control:
    """Return a control that warns of a flood from the worker itself, whose row comes only after the cut."""

    def warn() -> None:
        control.on_flood = None
        if sys.stderr:  # a window's own process has none on Windows
            print(f"Warning: {name}: {FLOOD} The cut may take minutes; Ctrl+C stops it.", file=sys.stderr, flush=True)

    control = Control()
    control.on_flood = warn
    return control


def _segmented(task: Task, fragment: Fragment) -> Work:
    options = task.options
    settings = options.settings_for(options.settings.method)
    recipe = located(fragment.picture, options.recipe(settings))
    if recipe.model and recipe.is_model_chosen and (refusal := recipe.model.refusal(fragment.picture)):
        raise MtemError(f"{task.candidate.path}: {refusal}")
    return Work.on(fragment, recipe)


def _saved_work(task: Task, carried: CarriedWork) -> tuple[Work | None, list[str]]:
    """Return the work that is to be carried over, and what the user should know about that."""
    try:
        work = carried.open(task.candidate) if task.options.carries_work else None
    except MtemError as error:
        return None, [f"Saved work was not carried over. {error}"]
    if work and carried.passed_over:
        return work, [f"{carried.file.path} holds other work, so {carried.passed_over} was not copied over it."]
    return work, []


def _run(task: Task) -> Row:
    candidate, name, folder, options, beside_picture = task
    fragment = candidate.open(options.bands)
    earlier = read_record(folder, name)
    on_disk = mask_checksums(folder, name)
    carried = CarriedWork(beside_picture, as_on_disk(folder / f"{name}{SUFFIX}"), earlier)
    if reason := _reason_to_keep(task, earlier, on_disk, carried):
        return Row(name, candidate.path, "kept", reason)
    if (
        earlier is not None
        and (earlier.release, earlier.options) == (VERSION, options)
        and (earlier.stamp, earlier.mask_checksums) == (fragment.fingerprint.stamp, on_disk)
        and carried.is_as_recorded(earlier)
        and identity(candidate.path) in map(identity, earlier.sources.resolved_from(folder).paths)
    ):
        return Row.of(earlier, name, candidate.path, "up to date")

    saved, notes = _saved_work(task, carried)
    work = saved if saved and carried.is_somebodys(saved, candidate) else _segmented(task, fragment)
    state = work.up_to_date(_warning_of_floods(name))
    masks = {"ink": state.boxed("S_I"), "parchment": state.boxed("S_P")}
    if state.decisions.corrections[UNSURE]:
        masks[UNSURE] = state.marked(UNSURE)
    for_all = Scale(options.settings.ppi, "given") if options.settings.ppi else None
    scale = (saved.state.given_scale if saved else None) or for_all or state.scale
    # A record's format has no word for a match, whose scale can come only from saved work.
    scale = Scale(scale.ppi, "saved") if scale and scale.source == "match" else scale
    ppi, scale_source = scale or (None, "saved")
    contents = {kind: encode_png(mask.framed(), ppi) for kind, mask in masks.items()}
    record = Record(
        release=VERSION,
        options=options,
        sources=Sources.of(work.with_bands()).relative_to(folder),
        stamp=fragment.fingerprint.stamp,
        region=work.region,
        method=work.settings.method,
        ppi=ppi,
        scale_source=scale_source,
        mask_checksums={kind: checksum(content) for kind, content in contents.items()},
        earlier_checksums=on_disk,
        ink_pixels=masks["ink"].count(),
        parchment_pixels=masks["parchment"].count(),
        doubt=0 if state.decisions.done else round(quick_score(work.pipeline, state.recipe, state.labels), 4),
        warnings=(*notes, *(problem.text for problem in ([] if state.decisions.done else work.problems()))),
        work_checksum=carried.file.checksum,
        copy_checksum=carried.copy(saved, name),
        is_corrected=work is saved,
    )
    write_record(folder, name, record)
    for kind, content in contents.items():
        write_bytes(mask_path(folder, kind, name), content)
    if UNSURE in on_disk and UNSURE not in contents:
        mask_path(folder, UNSURE, name).unlink()
    return Row.of(record, name, candidate.path)
