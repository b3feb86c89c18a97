"""What the user has decided about the letters. Places are pixels, so that all of it outlasts changes to the masks."""

from collections.abc import Mapping
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, NonNegativeInt

from napari_mtem.core.text.changes import heirs
from napari_mtem.core.text.model import Place
from napari_mtem.core.values.settings import Value

LONGEST_TEXT = 200_000  # characters
_Coordinate = Annotated[int, Field(ge=0, lt=2**24)]
Pixel = tuple[_Coordinate, _Coordinate]  # row and column
Parting = tuple[Pixel, Pixel]
Transcript = Annotated[str, Field(max_length=LONGEST_TEXT)]
_MOST_WAITING = 100  # earlier texts


class Tie(NamedTuple):
    """A sign of the text, and a pixel of its ink."""

    line: int  # from 1
    rank: int  # among that line's signs, from 0
    pixel: Pixel
    # A hint comes from another program's file, and nobody has checked it. A line's tie says only that the sign's line
    # of text belongs to the line of writing at the pixel.
    kind: Literal["letter", "hint", "line"] = "letter"

    @property
    def subject(self) -> tuple[int, int | None]:
        """Return what is tied. No two ties have the same."""
        return self.line, None if self.kind == "line" else self.rank


class LineEdit(NamedTuple):
    """A correction to the lines of writing: a stroke along one, a stroke across some, or a click on one."""

    kind: Literal["draw", "split", "delete"]
    ends: Parting


class WaitingTies(NamedTuple):
    """Ties whose letters have left the text, with the text that had them. They hold again if those come back."""

    text: Transcript
    ties: tuple[Tie, ...]


def _moved(tie: Tie, places: Mapping[Place, Place]) -> Tie | None:
    """Return a tie at its sign's new place. That of a line goes with any sign that is left of the line."""
    place = places.get((tie.line, tie.rank))
    if place is None and tie.kind == "line":
        place = next((new for old, new in places.items() if old[0] == tie.line), None)
    return tie._replace(line=place[0], rank=place[1]) if place else None


class LetterDecisions(Value):
    text: Transcript = ""  # as the user gave it
    ties: tuple[Tie, ...] = ()
    waiting: tuple[WaitingTies, ...] = ()  # the latest first
    partings: tuple[Parting, ...] = ()  # the ends of lines that no letter may cross
    receivers: tuple[Pixel, ...] = ()  # one in each letter to which the brush has moved ink
    dropped: tuple[Pixel, ...] = ()  # one in each letter that is a bad example for a chart
    starred: tuple[Pixel, ...] = ()  # one in each of the best examples
    line_edits: tuple[LineEdit, ...] = ()  # in the order in which they were made
    fresh_starts: NonNegativeInt = 0  # how often the user has asked for all letters to be found again

    def __bool__(self) -> bool:
        return any(value for _, value in self)

    def having(self, **fields: object) -> "LetterDecisions":
        return self.model_copy(update=fields)

    def with_text(self, text: str) -> "LetterDecisions":
        """Return them with another text. Each tie stays with its letter, or waits for that to come back."""
        ties: dict[object, Tie] = {}
        waiting = []
        for earlier in (WaitingTies(self.text, self.ties), *self.waiting):
            places = heirs(earlier.text, text, {tie.line for tie in earlier.ties}) if earlier.ties else {}
            tied_since = {tie.pixel for tie in ties.values()}
            left = []
            for tie in earlier.ties:
                if tie.pixel in tied_since:
                    continue
                moved = _moved(tie, places)
                if moved is None or moved.subject in ties:
                    left.append(tie)
                else:
                    ties[moved.subject] = moved
            if left:
                waiting.append(WaitingTies(earlier.text, tuple(left)))
        return self.having(text=text, ties=tuple(sorted(ties.values())), waiting=tuple(waiting[:_MOST_WAITING]))
