"""A text as the scribe's pen ran: all that takes room in a line, whether it is preserved or restored."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import dropwhile, groupby, pairwise
from typing import NamedTuple

from napari_mtem.core.text.model import Line, Text, Token, is_right_to_left, standard_form
from napari_mtem.core.text.notation import Script, is_latin, read_line

SPACE = " "
GAP = "…"  # room of unknown width
_STANDS_FOR_A_GAP = re.compile(r"--|[–—…ε±]|\.\s?\.|\d|[A-Za-z]|〚\s*〛|⟦\s*⟧|\[[\s.-]*\]")
_SQUARE_BRACKETS = ("[", "]")


class Symbol(NamedTuple):
    """A letter, a trace, a space or a gap."""

    character: str  # in its standard form
    row: int  # its line's place in the text, from 0
    offset: int  # in the text
    end: int
    is_lost: bool = False
    rank: int | None = None  # among its line's signs that have ink


def _end_of(token: Token) -> int:
    return token.offset + len(token.typed)


def _between_signs(tokens: Sequence[Token], row: int) -> Iterator[Symbol]:
    """Yield the gap or the space that some brackets, blanks and notes stand for, if any."""
    typed = "".join(token.typed for token in tokens)
    lost = "".join(token.typed for token in tokens if token.is_lost)
    is_lost = bool(lost)
    is_wide_blank = "  " in lost and "." not in lost  # some editions put three spaces after a sentence
    if is_wide_blank or _STANDS_FOR_A_GAP.search(typed):
        yield Symbol(GAP, row, tokens[0].offset, _end_of(tokens[-1]), is_lost)
    elif re.search(r"[\s\u05be]", typed):
        yield Symbol(SPACE, row, tokens[0].offset, _end_of(tokens[-1]), is_lost)


def symbols_in(line: Line, row: int) -> list[Symbol]:
    """Return a line's symbols. One that leaves a square bracket open has a gap at that end."""
    ranks = {sign: rank for rank, sign in enumerate(line.signs)}
    signs_at = defaultdict(list)
    for sign in line.all_signs:
        signs_at[sign.offset].append(sign)
    in_line = [token for token in line.tokens if token.kind != "sign" or not (token.is_above or token.is_added)]
    symbols: list[Symbol] = []
    for are_signs, group in groupby(in_line, lambda token: token.kind == "sign"):
        tokens = list(group)
        if not are_signs:
            symbols += _between_signs(tokens, row)
            continue
        for token in tokens:
            for sign in signs_at[token.offset]:
                character = standard_form(sign.character)
                symbols.append(Symbol(character, row, sign.offset, _end_of(token), token.is_lost, ranks.get(sign)))
    while symbols and symbols[0].character == SPACE:
        symbols.pop(0)
    while symbols and symbols[-1].character == SPACE:
        symbols.pop()
    brackets = [token for token in line.tokens if token.typed in _SQUARE_BRACKETS]
    characters = [symbol.character for symbol in symbols]
    if brackets and brackets[0].typed == "]" and characters[:1] != [GAP]:
        symbols.insert(0, Symbol(GAP, row, line.tokens[0].offset, line.tokens[0].offset, is_lost=True))
    if brackets and brackets[-1].typed == "[" and characters[-1:] != [GAP]:
        symbols.append(Symbol(GAP, row, _end_of(line.tokens[-1]), _end_of(line.tokens[-1]), is_lost=True))
    return symbols


def characters_of(words: str, beside: str) -> str:
    """Return the characters of some typed words, which are in the script of some other text."""
    script: Script = "Hebrew" if is_right_to_left(beside) else "other"
    if not any(each.isalpha() for each in beside):
        return characters_of(words, words) if any(each.isalpha() for each in words) else SPACE * words.isspace()
    if all(is_latin(each) for each in beside if each.isalpha()):
        script = "Latin"
    words = " ".join(words.splitlines())
    read = read_line(words, 0, script)
    line = Line("", False, "", read.tokens, read.signs)
    characters = "".join(symbol.character for symbol in symbols_in(line, 0))
    if words[:1].isspace():
        characters = SPACE + characters
    if words[-1:].isspace() and words.strip():
        characters += SPACE
    return characters


def running_text(text: Text, rows: Iterable[int]) -> list[Symbol]:
    """Return the symbols of some lines, with a space at the end of each."""
    symbols: list[Symbol] = []
    for row in rows:
        line = text.lines[row]
        own = symbols_in(line, row)
        if own:
            symbols += [*own, Symbol(SPACE, row, own[-1].end, own[-1].end)]
        elif symbols:
            symbols.append(Symbol(GAP, row, symbols[-1].end, symbols[-1].end))
    return symbols


def _places_in_brackets(tokens: Iterable[Token]) -> Iterator[int]:
    for token in tokens:
        if token.typed == "]" or token.is_lost:
            yield token.offset
        if token.typed == "[" or token.is_lost:
            yield _end_of(token)


def with_lost_text(text: Text, symbols: Sequence[Symbol], words: str) -> str:
    """Return a text's string with other words in place of some lost symbols. Its lines all stay."""
    start = symbols[0].offset
    stop = symbols[-1].end
    lines = text.lines[symbols[0].row : symbols[-1].row + 1]
    places = [place for line in lines for place in _places_in_brackets(line.tokens) if start <= place <= stop]
    if not places:
        return text.typed
    characters = list(text.typed)
    for line in lines:
        kept: list[Token] = []
        for token in dropwhile(lambda token: token.typed.isspace(), line.tokens):
            is_text = token.typed.isspace() or (token.is_lost and token.typed not in _SQUARE_BRACKETS)
            if is_text and start <= token.offset < stop:
                characters[token.offset : _end_of(token)] = [""] * len(token.typed)
            else:
                kept.append(token)
        for opening, closing in pairwise(kept):  # brackets that are left empty would stand for a gap
            is_emptied = (opening.typed, closing.typed) == _SQUARE_BRACKETS and places[0] < closing.offset <= stop
            if is_emptied and opening.offset >= places[0] and line.signs:
                characters[opening.offset] = ""
                characters[closing.offset] = ""
    characters.insert(places[0], words)
    return "".join(characters)
