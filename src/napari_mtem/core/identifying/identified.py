"""All that a search has found on one picture, as it is kept and reported."""

from napari_mtem.core.identifying.passage import Passage
from napari_mtem.core.values.settings import Value


class IdentifiedPiece(Value):
    number: int
    left: int
    top: int
    width: int
    height: int
    picture: str  # a JPEG of it, upright, in Base64
    passages: list[Passage]


class Identified(Value):
    key: str  # it changes with the picture, its saved work, the texts and the release
    picture: str  # its path from the folder
    copy_checksum: str | None  # of the annotation in the folder, if that is still as the command wrote it
    pieces: list[IdentifiedPiece]
