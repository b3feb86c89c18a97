"""The one way out: from an annotation and a request to the files."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from napari_mtem.annotation.matching import OpenedPictures, a_millimetre, fragment_of
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.transcribing import notes_on, with_text_at_hand
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.corrections import UNSURE
from napari_mtem.core.matching.differences import pieces_on
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.scale import Scale
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.exports.exported import Aligned, Exported
from napari_mtem.io.exports.formats import FORMATS, scale_note
from napari_mtem.io.exports.request import ExportRequest
from napari_mtem.io.exports.writing import Destination, Files, Outcome
from napari_mtem.io.names import file_stem
from napari_mtem.io.stored.records import read_record

_NO_MATCH = "No other picture is matched with it. Choose one under Other photographs."
_NO_TEXT = "It has no transcription. Give it one on the Letters tab."


class NothingToWriteError(MtemError):
    """A text or another picture was asked for, and the work has none, or it cannot be found."""


class Export:
    """One annotation, made ready for a request. Its masks must be up to date. Any thread may use it.

    `saved` is where its work is saved, and `name` is what its files are to be called, if not by its own name.
    """

    def __init__(
        self,
        state: Snapshot,
        request: ExportRequest,
        saved: Path | None = None,
        opened: OpenedPictures | None = None,
        name: str | None = None,
    ) -> None:
        self._request = request
        self._opened = opened or OpenedPictures()
        self._name = name or state.name
        self._missing_pictures: list[MtemError] = []
        self._text_error: MtemError | None = None
        self._state = state
        if any(FORMATS[each].uses_text for each in request.each_format):
            try:
                self._state = with_text_at_hand(state, saved)
            except MtemError as error:
                self._text_error = error
        self._has_new_text = self._state is not state

    def _aligned(self) -> Iterator[Aligned]:
        """Yield each matched picture, brought into this one's frame."""
        state = self._state
        for other in state.decisions.others:
            try:
                theirs = self._opened.open(other)
            except MtemError as error:
                told = f"{self._name} was exported without {other.name}. {error}"
                self._missing_pictures.append(NothingToWriteError(told))
                continue
            appearance = appearance_of(fragment_of(theirs))
            brought = appearance._replace(pixels=other.alignment.bring(appearance.pixels, state.shape))
            sheet = other.alignment.bring(theirs.mask("S_P"), state.shape)
            on_own = pieces_on(sheet, state.mask("S_P"), a_millimetre(state, theirs, other.alignment))
            yield Aligned(other.name, brought, on_own if on_own.any() else sheet, other.alignment.is_mirrored)

    def source(self, control: Control = UNWATCHED) -> Exported:
        """Return what the formats read. Pieces, letters and other pictures are found only if one asks for them."""
        state = self._state
        request = self._request
        figure = request.figure
        if figure.caption is None:
            figure = replace(figure, caption=state.decisions.caption)
        if figure.credit is None:
            figure = replace(figure, credit=state.decisions.credit)
        return Exported(
            name=self._name,
            ink=state.mask("S_I"),
            parchment=state.mask("S_P"),
            verified=state.verified(),
            unsure=state.marked(UNSURE).framed(),
            fragment=state.fragment,
            scale=state.scale or (Scale(request.ppi, "given") if request.ppi else None),
            pieces=lambda: state.pieces().all,
            letters=cache(lambda: state.lettering(control)),
            chosen=request.pieces,
            turn=state.decisions.turn,
            dotted=request.dotted,
            figure=figure,
            others=cache(lambda: list(self._aligned())),
        )

    def check_text(self) -> None:
        """Raise the error that keeps the text from being used, if there is one."""
        if self._text_error:
            raise self._text_error

    def _lack_for(self, name: str, source: Exported) -> str:
        """Return what the work lacks for a format, or nothing if it has all that the format needs."""
        if FORMATS[name].needs_bands and source.fragment is None:
            return "Its bands are missing. Say where they are."
        if FORMATS[name].uses_text and self._text_error:
            return str(self._text_error)
        if name == "aligned" and not self._state.decisions.others:
            return _NO_MATCH
        if name == "text" and not self._state.decisions.letters.text:
            return _NO_TEXT
        return ""

    def encode(self, folder: Path, control: Control = UNWATCHED) -> tuple[dict[str, Files], Outcome]:
        """Return the files of each format that can be made, and what is to be said of those and of the others."""
        source = self.source(control)
        made: dict[str, Files] = {}
        lacking: dict[str, list[str]] = {}
        for name in self._request.each_format:
            if lack := self._lack_for(name, source):
                lacking.setdefault(lack, []).append(name)
            else:
                made[name] = FORMATS[name].files(source, folder, control)
        outcome = Outcome(errors=list(self._missing_pictures))
        for lack, names in lacking.items():
            self._tell_of(lack, names, outcome)
        if self._has_new_text:
            outcome.notes += [f"{self._name}: {note}" for note in notes_on(source.letters())]
        if note := scale_note(source, made):
            outcome.notes.append(note)
        return made, outcome

    def _tell_of(self, lack: str, formats: list[str], outcome: Outcome) -> None:
        """Name formats that were not made. Whoever asks for all needs neither a match nor a text."""
        told = f"{self._name}: {', '.join(formats)} could not be written. {lack}"
        is_named = any(name in self._request.formats for name in formats)
        if lack in (_NO_MATCH, _NO_TEXT):
            if is_named:
                outcome.errors.append(NothingToWriteError(told))
        elif lack == str(self._text_error) and not is_named:  # NAME.txt may not be meant as a transcription
            outcome.notes.append(told)
        else:
            outcome.errors.append(MtemError(told))

    def write(self, folder: Path, control: Control = UNWATCHED) -> Outcome:
        """Write what can be written. Everything is encoded first, so that cancelling leaves the folder as it was."""
        made, outcome = self.encode(folder, control)
        control.report("Writing", 1)
        record = read_record(folder, file_stem(self._name))
        of_batch = record.mask_checksums.values() if record else ()
        outcome.add(Destination(folder, self._name, self._request.replaces, of_batch).write(made))
        return outcome
