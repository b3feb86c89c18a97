"""The work on one fragment of a batch. It runs on a worker, and reads and writes the files itself."""

import sys
from pathlib import Path
from typing import Literal, NamedTuple

import cv2

from napari_mtem.annotation.work import Work
from napari_mtem.core.cuts.control import Control
from napari_mtem.core.methods.paper.flood import FLOOD
from napari_mtem.core.pipeline.doubts import quick_score
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import located
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.version import VERSION
from napari_mtem.io.bands.candidates import Candidate
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.files import as_on_disk, identity, stamp_of, write_bytes
from napari_mtem.io.images.encoding import encode_png
from napari_mtem.io.masks import mask_path
from napari_mtem.io.stored.annotation_file import SUFFIX, read_summary
from napari_mtem.io.stored.records import Options, Record, checksum, mask_checksums, read_record, write_record
from napari_mtem.io.stored.sources import Sources

Status = Literal["segmented", "up to date", "kept", "failed", "passed over"]


class Task(NamedTuple):
    candidate: Candidate
    name: str
    folder: Path
    options: Options


class Row(NamedTuple):
    name: str
    source: Path
    status: Status
    message: str = ""
    ink_pixels: int | None = None
    parchment_pixels: int | None = None
    doubt: float | None = None
    cropped: bool | None = None
    ppi: float | None = None
    method: str | None = None

    @classmethod
    def of(cls, record: Record, name: str, source: Path, status: Status) -> "Row":
        measures = record.ink_pixels, record.parchment_pixels, record.doubt, bool(record.region), record.ppi
        return cls(name, source, status, " ".join(record.warnings), *measures, record.settings.method)


def failure(task: Task, cause: str) -> Row:
    return Row(task.name, task.candidate.path, "failed", cause)


def run_task(task: Task, threads: int | None = None) -> Row:
    """Never raises: one bad fragment must not stop the rest."""
    if threads is not None:
        cv2.setNumThreads(threads)
    try:
        return _run(task)
    except MtemError as error:
        return failure(task, str(error))
    except MemoryError:
        return failure(task, f"{task.candidate.path}: memory ran out. Run again with fewer --workers.")
    except Exception as error:
        return failure(task, f"{task.candidate.path}: {type(error).__name__}: {error}")


def _stamps(fragment: Fragment) -> tuple[tuple[int, int], ...]:
    paths = dict.fromkeys(band.path for band in fragment.bands)
    return tuple(filter(None, (stamp_of(path) for path in paths if path)))


def _reason_to_keep(task: Task, record: Record | None, on_disk: dict[str, str]) -> str:
    for kind, found in on_disk.items():
        if record is None or found not in (
            record.mask_checksums.get(kind),
            record.earlier_checksums.get(kind),
        ):
            path = mask_path(task.folder, kind, task.name)
            return f"{path} was changed or made elsewhere, so it is kept. Delete both masks to redo them."
    annotation = as_on_disk(task.folder / f"{task.name}{SUFFIX}")
    if on_disk and annotation.exists() and read_summary(annotation).state != "segmented":
        return f"{annotation} holds corrections, so the masks are kept. Export it to update them."
    return ""


def _warning_of_floods(name: str) -> Control:
    """From the worker itself, since its row comes only when the cut is over."""

    def warn() -> None:
        control.on_flood = None
        if sys.stderr:  # a window's own process has none on Windows
            print(f"Warning: {name}: {FLOOD} The cut may take minutes; Ctrl+C stops it.", file=sys.stderr, flush=True)

    control = Control()
    control.on_flood = warn
    return control


def _run(task: Task) -> Row:
    candidate, name, folder, options = task
    fragment = candidate.open(options.bands)
    earlier = read_record(folder, name)
    on_disk = mask_checksums(folder, name)
    if reason := _reason_to_keep(task, earlier, on_disk):
        return Row(name, candidate.path, "kept", reason)
    stamps = _stamps(fragment)
    if (
        earlier is not None
        and (earlier.release, earlier.options) == (VERSION, options)
        and (earlier.stamps, earlier.mask_checksums) == (stamps, on_disk)
        and identity(candidate.path) in map(identity, earlier.sources.resolved_from(folder).paths)
    ):
        return Row.of(earlier, name, candidate.path, "up to date")

    settings = options.settings_for(options.settings.method)
    recipe = located(fragment.used, fragment.cube, Recipe(settings, options.profile, model=options.model))
    if recipe.model and recipe.method.insists_on_model and (refusal := recipe.model.refusal(fragment.cube)):
        raise MtemError(f"{candidate.path}: {refusal}")
    work = Work.on(fragment, recipe)
    masks = work.up_to_date(_warning_of_floods(name)).computed
    ppi = work.state.true_ppi
    contents = {"ink": encode_png(masks["S_I"].framed(), ppi), "parchment": encode_png(masks["S_P"].framed(), ppi)}
    record = Record(
        release=VERSION,
        options=options,
        sources=Sources.of(fragment).relative_to(folder),
        stamps=stamps,
        region=recipe.region,
        method=settings.method,
        ppi=ppi,
        mask_checksums={kind: checksum(content) for kind, content in contents.items()},
        earlier_checksums=on_disk,
        ink_pixels=masks["S_I"].count(),
        parchment_pixels=masks["S_P"].count(),
        doubt=round(quick_score(work.pipeline, recipe, work.state.labels), 4),
        warnings=tuple(problem.text for problem in work.problems()),
    )
    write_record(folder, name, record)
    for kind, content in contents.items():
        write_bytes(mask_path(folder, kind, name), content)
    return Row.of(record, name, candidate.path, "segmented")
