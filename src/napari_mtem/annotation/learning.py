"""A model from many fragments: finished annotations, or fragments with their masks."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.editing.corrections import VERIFIED
from napari_mtem.core.editing.lessons import lessons_of
from napari_mtem.core.methods.teaching.model import Model
from napari_mtem.core.methods.teaching.tutor import model_of
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.arrays import whole
from napari_mtem.core.values.errors import MtemError, MtemWarning
from napari_mtem.core.values.segmentation import label_image
from napari_mtem.io.bands.discovery import find_candidates
from napari_mtem.io.masks import Foreground, read_some_masks, read_unsure, truth_files
from napari_mtem.io.stored.annotation_file import saved_annotations


def _from_masks(path: Path, truth: Path, foreground: Foreground) -> Iterator[Work]:
    """Yield work on each picture that has masks in a folder of ground truth."""
    candidates, errors = find_candidates([path])
    files = truth_files(truth)
    if errors:
        raise errors[0]
    for candidate in candidates:
        if not all(candidate.name in named for named in files.values()):
            warnings.warn(f"{truth} has no ground truth for {candidate.name}; left out.", MtemWarning, stacklevel=2)
            continue
        work = Work.on(candidate.open(), Recipe())
        paths = {kind: named[candidate.name] for kind, named in files.items()}
        box = whole(work.state.shape)
        ink, parchment = read_some_masks(paths, work.state.shape, foreground)
        if parchment is None:
            work.correct(work.corrections.painted("S_I", box, ink, True).painted("S_I", box, ~ink, False))
        else:
            work.correct(work.corrections.written(VERIFIED, box, ink | ~ink, label_image(ink, parchment) + 1))
        if (unsure := read_unsure(truth, candidate.name, work.state.shape)) is not None:
            work.correct(work.corrections.marked_unsure(box, unsure))
        yield work


def _taught_work(inputs: Iterable[Path], truth: Path | None, foreground: Foreground) -> Iterator[Work]:
    for path in inputs:
        saved = saved_annotations(path) if truth is None or path.is_file() else []
        if not saved and truth is None:
            raise MtemError(
                f"{path}: it holds no .mtem file. Give saved work, or say where the masks are with --truth."
            )
        yield from _from_masks(path, truth, foreground) if truth and not saved else ()
        for work in (Entry.of_file(file).open() for file in saved):
            if work.decisions.done:
                work.verify(whole(work.state.shape))
            yield work


def learn_from(inputs: Iterable[Path], truth: Path | None, foreground: Foreground = "auto") -> Model:
    """Return a model that is fitted to some saved work.

    Of an annotation that is not done, only the corrections and the verified parts count.
    """
    pictures = []
    for work in _taught_work(inputs, truth, foreground):
        if lessons := lessons_of(work.corrections, work.state.shape, is_thorough=True):
            try:
                tutor = work.pipeline.tutor(Recipe(work.settings.replace(method="adaptive"), region=work.region))
            except MtemError as error:
                raise MtemError(f"{work.name}: {error}") from None
            if examples := tutor.examples(lessons):
                pictures.append((tutor.bands, tutor.look, examples))
    if not pictures:
        raise MtemError("There is nothing to learn from. Correct or verify some of a fragment, or give its masks.")
    return model_of(pictures)
