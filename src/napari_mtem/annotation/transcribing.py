"""Giving an annotation its text, once that is seen to fit the picture."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from napari_mtem.annotation.placing_text import placed_as_in
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.letters.decisions import LONGEST_TEXT, LetterDecisions
from napari_mtem.core.letters.lettering import Lettering
from napari_mtem.core.letters.lines import LETTER_WEIGHT
from napari_mtem.core.letters.reading import LetterReader
from napari_mtem.core.text.model import Text
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.names import file_stem
from napari_mtem.io.transcriptions import Transcription, read_transcription, transcription_beside

_LEAST_FIT = 0.42
_BETTER_TURNED = 0.2  # by which a text fits better with its brackets turned round, for it to be refused
_OPENS_BEFORE_ITS_LINE = re.compile(r"^[^\[\n]*\].*$", re.MULTILINE)
_LONGEST_LINE = 1000  # letters
_TIMES_AS_LONG, _SPARE_LETTERS, _SPARE_LINES = 6, 300, 40  # the most of a text, beside its writing
_MOST_LISTED = 12  # lines in a message


class MisfitError(MtemError):
    """A text does not seem to be that of the picture."""


class TooLongError(MtemError):
    """A text is past the limits for its picture."""


def with_text(state: Snapshot, text: str) -> Decisions:
    """Return a state's decisions with another text, and with no draft. The user's ties stay with their letters."""
    letters = state.decisions.letters.with_text(text if text.strip() else "")
    return replace(state.decisions, letters=letters, draft=None)


def set_text(work: Work, text: str) -> None:
    """Replace the text as an undo step, whether or not it fits."""
    work.decide(with_text(work.state, text))


def _has_letters(text: Text, piece: int | None) -> bool:
    lines = (text.lines[row] for column in text.columns if column.piece == piece for row in column.rows)
    return any(line.signs for line in lines)


def _check_notation(name: str, typed: str) -> None:
    advice = "Give the text of this picture, a line for each line of writing."
    if len(typed) > LONGEST_TEXT:
        raise MtemError(f"{name}: the text is too long for one picture. {advice}")
    text = parse(typed)
    if text.problems:
        raise MtemError(f"{name}: the text was not taken. {text.problems[0]}")
    if any(section.typed.strip() for section in text.sections) and not any(line.signs for line in text.lines):
        raise MtemError(f"{name}: the text has no letter outside square brackets. {advice}")


def check_length(name: str, text: Text, reader: LetterReader) -> None:
    """Refuse at once a text that is far longer than the writing, since aligning it would take minutes."""
    counts: Counter[int | None] = Counter()
    lines: Counter[int | None] = Counter()
    for column in text.columns:
        sizes = [len(text.lines[row].signs) for row in column.rows]
        if max(sizes) > _LONGEST_LINE:
            raise TooLongError(
                f"{name}: a line of the text has over {_LONGEST_LINE} letters. Break it as the scribe did."
            )
        counts[column.piece] += sum(sizes)
        lines[column.piece] += sum(size > 0 for size in sizes)
    by_piece = {piece: [block] for piece, block in zip(reader.pieces, reader.blocks, strict=True)}
    for piece, count in counts.items():
        blocks = reader.blocks if piece is None else by_piece.get(piece, [])
        letters = sum(block.votes.weights.sum() for block in blocks) / LETTER_WEIGHT
        rows = sum(len(block.lines) for block in blocks)
        if count > _TIMES_AS_LONG * letters + _SPARE_LETTERS or lines[piece] > _TIMES_AS_LONG * rows + _SPARE_LINES:
            raise TooLongError(
                f"{name}: with {count:,} letters in {lines[piece]:,} lines, the text is far longer than the writing. "
                "Give only this picture's text. To search a whole book, add it to the library under Identify."
            )


def _check_brackets(name: str, letters: LetterDecisions, piece: int | None, reader: LetterReader) -> None:
    """Refuse a text whose square brackets were turned round, as copying from a PDF does to text from the right."""
    turning = str.maketrans("[]", "][")
    turned = _OPENS_BEFORE_ITS_LINE.sub(lambda line: line[0].translate(turning), letters.text)
    if turned == letters.text:
        return
    plain = LetterDecisions(text=letters.text, line_edits=letters.line_edits)
    before = parse(letters.text)
    after = parse(turned)
    if len(after.letters) <= len(before.letters):
        return
    if reader.fit(plain.having(text=turned), piece) > reader.fit(plain, piece) + _BETTER_TURNED:
        pairs = enumerate(zip(before.lines, after.lines, strict=False), 1)
        number = next((number for number, (one, other) in pairs if one.signs != other.signs), 1)
        raise MisfitError(
            f"{name}: the square brackets seem to face the wrong way, from line {before.line_name(number)} on. "
            "Turn them round, so that [ comes before what is restored."
        )


def _check_fit(name: str, state: Snapshot, decisions: Decisions, control: Control) -> None:
    """Raise an error unless each piece's text that has changed fits that piece's writing."""
    text = parse(decisions.letters.text)
    unchanged = parse(state.decisions.letters.text).sections
    numbers = {each.number for each in state.pieces().all} if len(text.sections) > 1 else set()
    tried = replace(state, decisions=decisions)
    for section in text.sections:
        control.check()
        piece = section.piece
        if section in unchanged or not _has_letters(text, piece):
            continue
        reader = tried.reader(control)
        whose = "the text" if piece is None else f"the text of piece {piece}"
        if piece is not None and piece not in numbers:
            raise MtemError(f"{name}: it has no piece {piece}. Show the pieces' numbers, and give one of those.")
        if not reader.blocks or (piece is not None and piece not in reader.pieces):
            raise MtemError(f"{name}: no writing was found for {whose}, so nothing was changed. Correct the ink first.")
        _check_brackets(name, decisions.letters, piece, reader)
        if reader.fit(decisions.letters, piece, control) < _LEAST_FIT:
            raise MisfitError(
                f"{name}: {whose} does not fit the writing, so nothing was changed. Check that it is this picture's "
                "text, with a line for each line of writing, and that the ink has been found."
            )


def with_fitting_text(
    name: str, state: Snapshot, found: str | Transcription, control: Control = UNWATCHED
) -> Decisions:
    """Return a state's decisions with another text, or raise an error if that cannot be read or does not fit.

    `name` is of the file to blame.
    """
    typed = found if isinstance(found, str) else found.text
    _check_notation(name, typed)
    if typed.strip():  # before anything else goes through the text
        with_sections = replace(state.decisions, letters=LetterDecisions(text=typed))
        check_length(name, parse(typed), replace(state, decisions=with_sections).reader(control))
    decisions = with_text(state, typed)
    if isinstance(found, Transcription) and (found.centres or found.baselines):
        reader = replace(state, decisions=decisions).reader(control)
        decisions = replace(decisions, letters=placed_as_in(found, decisions.letters, reader, state.shape))
    _check_fit(name, state, decisions, control)
    return decisions


def read_text_for(state: Snapshot, path: Path, control: Control = UNWATCHED) -> Transcription:
    """Return the text of a file of plain text, ALTO or PAGE."""
    reader = state.reader(control)
    largest = max(reader.blocks, key=lambda block: len(block.votes.weights), default=None)
    return read_transcription(path, reader.script, largest.frame.turn if largest else 0)


def with_text_of(state: Snapshot, path: Path) -> Decisions:
    """Return a state's decisions with a file's text, if that fits."""
    return with_fitting_text(str(path), state, read_text_for(state, path))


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
        decisions = with_fitting_text(f"{state.name}, in its text box", state, draft)
    elif not state.decisions.letters.text and (path := text_file_of(state, saved)):
        decisions = with_text_of(state, path)
    else:
        return state
    return replace(state, decisions=decisions, letter_cache=state.letter_cache.fork())


def _listed(names: Sequence[str]) -> str:
    listed = ", ".join(names[:_MOST_LISTED])
    if len(names) > _MOST_LISTED:
        listed += " and more"
    return f"lines {listed}" if len(names) > 1 else f"line {listed}"


def notes_on(lettering: Lettering) -> list[str]:
    """Return a sentence on the lines that only the text has, and one on those that only the picture has."""
    notes = []
    if without_ink := lettering.lines_without_ink:
        notes.append(f"No writing was found for {_listed([lettering.line_name(n) for n in without_ink])} of the text.")
    if without_text := lettering.lines_without_text:
        notes.append(f"The text lacks {_listed([str(number) for number in without_text])} of the writing.")
    return notes
