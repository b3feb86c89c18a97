"""What a figure shows, and how it is written. The command's flags and the preview's controls follow from this."""

from dataclasses import dataclass, field
from typing import Any, Literal

LONGEST_WORDS = 2000  # characters in a caption or a credit


def _option(default: object, title: str, about: str, **choices: str) -> Any:
    """Return a field with its title in the window, its help, and the title of each of its choices."""
    return field(default=default, metadata={"title": title, "about": about, "choices": choices})


@dataclass(frozen=True)
class FigureOptions:
    """A caption or a credit of None is the one that is saved with the work."""

    size: Literal["true", "double", "column"] = _option(
        "true",
        "Size",
        "True size, twice that, or 85 mm wide. With no known scale it is always the last.",
        true="True size",
        double="Twice true size",
        column="A column, 85 mm",
    )
    beside: Literal["nothing", "facsimile", "transcription", "matches"] = _option(
        "nothing",
        "Beside it",
        "What stands beside the photograph.",
        nothing="Nothing",
        facsimile="The facsimile",
        transcription="The transcription",
        matches="The matched pictures",
    )
    file_type: Literal["png", "tiff", "pdf"] = _option(
        "png", "File", "Its kind of file.", png="PNG", tiff="TIFF", pdf="PDF"
    )
    caption: str | None = _option(None, "Caption", "Words below it. By default those saved with the work.")
    credit: str | None = _option(None, "Credit", "A line in small type, such as the photographer's name.")
    line_numbers: bool = _option(False, "Line numbers", "Number the lines, of the facsimile too.")
    scale_bar: bool = _option(
        False, "Facsimile's scale bar", "Give the facsimile a scale bar. The figure always has one."
    )
    white_ground: bool = _option(False, "White ground", "Make all but the fragment white.")
