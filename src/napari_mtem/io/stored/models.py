"""Model files: what the learned method was taught, as plain numbers."""

from pathlib import Path

from napari_mtem.core.methods.learned.model import Model
from napari_mtem.io.files import dump_document, parse_document, read_document, write_bytes

_KIND, _VERSION = "model", 1


def encode_model(model: Model) -> bytes:
    return dump_document(_KIND, _VERSION, model)


def decode_model(content: bytes, path: Path) -> Model:
    return parse_document(content, path, _KIND, _VERSION, Model)


def load_model(path: Path) -> Model:
    return read_document(path, _KIND, _VERSION, Model)


def save_model(model: Model, path: Path) -> None:
    write_bytes(path, encode_model(model))
