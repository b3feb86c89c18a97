"""Giving an annotation its text, once that is seen to fit the picture."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from napari_mtem.annotation.work import Work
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


def _ties_from(centres: Mapping[int, tuple[float, float]], text: str, reader: Reader) -> tuple[Tie, ...]:
    """Return ties for the letters that lie far from where another program has them.

    `centres` are its (row, column) by offset in the text. They may be of another size or crop of the picture, so the
    way from there to here is found from the letters that agree.
    """
    lines, glyphs = written_lines(text), reader.lettering(LetterDecisions(text=text)).glyphs
    given = {g: centres[offset] for g in glyphs if g.block and (offset := lines[g.line - 1][g.rank].offset) in centres}
    found = {glyph: glyph.pixels.mean(axis=0) for glyph in given if glyph.has_ink}
    if len(found) < _LEAST_POINTS:
        return ()
    height = float(np.median([glyph.block.placing.height for glyph in found if glyph.block]))
    points = np.array([[given[glyph] for glyph in found], list(found.values())], np.float32)
    matrix, agrees = cv2.estimateAffinePartial2D(*points, ransacReprojThreshold=_NEAR * height)
    ties = []
    for glyph, centre in given.items() if matrix is not None and agrees.mean() > 0.5 else ():
        row, column = expected = np.rint(matrix @ (*centre, 1)).astype(int).tolist()
        is_astray = glyph in found and np.hypot(*(found[glyph] - expected)) > _ASTRAY * height
        if is_astray and (spot := reader.spot_at((row, column))) and spot.block is glyph.block:
            off = spot.block.votes.places[spot.vote] - spot.block.levelled(np.array(expected))
            ties += [Tie(glyph.line, glyph.rank, (row, column))] * bool(np.hypot(*off) < _NEAR / 2)
    return tuple(ties)


def set_text(work: Work, text: str, centres: Mapping[int, tuple[float, float]] | None = None) -> None:
    """Replace the text as an undo step. The user's ties stay with their letters."""
    decisions = work.corrections.letters.with_text(text if text.strip() else "")
    if centres and not decisions.ties:
        decisions = decisions.having(ties=_ties_from(centres, text, work.letter_cache.reader(work.state)))
    if decisions != work.corrections.letters:
        work.correct(replace(work.corrections, letters=decisions))


def import_text(work: Work, path: Path) -> None:
    """Take the text of a file of plain text, ALTO or PAGE."""
    reader = work.letter_cache.reader(work.up_to_date())
    text, centres = read_transcription(path, reader.script)
    check_text(str(path), text, reader)
    set_text(work, text, centres)


def text_file_of(work: Work) -> Path | None:
    """Return the transcription that lies beside the picture or the saved work, under the name of either."""
    picture = work.fragment and work.fragment.bands[work.fragment.pair[1]].path
    files = [path for path in (picture, work.file and work.file.path) if path]
    return transcription_beside(*(file.with_name(name) for file in files for name in (file_stem(work.name), file.stem)))


def notes_on(lettering: Lettering) -> list[str]:
    """Return a sentence on the lines that only the text has, and one on those that only the picture has."""

    def listed(numbers: tuple[int, ...]) -> str:
        return f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:12]))}{' and more' * (len(numbers) > 12)}"

    without_ink, without_text = lettering.lines_without_ink, lettering.lines_without_text
    notes = [f"No writing was found for {listed(without_ink)} of the text."] * bool(without_ink)
    return notes + [f"The text lacks {listed(without_text)} of the writing."] * bool(without_text)
