"""Model files: what was taught, as plain numbers."""

from pathlib import Path

from napari_mtem.core.methods.model_version_1.model import OldModel
from napari_mtem.core.methods.teaching.model import Model
from napari_mtem.io.files import dump_document, parse_document, read_document, write_bytes

_KIND, _VERSION = "model", 2
_OLDER = {1: OldModel}  # it is another thing, so it is neither migrated nor written as version 2


def encode_model(model: Model | OldModel) -> bytes:
    return dump_document(_KIND, 1 if isinstance(model, OldModel) else _VERSION, model)


def decode_model(content: bytes, path: Path) -> Model | OldModel:
    return parse_document(content, path, _KIND, _VERSION, Model, _OLDER)


def load_model(path: Path) -> Model | OldModel:
    return read_document(path, _KIND, _VERSION, Model, _OLDER)


def save_model(model: Model | OldModel, path: Path) -> None:
    write_bytes(path, encode_model(model))
