"""The annotation as scripts see it. Every member here is public; docs/api.md describes them."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_mtem.annotation.cutting_out import hand_of, piece_numbered
from napari_mtem.annotation.exporting import Export, NothingToWriteError
from napari_mtem.annotation.identifying import passages_of
from napari_mtem.annotation.matching import OpenedPictures, doubts_of, matched
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.storage import check_replaceable, write_annotation
from napari_mtem.annotation.transcribing import notes_on, with_fitting_text, with_text_of
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.corrections import REVERTIBLE_LAYERS, UNSURE
from napari_mtem.core.editing.doubt import Doubt
from napari_mtem.core.identifying.passage import Passage
from napari_mtem.core.letters.decisions import LONGEST_TEXT
from napari_mtem.core.letters.lettering import Letter
from napari_mtem.core.matching.match import Match
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.text.parsing import parse, with_section
from napari_mtem.core.text.running import characters_of
from napari_mtem.core.values.arrays import Mask, whole
from napari_mtem.core.values.errors import MtemError, MtemWarning
from napari_mtem.core.values.profile import PAPER, Profile
from napari_mtem.core.values.region import Region, as_region
from napari_mtem.core.values.segmentation import CLASSES, Segmentation, segmentation_of
from napari_mtem.core.values.settings import Settings
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.exports.exported import ChosenPieces
from napari_mtem.io.exports.request import ExportRequest
from napari_mtem.io.exports.writing import Outcome
from napari_mtem.io.files import PathLike, place_aside, reading, write_bytes
from napari_mtem.io.stored.saved_file import SavedFile
from napari_mtem.io.stored.texts import library_of


def written_by(outcome: Outcome) -> list[Path]:
    """Return the files of an export, after warning of its notes. What it could not write is an error."""
    for error in outcome.errors:
        if isinstance(error, NothingToWriteError) and outcome.written:
            outcome.notes.append(str(error))
    for note in outcome.notes:
        warnings.warn(note, MtemWarning, stacklevel=3)
    if errors := [str(error) for error in outcome.errors if str(error) not in outcome.notes]:
        raise MtemError(" ".join(errors))
    return outcome.written


class Annotation:
    """One fragment's masks and corrections, as in the window.

    Its `name`, `fragment`, `settings`, `profile` and `region` can be read.

    Parameters
    ----------
    fragment : Fragment
        What to work on.
    method, profile, settings, region : optional
        As for `segment`.
    """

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
        self._work = work
        self._opened = OpenedPictures()
        self._result: tuple[Snapshot, Segmentation] | None = None
        self._saved = work.decisions if work.file else None

    @property
    def _is_unsaved(self) -> bool:
        return self._work.decisions != self._saved

    @property
    def name(self) -> str:
        return self._work.name

    @property
    def fragment(self) -> Fragment | None:
        """The fragment, or None while its bands are missing."""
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
        """Whether it is marked as done. This can be set, and verifies nothing."""
        return self._work.decisions.done

    @done.setter
    def done(self, done: bool) -> None:
        self._work.change(done=bool(done))

    @property
    def turn(self) -> float | None:
        """How many degrees clockwise the picture is turned when it is shown. This can be set; None levels its lines."""
        return self._work.decisions.turn

    @turn.setter
    def turn(self, degrees: float | None) -> None:
        if degrees is not None and not math.isfinite(degrees):
            raise MtemError(f"{self.name}: {degrees} is no angle. Give it in degrees, or None.")
        self._work.change(turn=None if degrees is None else float(degrees))

    @property
    def result(self) -> Segmentation:
        """The corrected `Segmentation`, computed when needed. Later changes do not alter it."""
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
        """Change how it is segmented. Corrections stay.

        Parameters
        ----------
        profile, settings, region, **options
            As for `segment`.
        """
        self._work.tune(profile=profile, settings=settings, region=region, **options)

    def _as_mask(self, pixels: Any) -> Mask:
        mask = np.asarray(pixels) != 0
        shape = self._work.state.shape
        if mask.shape != shape:
            raise MtemError(f"{self.name}: a mask must have its shape, {shape}, not {mask.shape}.")
        return mask

    def paint(self, layer: str, pixels: Mask, on: bool = True) -> None:
        """Paint or erase.

        Parameters
        ----------
        layer : str
            "M_P", "M_I", "M_C", "S_I", "S_P" or "unsure".
        pixels : ndarray
            A Boolean mask.
        on : bool
            False erases. Erasing S_I teaches "not ink" alone.
        """
        if layer not in REVERTIBLE_LAYERS:
            raise MtemError(f"'{layer}' cannot be painted. Choose from {', '.join(REVERTIBLE_LAYERS)}.")
        mask = self._as_mask(pixels)
        corrections = self._work.corrections
        paint = corrections.marked_unsure if layer == UNSURE else partial(corrections.painted, layer)
        self._work.correct(paint(whole(mask.shape), mask, on))

    def clear(self, pixels: Mask | None = None) -> None:
        """Forget corrections.

        Parameters
        ----------
        pixels : ndarray, optional
            Where. By default all go, and any imported masks too.
        """
        corrections = self._work.corrections
        if pixels is None:
            self._work.correct(corrections.all_cleared())
        else:
            self._work.correct(corrections.cleared(whole(self._work.state.shape), self._as_mask(pixels)))

    def start_from(self, ink: Mask, parchment: Mask) -> None:
        """Put masks in place of the computed ones, under the corrections.

        Parameters
        ----------
        ink, parchment : ndarray
            Boolean masks.
        """
        self._work.start_from(self._as_mask(ink), self._as_mask(parchment))

    def click(self, row: float, column: float, label: str) -> None:
        """Relabel the wrong region around a place.

        Parameters
        ----------
        row, column : float
            The place.
        label : str
            "ink", "parchment" or "background".
        """
        self.stroke([(row, column)], label)

    def stroke(self, points: Iterable[tuple[float, float]], label: str) -> None:
        """Relabel the wrong region along a line.

        Parameters
        ----------
        points : sequence
            (row, column) pairs.
        label : str
            As for `click`.
        """
        if label not in CLASSES:
            raise MtemError(f"'{label}' is not a class. Choose from {', '.join(CLASSES)}.")
        self._work.up_to_date()
        self._work.fix(points, CLASSES.index(label))

    def learn(self) -> None:
        """Let the result follow the corrections and verified pixels, if they predict each other.

        It needs the adaptive method. `undo` takes it back with the last correction.
        """
        self._work.learn()

    def doubts(self) -> list[Doubt]:
        """Return (row, column, other class, likelihood) for each doubtful place, the likeliest error first."""
        return doubts_of(self._work.up_to_date(), self._work.pipeline, self._opened)

    def verify(self, pixels: Mask | None = None, on: bool = True) -> None:
        """Mark the result as checked, so that only edits change it.

        Parameters
        ----------
        pixels : ndarray, optional
            Where. By default everywhere.
        on : bool
            False takes the mark back.
        """
        where = None if pixels is None else self._as_mask(pixels)
        (self._work.verify if on else self._work.unverify)(whole(self._work.up_to_date().shape), where)

    @property
    def verified(self) -> Mask:
        """The Boolean mask of what is verified."""
        return self._work.state.verified()

    def letters(self) -> list[Letter]:
        """Return a list of `Letter` in reading order.

        With a transcription there is one for each letter outside square brackets. Otherwise they are the network's
        guess.
        """
        self._work.up_to_date()
        lettering = self._work.lettering()
        return [glyph.as_letter() for glyph in (lettering.inked if lettering.is_guess else lettering.glyphs)]

    def transcribe(self, text: str, piece: int | None = None) -> None:
        """Tie each letter of a text to its ink. A missing line is warned of; a text that does not fit is an error.

        Parameters
        ----------
        text : str
            A line for each line of writing. An empty text removes the transcription.
        piece : int, optional
            The number of the piece whose own text it is. Other pieces keep theirs.
        """
        if not isinstance(text, str):
            raise MtemError(f"{self.name}: a transcription must be one string, with a line for each line of writing.")
        state = self._work.up_to_date()
        if piece is not None:
            piece_numbered(state, piece)
        if len(text) <= LONGEST_TEXT:
            text = with_section(parse(state.decisions.letters.text), text, piece)
        self._work.decide(with_fitting_text(self.name, state, text))
        self._warn_of_lines()

    def identify(self, texts: Iterable[PathLike] | PathLike | None = None) -> list[Passage]:
        """Return each `Passage` that the writing may be: piece by piece, and the best first. Nothing is changed.

        Parameters
        ----------
        texts : sequence of str or Path, optional
            The files to search in. By default they are the user's library.
        """
        if isinstance(texts, (str, os.PathLike)):
            texts = [texts]
        library = library_of(None if texts is None else [Path(each) for each in texts])
        return passages_of(self._work.up_to_date(), library)

    def width_of(self, text: str, piece: int | None = None) -> tuple[float, float]:
        """Return the millimetres that a text takes in this hand, and an uncertainty that holds nine times in ten.

        Parameters
        ----------
        text : str
            Letters and spaces.
        piece : int, optional
            The piece whose hand counts, on a plate of several scribes.
        """
        if not isinstance(text, str) or len(text) > LONGEST_TEXT:
            raise MtemError(f"{self.name}: the text must be one string, of at most {LONGEST_TEXT} characters.")
        hand = hand_of(self._work.up_to_date(), piece)
        width = hand.width_of(characters_of(text, hand.letters))
        if width is None or not hand.can_write(text):
            raise MtemError(f"{self.name}: that text has a gap, or letters of another script. Leave those out.")
        return width if width.millimetres else (0.0, 0.0)

    def import_text(self, path: PathLike) -> None:
        """Transcribe from a file.

        Parameters
        ----------
        path : str or Path
            Plain text, ALTO or PAGE.
        """
        self._work.decide(with_text_of(self._work.up_to_date(), Path(path)))
        self._warn_of_lines()

    def _warn_of_lines(self) -> None:
        for note in notes_on(self._work.lettering()):
            warnings.warn(f"{self.name}: {note}", MtemWarning, stacklevel=3)

    def match(self, other: "Annotation") -> Match | None:
        """Return a `Match` if another picture surely shows the same fragment, and else None.

        The match is saved with this work, and changes no mask.

        Parameters
        ----------
        other : Annotation
            The other picture.
        """
        if not isinstance(other, Annotation):
            raise MtemError(f"{self.name}: it can be matched only with another Annotation. Make one of that picture.")
        state = self._work.up_to_date()
        theirs = other._work.up_to_date()
        if (found := matched(state, theirs)) is None or not found.is_sure:
            return None
        self._opened.keep(theirs)
        self._work.change(others=state.decisions.others.holding(found))
        return Match(found.alignment, state.shape, theirs.shape)

    def undo(self) -> None:
        """Take back the last change, be it a correction, a setting, the text or a match."""
        self._work.undo()

    def redo(self) -> None:
        """Make the last undone change again."""
        self._work.redo()

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a `.mtem` file. If a colleague has saved it meanwhile, their version is set aside, with a warning.

        Parameters
        ----------
        path : str or Path
            The file.
        overwrite : bool
            Replace any file, and not only an annotation of this fragment.
        """
        state = self._work.up_to_date()
        own = self._work.file
        path = Path(path).absolute()
        found = SavedFile.look_at(path)
        aside = None
        if not overwrite:
            check_replaceable(path, state)
            if own and own.is_at(path) and own.has_changed():
                with reading(path, "an MTEM annotation"):
                    write_bytes(aside := place_aside(path), path.read_bytes())
        self._work.file = write_annotation(state, path, make_folder=True, replacing=None if overwrite else found)
        self._saved = state.decisions
        if aside:
            message = f"{path}: somebody else had saved it meanwhile. Their version is kept as {aside.name}."
            warnings.warn(message, MtemWarning, stacklevel=2)

    @classmethod
    def load(cls, path: PathLike) -> "Annotation":
        """Open saved work. If its bands are gone, `fragment` is None and `missing_bands` says why.

        Parameters
        ----------
        path : str or Path
            A `.mtem` file.
        """
        annotation = cls.__new__(cls)
        annotation._begin(Work.load(Path(path)))
        return annotation

    def find_bands(self, place: PathLike) -> None:
        """Take the bands from another place. Their checksums must match.

        Parameters
        ----------
        place : str or Path
            A file or a folder.
        """
        self._work.find_bands(Path(place))

    def export(
        self,
        folder: PathLike,
        formats: Iterable[str] = ("masks",),
        *,
        overwrite: bool = False,
        pieces: ChosenPieces = None,
        figure: Mapping[str, Any] | None = None,
        dotted: bool = False,
    ) -> list[Path]:
        """Write the result, and return the files' paths. What cannot be written is an error, after the rest is.

        Parameters
        ----------
        folder : str or Path
            Where to write.
        formats : sequence of str
            The formats of `mtem export`.
        overwrite : bool
            Replace earlier exports. A file that has been changed since is set aside, with a warning.
        pieces : optional
            Numbers, or "verified". By default all pieces.
        figure : dict, optional
            The figure's `size`, `file_type`, `beside`, `line_numbers`, `white_ground`, `scale_bar`,
            `caption` and `credit`, as `mtem export --help` describes them.
        dotted : bool
            Let a chart show the letters that the editor has dotted too.
        """
        replaces = "anything" if overwrite else "nothing"
        request = ExportRequest.of(formats, pieces=pieces, figure=dict(figure or {}), dotted=dotted, replaces=replaces)
        work = self._work
        return written_by(Export(work.up_to_date(), request, work.saved_at, self._opened).write(Path(folder)))
