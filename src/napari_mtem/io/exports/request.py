"""The one request that the API, the command, the panel and napari's menu all make for an export."""

from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import ValidationError, model_validator

from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.figure_options import LONGEST_WORDS, FigureOptions
from napari_mtem.core.values.settings import Ppi, Value, first_problem
from napari_mtem.io.exports.formats import FORMATS
from napari_mtem.io.exports.writing import Leave

GROUPS = {"all": tuple(FORMATS), "dataset": ("masks", "verified", "unsure", "bands")}


class ExportRequest(Value):
    """What is to be written, and how."""

    formats: tuple[str, ...]  # as they were asked for, so groups are among them
    pieces: tuple[int, ...] | Literal["verified"] | None = None  # None is all
    figure: FigureOptions = FigureOptions()
    dotted: bool = False  # a chart shows the letters that the editor has dotted too
    restorations: bool = False  # a manuscript's plate shows them
    ppi: Ppi | None = None  # of pictures whose scale is not known
    replaces: Leave = "nothing"

    @model_validator(mode="after")
    def _check_words(self) -> Self:
        if max(len(self.figure.caption or ""), len(self.figure.credit or "")) > LONGEST_WORDS:
            raise ValueError(f"a caption or a credit has at most {LONGEST_WORDS} characters")
        return self

    @classmethod
    def of(cls, formats: Iterable[str], **options: Any) -> "ExportRequest":
        """Return a request from what a user has typed, or raise an error that says what is wrong with that."""
        formats = tuple(formats)
        for name in formats:
            if name not in FORMATS and name not in GROUPS:
                raise MtemError(f"'{name}' is not an export format. Choose from {', '.join([*FORMATS, *GROUPS])}.")
        try:
            return cls(formats=formats, **options)
        except ValidationError as error:
            raise MtemError(f"The export's option {first_problem(error)}. Correct it, or leave it out.") from None

    @property
    def each_format(self) -> list[str]:
        """Return the formats, with each group's in its place."""
        return list(dict.fromkeys(each for name in self.formats for each in GROUPS.get(name, [name])))
