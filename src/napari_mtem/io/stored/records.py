"""What a batch remembers of each fragment, in OUT/records/NAME.json."""

from pathlib import Path

from pydantic import field_validator

from napari_mtem.core.editing.corrections import UNSURE
from napari_mtem.core.methods.sources import StoredModel
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.labelling import KINDS
from napari_mtem.core.values.profile import Profile
from napari_mtem.core.values.region import Region
from napari_mtem.core.values.scale import Scale, ScaleSource
from napari_mtem.core.values.settings import MethodName, Settings, Value
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.files import NewerVersionError, as_on_disk, checksum, dump_document, read_document, write_bytes
from napari_mtem.io.masks import mask_path
from napari_mtem.io.names import composed
from napari_mtem.io.stored.sources import Sources
from napari_mtem.io.stored.upgrading import upgraded_record

_VERSION = 5
_FOLDER = "records"


class Options(Value):
    """All that the user chose for a run."""

    settings: Settings
    profile: Profile
    bands: tuple[int, int] | None = None
    locate: bool = True
    model: StoredModel | None = None
    is_model_chosen: bool = False  # so a picture that it does not suit is refused
    carries_work: bool = True

    @field_validator("model")
    @classmethod
    def _without_lessons(cls, model: StoredModel | None) -> StoredModel | None:
        return model and model.without_lessons()

    def recipe(self, settings: Settings, region: Region = ()) -> Recipe:
        return Recipe(settings, self.profile, region, model=self.model, is_model_chosen=self.is_model_chosen)

    def settings_for(self, method: MethodName) -> Settings:
        return self.settings.replace(method=method, locate=self.locate and self.settings.locate)


class Record(Value):
    release: str
    options: Options
    sources: Sources
    stamp: str  # of the fragment's fingerprint
    region: Region
    method: MethodName | None = None  # if it was chosen for this fragment
    ppi: float | None = None  # the true scale, however it is known
    scale_source: ScaleSource = "saved"
    mask_checksums: dict[str, str]
    # A record is written before its masks, so after a crash the masks may still be the earlier ones.
    earlier_checksums: dict[str, str]
    ink_pixels: int
    parchment_pixels: int
    doubt: float
    warnings: tuple[str, ...]
    work_checksum: str | None = None  # of the saved work that was found for the fragment
    copy_checksum: str | None = None  # of the batch's own copy of that, as it was written
    is_corrected: bool = False  # the masks are that work's

    @property
    def settings(self) -> Settings:
        return self.options.settings_for(self.method or self.options.settings.method)

    @property
    def scale(self) -> Scale | None:
        if self.ppi:
            return Scale(self.ppi, self.scale_source)
        return Scale(self.options.settings.ppi, "given") if self.options.settings.ppi else None  # as in version 1

    @property
    def recipe(self) -> Recipe:
        return self.options.recipe(self.settings, self.region)

    def open(self, folder: Path, name: str = "") -> Fragment:
        return self.sources.resolved_from(folder).open(name)


def mask_checksums(folder: Path, name: str) -> dict[str, str]:
    """Return the checksums of those of a fragment's masks that are on the disk."""
    paths = {kind: mask_path(folder, kind, name) for kind in (*KINDS, UNSURE)}
    return {kind: checksum(path.read_bytes()) for kind, path in paths.items() if path.exists()}


def record_path(folder: Path, name: str) -> Path:
    return as_on_disk(folder / _FOLDER / f"{name}.json")


def record_names(folder: Path) -> list[str]:
    return [composed(path.stem) for path in (folder / _FOLDER).glob("[!.]*.json")]


def read_record(folder: Path, name: str) -> Record | None:
    """Return a record, or None if there is none or it is damaged, since it can always be made again."""
    try:
        return read_document(record_path(folder, name), "record", _VERSION, Record, upgrade=upgraded_record)
    except NewerVersionError:
        raise
    except MtemError:
        return None


def write_record(folder: Path, name: str, record: Record) -> None:
    write_bytes(record_path(folder, name), dump_document("record", _VERSION, record))
