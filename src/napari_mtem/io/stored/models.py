"""Model files: what was taught, as plain numbers.

Version 3 has these fields.

- `adjustments`: One for each kind of picture: its `bands`, the `looks` of the pictures that taught it, and the
  matrices `hidden` (each row ending in its bias) and `output`. Unless it `knows_specialists`, two bands are read by
  the general network under it
- `is_afresh`: Whether earlier work of the folder is to be forgotten

Version 2 lacks only `knows_specialists`.

Version 1 is a whole reader, with a `form` of features, two matrices and sampled `lessons`. It is read, used and
saved as it is; `core/methods/model_version_1/` holds all that it needs.
"""

from pathlib import Path

from napari_mtem.core.methods.sources import OLDER_FORMATS, StoredModel
from napari_mtem.core.methods.teaching.model import Model
from napari_mtem.io.files import dump_document, parse_document, read_document, write_bytes

_KIND = "model"


def encode_model(model: StoredModel) -> bytes:
    return dump_document(_KIND, model.format_version, model)


def decode_model(content: bytes, path: Path) -> StoredModel:
    return parse_document(content, path, _KIND, Model.format_version, Model, OLDER_FORMATS)


def load_model(path: Path) -> StoredModel:
    return read_document(path, _KIND, Model.format_version, Model, OLDER_FORMATS)


def save_model(model: StoredModel, path: Path) -> None:
    write_bytes(path, encode_model(model))
