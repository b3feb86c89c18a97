"""Finding an annotation's text in a library, and making a passage its transcription."""

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.transcribing import with_text
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.identifying.library import Library
from napari_mtem.core.identifying.passage import Passage, with_passage
from napari_mtem.core.identifying.searching import best_sure, passages_in, passages_of_typed
from napari_mtem.core.text.parsing import parse


def passages_of(state: Snapshot, library: Library, control: Control = UNWATCHED) -> list[Passage]:
    """Return the passages of all pieces. Where the ink gives no sure one, any text that the user typed is tried too."""
    letters = state.decisions.letters
    passages = passages_in(state.reader(control), letters, library, control)
    identified = {passage.piece for passage in best_sure(passages)}
    text = parse(letters.text)
    for column in text.columns:
        lines = state.lettering(control).lines
        pieces = [glyph.block for row in column.rows for glyph in lines.get(row + 1, ()) if glyph.has_ink]
        if pieces and pieces[0] not in identified and not column.source:
            by_text = passages_of_typed([text.lines[row] for row in column.rows], library, pieces[0])
            passages += [passage for passage in by_text if passage.evidence > 0]
    return sorted(passages, key=lambda passage: (passage.piece, -passage.evidence))


def _text_with(state: Snapshot, typed: str, passage: Passage, is_checked: bool) -> str:
    """Return a text with a passage in it. A picture that is all one fragment needs no heading for its piece."""
    has_sections = len(parse(typed).sections) > 1
    if len(state.reader().blocks) <= 1 and not has_sections:
        passage = passage._replace(piece=None)
    return with_passage(typed, passage, is_checked)


def with_accepted(state: Snapshot, passage: Passage) -> Decisions:
    """Return a state's decisions with a passage that the user has accepted, in place of that piece's text."""
    return with_text(state, _text_with(state, state.decisions.letters.text, passage, is_checked=True))


def with_sure_passages(state: Snapshot, passages: list[Passage]) -> Decisions:
    """Return a state's decisions with each column's best sure passage, unchecked. A piece that has a text keeps it."""
    decisions = state.decisions
    typed = decisions.letters.text
    with_own = {column.piece for column in parse(typed).columns}
    if typed:
        with_own |= {glyph.block for glyph in state.lettering().inked}
    for passage in best_sure(passages):
        if passage.piece not in with_own:
            typed = _text_with(state, typed, passage, is_checked=False)
    if typed == decisions.letters.text or decisions.draft is not None:
        return decisions
    return with_text(state, typed)
