"""What the user has decided about the letters. Places are pixels, so that all of it outlasts changes to the masks."""

from difflib import SequenceMatcher
from typing import Annotated, NamedTuple

from pydantic import Field

from napari_mtem.core.letters.transcription import standard_form, written_lines
from napari_mtem.core.values.settings import Value

LONGEST_TEXT = 200_000  # characters
_Coordinate = Annotated[int, Field(ge=0, lt=2**24)]
Pixel = tuple[_Coordinate, _Coordinate]  # row and column
Parting = tuple[Pixel, Pixel]


class Tie(NamedTuple):
    """A sign of the text, and a pixel of its ink."""

    line: int  # from 1
    rank: int  # among that line's signs, from 0
    pixel: Pixel


class LetterDecisions(Value):
    text: Annotated[str, Field(max_length=LONGEST_TEXT)] = ""  # as the user gave it
    ties: tuple[Tie, ...] = ()
    partings: tuple[Parting, ...] = ()  # the ends of lines that no letter may cross
    receivers: tuple[Pixel, ...] = ()  # one in each letter to which the brush has moved ink
    dropped: tuple[Pixel, ...] = ()  # one in each letter that is a bad example for a chart

    def __bool__(self) -> bool:
        return any(value for _, value in self)

    def having(self, **fields: object) -> "LetterDecisions":
        return self.model_copy(update=fields)

    def with_text(self, text: str) -> "LetterDecisions":
        """Return them with another text. A tie stays with its letter, also when that is read otherwise now."""
        old, new = (
            {
                (number, rank): standard_form(sign.character)
                for number, line in enumerate(written_lines(each), 1)
                for rank, sign in enumerate(line)
            }
            for each in (self.text, text)
        )
        heirs: dict[tuple[int, int], tuple[int, int]] = {}
        if self.ties:
            before, after = list(old), list(new)
            changes = SequenceMatcher(None, list(old.values()), list(new.values()), autojunk=False).get_opcodes()
            for _, start, stop, new_start, new_stop in changes:
                if stop - start == new_stop - new_start:
                    heirs |= zip(before[start:stop], after[new_start:new_stop], strict=True)
        return self.having(text=text, ties=tuple(Tie(*heirs[t[:2]], t.pixel) for t in self.ties if t[:2] in heirs))
