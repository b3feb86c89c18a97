"""Giving an annotation its text, once that is seen to fit the picture."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.letters.decisions import LONGEST_TEXT, LetterDecisions, Tie
from napari_mtem.core.letters.lettering import Lettering
from napari_mtem.core.letters.reading import Reader
from napari_mtem.core.letters.transcription import written_lines
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.names import file_stem
from napari_mtem.io.transcriptions import read_transcription, transcription_beside

_LEAST_FIT = 0.42
_NEAR, _ASTRAY = 0.6, 1.2  # letter heights between a letter and where another program has it
_LEAST_POINTS = 8
Centres = Mapping[int, tuple[float, float]]  # the (row, column) of each letter, by its offset in the text


class MisfitError(MtemError):
    """A text does not seem to be that of the picture."""


def check_text(name: str, text: str, reader: Reader) -> None:
    """Raise an error unless a text is empty, or fits the writing. `name` is of the file to blame."""
    if len(text) > LONGEST_TEXT or (text.strip() and not any(written_lines(text))):
        cause = "is too long for one picture" if len(text) > LONGEST_TEXT else "has no letter outside square brackets"
        raise MtemError(f"{name}: the text {cause}. Give the text of this picture, a line for each line of writing.")
    if text.strip() and not reader.blocks:
        raise MtemError(f"{name}: no writing was found for the text, so nothing was changed. Correct the ink first.")
    if text.strip() and reader.fit(text) < _LEAST_FIT:
        raise MisfitError(
            f"{name}: the text does not fit the writing, so nothing was changed. Check that it is this picture's "
            "text, with a line for each line of writing, and that the ink has been found."
        )


def _hints_from(centres: Centres, text: str, reader: Reader) -> list[Tie]:
    """Return hints for the letters that lie far from where another program has them.

    Its places may be of another size or crop of the picture, so the way from there to here is found from the letters
    that agree.
    """
    lines = written_lines(text)
    given = {}
    for glyph in reader.lettering(LetterDecisions(text=text)).glyphs:
        offset = lines[glyph.line - 1][glyph.rank].offset
        if glyph.frame and offset in centres:
            given[glyph] = centres[offset]
    found = {glyph: glyph.pixels.mean(axis=0) for glyph in given if glyph.has_ink}
    if len(found) < _LEAST_POINTS:
        return []
    height = float(np.median([glyph.frame.height for glyph in found if glyph.frame]))
    points = np.array([[given[glyph] for glyph in found], list(found.values())], np.float32)
    matrix, agrees = cv2.estimateAffinePartial2D(*points, ransacReprojThreshold=_NEAR * height)
    if matrix is None or agrees.mean() <= 0.5:
        return []
    hints = []
    for glyph, centre in found.items():
        row, column = np.rint(matrix @ (*given[glyph], 1)).astype(int).tolist()
        spot = reader.spot_at((row, column))
        if spot is None or spot.block.frame is not glyph.frame or math.dist(centre, (row, column)) < _ASTRAY * height:
            continue
        off = spot.block.votes.places[spot.vote] - spot.block.frame.levelled(np.array((row, column)))
        if np.hypot(*off) < _NEAR / 2:
            hints.append(Tie(glyph.line, glyph.rank, (row, column), is_hint=True))
    return hints


def with_text(state: Snapshot, text: str, centres: Centres | None = None) -> Decisions:
    """Return a state's decisions with another text, and with no draft. The user's ties stay with their letters."""
    letters = state.decisions.letters.with_text(text if text.strip() else "")
    if centres:
        checked = {tie[:2]: tie for tie in letters.ties if not tie.is_hint}
        hints = {tie[:2]: tie for tie in _hints_from(centres, text, state.reader())}
        letters = letters.having(ties=tuple(sorted((hints | checked).values())))
    return replace(state.decisions, letters=letters, draft=None)


def set_text(work: Work, text: str) -> None:
    """Replace the text as an undo step, whether or not it fits."""
    work.decide(with_text(work.state, text))


def with_text_of(state: Snapshot, path: Path) -> Decisions:
    """Return a state's decisions with the text of a file of plain text, ALTO or PAGE."""
    reader = state.reader()
    text, centres = read_transcription(path, reader.script)
    check_text(str(path), text, reader)
    return with_text(state, text, centres)


def text_file_of(state: Snapshot, saved: Path | None) -> Path | None:
    """Return the transcription that lies beside the picture or the saved work, under the name of either."""
    files = [path for path in (state.fragment and state.fragment.path, saved) if path]
    return transcription_beside(
        *(file.with_name(name) for file in files for name in (file_stem(state.name), file.stem))
    )


def with_text_at_hand(state: Snapshot, saved: Path | None) -> Snapshot:
    """Return a state with the text that an export is to use: what was typed, or else the one beside the picture."""
    draft = state.decisions.draft
    if draft is not None:
        check_text(f"{state.name}, in its text box", draft, state.reader())
        decisions = with_text(state, draft)
    elif not state.decisions.letters.text and (path := text_file_of(state, saved)):
        decisions = with_text_of(state, path)
    else:
        return state
    return replace(state, decisions=decisions, letter_cache=state.letter_cache.fork())


def notes_on(lettering: Lettering) -> list[str]:
    """Return a sentence on the lines that only the text has, and one on those that only the picture has."""

    def listed(numbers: tuple[int, ...]) -> str:
        return f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:12]))}{' and more' * (len(numbers) > 12)}"

    without_ink, without_text = lettering.lines_without_ink, lettering.lines_without_text
    notes = [f"No writing was found for {listed(without_ink)} of the text."] * bool(without_ink)
    return notes + [f"The text lacks {listed(without_text)} of the writing."] * bool(without_text)
