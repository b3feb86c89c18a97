"""The annotation as scripts see it. Every member here is public; docs/api.md describes them."""

import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_mtem.annotation.exporting import exported
from napari_mtem.annotation.matching import OpenedPictures, doubts_of, matched
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.storage import check_replaceable, write_annotation
from napari_mtem.annotation.transcribing import check_text, import_text, notes_on, set_text
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.corrections import REVERTIBLE_LAYERS, UNSURE
from napari_mtem.core.editing.doubt import Doubt
from napari_mtem.core.letters.lettering import Letter
from napari_mtem.core.matching.match import Match
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.arrays import Mask, whole
from napari_mtem.core.values.errors import MtemError, MtemWarning
from napari_mtem.core.values.figure_options import figure_options
from napari_mtem.core.values.profile import PAPER, Profile
from napari_mtem.core.values.region import Region, as_region
from napari_mtem.core.values.segmentation import CLASSES, Segmentation, segmentation_of
from napari_mtem.core.values.settings import Settings
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.exports.exported import ChosenPieces
from napari_mtem.io.exports.formats import check_formats, export, scale_note
from napari_mtem.io.files import PathLike, reading, write_bytes
from napari_mtem.io.stored.saved_file import SavedFile, place_aside


class Annotation:
    """A fragment's settings, masks and corrections. Masks are computed when `result` asks for them."""

    def __init__(
        self,
        fragment: Fragment,
        method: str | None = None,
        *,
        profile: Profile = PAPER,
        settings: Settings | None = None,
        region: Any = (),
    ) -> None:
        settings = (settings or Settings()).replace(**({"method": method} if method else {}))
        self._begin(Work.on(fragment, Recipe(settings, profile, as_region(region))))

    def _begin(self, work: Work) -> None:
        self._work, self._opened = work, OpenedPictures()
        self._result: tuple[Snapshot, Segmentation] | None = None

    @property
    def name(self) -> str:
        return self._work.name

    @property
    def fragment(self) -> Fragment | None:
        """None while the bands are missing; `missing_bands` then says why."""
        return self._work.fragment

    @property
    def missing_bands(self) -> str | None:
        return self._work.missing_bands

    @property
    def settings(self) -> Settings:
        return self._work.settings

    @property
    def profile(self) -> Profile:
        return self._work.profile

    @property
    def region(self) -> Region:
        return self._work.region

    @property
    def done(self) -> bool:
        return self._work.state.done

    @done.setter
    def done(self, done: bool) -> None:
        self._work.mark_done(bool(done))

    @property
    def result(self) -> Segmentation:
        """The corrected masks, brought up to date. Later changes leave a returned result as it is."""
        state = self._work.up_to_date()
        if self._result is None or self._result[0] is not state:
            masks = {layer: state.boxed(layer) for layer in state.computed}
            self._result = state, segmentation_of(masks, tuple(problem.text for problem in self._work.problems()))
        return self._result[1]

    def tune(
        self,
        *,
        profile: Profile | None = None,
        settings: Settings | None = None,
        region: Any = None,
        **options: Any,
    ) -> None:
        """Change the profile, the region, or fields of the settings. Corrections stay."""
        self._work.tune(profile=profile, settings=settings, region=region, **options)

    def _as_mask(self, pixels: Any) -> Mask:
        mask, shape = np.asarray(pixels) != 0, self._work.state.shape
        if mask.shape != shape:
            raise MtemError(f"{self.name}: a mask must have its shape, {shape}, not {mask.shape}.")
        return mask

    def paint(self, layer: str, pixels: Mask, on: bool = True) -> None:
        """Paint or erase the `pixels` of M_P, M_I, M_C, S_I or S_P; or of "unsure", what nobody can decide."""
        if layer not in REVERTIBLE_LAYERS:
            raise MtemError(f"'{layer}' cannot be painted. Choose from {', '.join(REVERTIBLE_LAYERS)}.")
        mask, corrections = self._as_mask(pixels), self._work.corrections
        paint = corrections.marked_unsure if layer == UNSURE else partial(corrections.painted, layer)
        self._work.correct(paint(whole(mask.shape), mask, on))

    def clear(self, pixels: Mask | None = None) -> None:
        """Forget the corrections at the `pixels`, or all of them and any imported masks."""
        corrections = self._work.corrections
        if pixels is None:
            self._work.correct(corrections.all_cleared())
        else:
            self._work.correct(corrections.cleared(whole(self._work.state.shape), self._as_mask(pixels)))

    def start_from(self, ink: Mask, parchment: Mask) -> None:
        """Let existing masks stand in for the computed S_I and S_P. Corrections stay on top of them."""
        self._work.start_from(self._as_mask(ink), self._as_mask(parchment))

    def click(self, row: float, column: float, label: str) -> None:
        """Say that a place is "ink", "parchment" or "background"; the wrong region around it follows."""
        self.stroke([(row, column)], label)

    def stroke(self, points: Iterable[tuple[float, float]], label: str) -> None:
        """`click`, along a line through (row, column) points."""
        if label not in CLASSES:
            raise MtemError(f"'{label}' is not a class. Choose from {', '.join(CLASSES)}.")
        self._work.up_to_date()
        self._work.fix(points, CLASSES.index(label))

    def learn(self) -> None:
        """Adjust the network's belief to the corrections and verified areas; `result` then follows them."""
        self._work.learn()
        self._work.tune(method="learned")

    def doubts(self) -> list[Doubt]:
        """Places as (row, column, other_reading, likelihood), the likeliest error first."""
        return doubts_of(self._work.up_to_date(), self._work.pipeline, self._opened)

    def verify(self, pixels: Mask | None = None, on: bool = True) -> None:
        """Mark the result at the `pixels`, or everywhere, as checked: only the user's own edits then change it."""
        where = None if pixels is None else self._as_mask(pixels)
        (self._work.verify if on else self._work.unverify)(whole(self._work.up_to_date().shape), where)

    @property
    def verified(self) -> Mask:
        return self._work.state.verified()

    def letters(self) -> list[Letter]:
        """Return the letters in reading order: those of the transcription, or else what the network reads."""
        self._work.up_to_date()
        lettering = self._work.lettering()
        return [glyph.as_letter() for glyph in (lettering.inked if lettering.is_guess else lettering.glyphs)]

    def transcribe(self, text: str) -> None:
        """Tie each letter of a text to its ink. It has a line for each line of writing. An empty text removes it."""
        if not isinstance(text, str):
            raise MtemError(f"{self.name}: a transcription must be one string, with a line for each line of writing.")
        check_text(self.name, text, self._work.letter_cache.reader(self._work.up_to_date()))
        set_text(self._work, text)
        self._warn_of_lines()

    def import_text(self, path: PathLike) -> None:
        """`transcribe`, with the text of a file of plain text, ALTO or PAGE."""
        import_text(self._work, Path(path))
        self._warn_of_lines()

    def _warn_of_lines(self) -> None:
        for note in notes_on(self._work.lettering()):
            warnings.warn(f"{self.name}: {note}", MtemWarning, stacklevel=3)

    def match(self, other: "Annotation") -> Match | None:
        """Return where another picture shows the same fragment, or its back; None unless that is sure."""
        if not isinstance(other, Annotation):
            raise MtemError(f"{self.name}: it can be matched only with another Annotation. Make one of that picture.")
        state, theirs = self._work.up_to_date(), other._work.up_to_date()
        if (found := matched(state, theirs)) is None or not found.is_sure:
            return None
        self._opened.keep(theirs)
        self._work.set_others(state.others.holding(found), is_undo_step=False)
        return Match(found.alignment, state.shape, theirs.shape)

    def undo(self) -> None:
        self._work.undo()

    def redo(self) -> None:
        self._work.redo()

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a `.mtem` file. Without `overwrite`, only an annotation of this fragment is replaced.

        If somebody else has saved the file since this annotation read or wrote it, their version is kept beside it.
        """
        state, own, path = self._work.up_to_date(), self._work.file, Path(path).absolute()
        found, aside = SavedFile.look_at(path), None
        if not overwrite:
            check_replaceable(path, state)
            if own and own.is_at(path) and own.has_changed():
                with reading(path, "an MTEM annotation"):
                    write_bytes(aside := place_aside(path), path.read_bytes())
        self._work.file = write_annotation(state, path, make_folder=True, replacing=None if overwrite else found)
        if aside:
            message = f"{path}: somebody else had saved it meanwhile. Their version is kept as {aside.name}."
            warnings.warn(message, MtemWarning, stacklevel=2)

    @classmethod
    def load(cls, path: PathLike) -> "Annotation":
        """Open a `.mtem` file. If the bands are gone the masks still open; see `find_bands`."""
        annotation = cls.__new__(cls)
        annotation._begin(Work.load(Path(path)))
        return annotation

    def find_bands(self, place: PathLike) -> None:
        """Take the bands from another folder or file. Their checksums must match."""
        self._work.find_bands(Path(place))

    def export(
        self,
        folder: PathLike,
        formats: Iterable[str] = ("masks",),
        *,
        overwrite: bool = False,
        pieces: ChosenPieces = None,
        figure: Mapping[str, Any] | None = None,
    ) -> list[Path]:
        """Write the final masks in the given formats, and return the files. `pieces` are numbers, or "verified"."""
        check_formats(formats := list(formats))
        source = exported(self._work.up_to_date(), pieces, self._work.letter_cache, self._opened)
        source = source._replace(pieces=lambda: self._work.pieces().all, figure=figure_options(figure or {}))
        written = export(source, Path(folder), formats, overwrite)
        if note := scale_note(source, formats):
            warnings.warn(note, MtemWarning, stacklevel=2)
        return written
