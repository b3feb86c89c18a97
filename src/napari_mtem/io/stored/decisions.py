"""The user's decisions in an annotation's document.

Every field of `Decisions` is stored under its own name, except those that are pictures or models.
"""

from dataclasses import fields
from typing import Annotated, Any

from pydantic import GetPydanticSchema, create_model
from pydantic_core import core_schema

from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.values.settings import Value

_IN_OTHER_MEMBERS = ("corrections", "numbering", "model", "others")
_PLAIN_FIELDS: dict[str, Any] = {
    each.name: (each.type, getattr(Decisions(), each.name))
    for each in fields(Decisions)
    if each.name not in _IN_OTHER_MEMBERS
}
_Plain = create_model("_Plain", __base__=Value, **_PLAIN_FIELDS)


def _read(stored: object) -> Decisions:
    if isinstance(stored, Decisions):
        return stored
    return Decisions(**dict(_Plain.model_validate(stored)))


def _written(decisions: Decisions) -> dict[str, Any]:
    return _Plain(**{name: getattr(decisions, name) for name in _PLAIN_FIELDS}).model_dump(mode="json")


def _schema(*_: object) -> core_schema.CoreSchema:
    writing = core_schema.plain_serializer_function_ser_schema(_written)
    return core_schema.no_info_plain_validator_function(_read, serialization=writing)


StoredDecisions = Annotated[Decisions, GetPydanticSchema(_schema)]
