"""The documents that earlier releases wrote, with the fields of the present versions. Nothing else knows them."""

from pathlib import Path
from typing import Any

from napari_mtem.core.values.scale import PLAUSIBLE_PPI
from napari_mtem.io.files import resolve_path
from napari_mtem.io.images.fingerprint import digest_of, files_of
from napari_mtem.io.stored.old_ties import recounted_ties

Fields = dict[str, Any]


def _drop_mistyped_scale(fields: Fields, name: str = "ppi") -> None:
    """Forget a scale that cannot be right, such as 1.215 for 1215. Those releases took any number."""
    least, most = PLAUSIBLE_PPI
    if fields.get(name) and not least <= fields[name] <= most:
        fields[name] = None


def _take_out_learned(settings: Fields) -> bool:
    """Rename the method "learned", and return whether it was that: the adaptive one with a model that was chosen."""
    if settings.get("method") != "learned":
        return False
    settings["method"] = "adaptive"
    return True


def _count_data_too(other: Fields, folder: Path) -> None:
    """Give a matched ENVI cube the digest of its header and its data. It had that of the header alone."""
    if other["path"]:
        path = resolve_path(other["path"], folder)
        if other["fingerprint"] == digest_of([path]):
            other["fingerprint"] = digest_of(files_of(path))


def upgraded_annotation(fields: Fields, path: Path) -> Fields:
    """Gather the user's decisions of versions 1 to 7, which lay among the other fields."""
    _drop_mistyped_scale(fields)
    _drop_mistyped_scale(fields["settings"])
    decisions: Fields = {
        name: fields.pop(name) for name in ("settings", "profile", "region", "done", "letters") if name in fields
    }
    letters = decisions.get("letters", {})
    if letters.get("ties"):
        letters["ties"] = recounted_ties(letters["text"], letters["ties"])
    decisions["is_model_chosen"] = _take_out_learned(decisions["settings"])
    decisions["is_learning"] = fields.pop("learning", True)
    decisions["bands"] = [fields["sources"]["bands"][index]["number"] for index in fields["sources"]["pair"]]
    measured_by = fields.pop("measured_by", "measured")
    if ppi := fields.pop("measured_ppi", None):
        decisions["measured"] = ppi, measured_by
    for other in fields.get("others", ()):
        _count_data_too(other, path.resolve().parent)
    return {**fields, "decisions": decisions}


def upgraded_record(fields: Fields, _path: Path) -> Fields:
    """Give a batch's record of versions 1 to 4 a stamp that no files have, so that its masks are made again."""
    _drop_mistyped_scale(fields)
    _drop_mistyped_scale(fields["options"]["settings"])
    _take_out_learned(fields)
    fields["options"]["is_model_chosen"] = _take_out_learned(fields["options"]["settings"])
    fields["options"].pop("chooses_method", None)
    del fields["stamps"]
    return {**fields, "stamp": ""}
