"""The signs of one line, in the notation of the scrolls' editions, of ETCBC and of the Leiden conventions."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from napari_mtem.core.text.model import TRACE, Certainty, Sign, Token

PROBABLE_MARKS = "\u0307\u05c4"  # a dot above
POSSIBLE_MARKS = "\u05af\u030a"  # a circlet above
MARKS_BELOW = "\u0323\u05c5"  # a dot below, for a letter that is uncertain
TRACES = "◦◌○°∘•"
_LIGATURES = {"װ": "וו", "ױ": "וי", "ײ": "יי"}
_MAQAF = "\u05be"

Effect = Literal["restored", "added", "deleted", "above", "corrected", "doubted"]
Script = Literal["Hebrew", "Latin", "other"]  # of a whole text. Beside another script, Latin letters are the editor's


class _Pair(NamedTuple):
    opening: str
    closing: str
    effect: Effect


_PAIRS = (
    _Pair("[", "]", "restored"),
    *(_Pair(ends[0], ends[1], "added") for ends in ("()", "<>", "⟨⟩", "‹›", "〈〉", "\u2329\u232a", ("(<", ">)"))),
    *(_Pair(ends[0], ends[1], "deleted") for ends in ("{}", "⟦⟧", "〚〛", ("{{", "}}"), ("({", "})"), ("({{", "}})"))),
    *(_Pair(ends[0], ends[1], "corrected") for ends in ("⟪⟫", "《》", ("<<", ">>"), ("(<<", ">>)"))),
    _Pair("(^", "^)", "above"),
    _Pair("⸌", "⸍", "above"),
    _Pair("(#", "#)", "doubted"),
)
# These are brackets only where both ends are there.
_CLOSED_PAIRS = (_Pair("[[", "]]", "deleted"), _Pair("\\", "/", "above"), _Pair("^", "^", "above"))
_BY_OPENING = {pair.opening: pair for pair in _PAIRS}
_BY_CLOSING = {pair.closing: pair for pair in _PAIRS}
_BRACKET = re.compile("|".join(map(re.escape, sorted([*_BY_OPENING, *_BY_CLOSING], key=len, reverse=True))))
_VACAT = re.compile(r"\b(?:vacat|vac)\b\.?", re.IGNORECASE)
_MARKUP = re.compile(
    r"</[A-Za-z]|<[A-Za-z][\w:]*(?:\s+[\w:]+=|\s*/>)|<(?:ab|lb|gap|del|add|expan|unclear|supplied|div|TEI)>"
    r"|<[SD]=|<=|=>|<:|:>|<#|#>|\|(?:reg|corr|subst|alt|ed)\||\(\w*\(\w+\??\)\w*\)"
)
# Where a line has lost its direction, a restored word stands as in: word ]word[ word
_TURNED = re.compile(r"^[^\[\]]*[^\W\d_][^\[\]]*\s\]\S(?:[^\[\]]*\S)?\[\s[^\[\]]*[^\W\d_][^\[\]]*$")


class ReadLine(NamedTuple):
    tokens: tuple[Token, ...]
    signs: tuple[Sign, ...]
    is_note: bool  # it has words of the editor's, and no sign or square bracket
    problem: str


@lru_cache(maxsize=4096)
def is_latin(character: str) -> bool:
    return character.isalpha() and unicodedata.name(character, "").startswith("LATIN")


@lru_cache(maxsize=4096)
def _letters_of(character: str) -> str:
    """Return the plain letters that a character stands for. Digits, points, marks and apostrophes have none."""
    form = unicodedata.normalize("NFKD" if "\ufb00" <= character <= "\ufb4f" else "NFD", character)
    plain = "".join(_LIGATURES.get(each, each) for each in form)
    return "".join(each for each in plain if each.isalpha() and unicodedata.category(each) != "Lm")


@lru_cache(maxsize=4096)
def _certainty(typed: str, script: Script) -> Certainty:
    marks = unicodedata.normalize("NFD", typed)
    if any(mark in marks for mark in MARKS_BELOW):
        return "probable"
    if script != "Latin" and any(mark in marks for mark in POSSIBLE_MARKS + "#"):
        return "possible"
    if script != "Latin" and any(mark in marks for mark in PROBABLE_MARKS):
        return "probable"
    return "certain"


class _LineReader:
    """It goes through a line once, and keeps track of the brackets that are open."""

    def __init__(self, line: str, start: int, script: Script) -> None:
        self._line = line
        self._start = start
        self._script = script
        self._at = 0
        self._word = 0
        self._open: list[_Pair] = []
        self._effects: set[Effect] = set()  # of those
        self._has_square_bracket = False
        self._has_note = False
        self._tokens: list[Token] = []
        self._signs: list[Sign] = []
        self._problem = ""

    def _is_within(self, effect: Effect) -> bool:
        return effect in self._effects

    def _take(self, length: int, kind: Literal["sign", "note", "raising", "other"]) -> str:
        typed = self._line[self._at : self._at + length]
        token = Token(
            typed=typed,
            kind=kind,
            offset=self._start + self._at,
            is_above=self._is_within("above"),
            is_lost=self._is_within("restored"),
            is_added=self._is_within("added"),
        )
        self._tokens.append(token)
        self._at += length
        return typed

    def _begin(self, pair: _Pair) -> None:
        self._take(len(pair.opening), "raising" if pair.effect == "above" else "other")
        if pair.effect == "restored":
            self._has_square_bracket = True
            self._word += 1
        if pair.effect != "restored" or not self._is_within("restored"):
            self._open.append(pair)
            self._effects.add(pair.effect)

    def _end(self, pair: _Pair) -> None:
        if pair in self._open:
            self._open.remove(pair)
            self._effects = {each.effect for each in self._open}
        elif pair.effect == "restored" and not self._has_square_bracket:  # it was opened before the line began
            self._signs = [sign._replace(has_ink=False) for sign in self._signs]
            self._tokens = [token._replace(is_lost=True) for token in self._tokens]
        elif pair.effect == "deleted":
            self._signs = [sign._replace(is_deleted=True) for sign in self._signs]
        elif pair.effect == "added":
            self._problem = f"it has a {pair.closing} with no {pair.opening} before it. Add that, or remove this"
        if pair.effect == "restored":
            self._has_square_bracket = True
            self._word += 1
        self._take(len(pair.closing), "raising" if pair.effect == "above" else "other")

    def _read_bracket(self) -> bool:
        """Read any bracket at the present place, and return whether there was one."""
        line = self._line
        at = self._at
        for pair in reversed(self._open):
            if line.startswith(pair.closing, at):
                self._end(pair)
                return True
        for pair in _CLOSED_PAIRS:
            if line.startswith(pair.opening, at) and line.find(pair.closing, at + len(pair.opening)) >= 0:
                self._begin(pair)
                return True
        found = _BRACKET.match(line, at)
        if found is None:
            return False
        # A bracket that merely starts with another, as in (<word> word), is that other one.
        bracket = found[0]
        if bracket in _BY_OPENING and len(bracket) > 1 and bracket[0] == "(":
            bracket = bracket if _BY_OPENING[bracket].closing in line[at:] else "("
        if bracket in _BY_OPENING:
            self._begin(_BY_OPENING[bracket])
        else:
            self._end(_BY_CLOSING[bracket])
        return True

    def _end_of_marks(self, at: int) -> int:
        line = self._line
        while at < len(line) and unicodedata.category(line[at]) == "Mn":
            at += 1
        is_flagged = self._script == "Hebrew" and line.startswith("#", at) and not line.startswith("#)", at)
        return at + 1 if is_flagged and line[at - 1] != "#" else at

    def _letters_at(self, at: int) -> str:
        """Return the scribe's letters that the character at a place stands for."""
        character = self._line[at : at + 1]
        if not character or (self._script != "Latin" and is_latin(character)):
            return ""
        if self._script == "Hebrew" and character == "ε":  # ETCBC's gap
            return ""
        return _letters_of(character)

    def _add_sign(self, character: str, offset: int, typed: str, other_readings: str = "") -> None:
        certainty = "possible" if self._is_within("doubted") else _certainty(typed, self._script)
        sign = Sign(
            character=character,
            offset=self._start + offset,
            word=self._word,
            has_ink=not (self._is_within("restored") or self._is_within("added")),
            certainty=certainty,
            is_above=self._is_within("above"),
            is_deleted=self._is_within("deleted"),
            other_readings=other_readings,
        )
        self._signs.append(sign)

    def _read_letter(self, letters: str) -> None:
        offset = self._at
        typed = self._take(self._end_of_marks(offset + 1) - offset, "sign")
        other_readings = ""
        may_have_others = self._script != "Latin" and _CLOSED_PAIRS[1] not in self._open
        while may_have_others and self._line.startswith("/", self._at) and self._letters_at(self._at + 1):
            self._take(1, "other")
            other_readings += self._letters_at(self._at)
            self._take(self._end_of_marks(self._at + 1) - self._at, "sign")
        for letter in letters:
            self._add_sign(letter, offset, typed, other_readings)

    def _is_trace(self, character: str) -> bool:
        if character in TRACES or (character == "#" and self._script == "Hebrew"):
            return True
        return character == "\u0323"  # a dot under nothing, as in papyrology

    def _read_note(self) -> None:
        end = self._at
        while end < len(self._line) and is_latin(self._line[end]):
            end = self._end_of_marks(end + 1)
        self._has_note = True
        self._word += 1
        self._take(end - self._at, "note")

    def read(self) -> ReadLine:
        """Return the line's tokens and signs."""
        line = self._line
        while self._at < len(line):
            character = line[self._at]
            if not (character.isalpha() or character.isspace()) and self._read_bracket():
                continue
            if vacat := _VACAT.match(line, self._at):
                self._word += 1
                self._take(len(vacat[0]), "note")
            elif letters := self._letters_at(self._at):
                self._read_letter(letters)
            elif is_latin(character):
                self._read_note()
            elif self._is_trace(character):
                offset = self._at
                length = 1 if character in "#\u0323" else self._end_of_marks(offset + 1) - offset
                self._add_sign(TRACE, offset, self._take(length, "sign")[1:])
            else:
                if character.isspace() or character in (_MAQAF, "ε"):
                    self._word += 1
                self._take(1, "other")
        is_note = self._has_note and not (self._signs or self._has_square_bracket)
        return ReadLine(tuple(self._tokens), tuple(self._signs), is_note, self._problem_of_line())

    def _problem_of_line(self) -> str:
        """Return why the line cannot be read without guessing; nothing if it can."""
        if markup := _MARKUP.search(self._line):
            return f"{markup[0]} is a tag of Leiden+ or EpiDoc. Paste the text as the edition prints it"
        if _TURNED.match(self._line):
            return (
                "its square brackets face outwards, so it is not clear which words are restored. Turn them round, or "
                "put [ at the line's start and ] at its end"
            )
        if not self._signs:
            return ""
        for pair in self._open:
            if pair.effect == "added":
                return f"it has a {pair.opening} with no {pair.closing} after it. Add that, or remove this"
        return self._problem


def read_line(line: str, start: int, script: Script) -> ReadLine:
    """Return what a line holds. It is given without its number, and begins at an offset in the text."""
    return _LineReader(line, start, script).read()
