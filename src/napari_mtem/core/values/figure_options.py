"""What a figure shows, and how it is written."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.settings import Value, first_problem

_Words = Annotated[str, Field(max_length=2000)]


class FigureOptions(Value):
    size: Literal["true", "double", "column"] = "true"  # with no known scale, always a column's width
    file_type: Literal["png", "tiff", "pdf"] = "png"
    line_numbers: bool = False
    white_ground: bool = False
    beside: Literal["nothing", "facsimile", "transcription", "matches"] = "nothing"
    caption: _Words = ""
    credit: _Words = ""


def figure_options(fields: Mapping[str, Any]) -> FigureOptions:
    try:
        return FigureOptions.model_validate(dict(fields))
    except ValidationError as error:
        raise MtemError(f"The figure's option {first_problem(error)}. Correct it, or leave it out.") from None
