"""Where a belief comes from: the network, or a stored model that reads in its place."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.methods.adaptive.reading import NetworkReader
from napari_mtem.core.methods.belief import BeliefReader
from napari_mtem.core.methods.model_version_1.model import OldModel
from napari_mtem.core.methods.model_version_1.source import OldModelSource
from napari_mtem.core.methods.registry import method_of
from napari_mtem.core.methods.teaching.model import Model
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.values.settings import Settings

StoredModel = Model | OldModel
OLDER_FORMATS = {OldModel.format_version: OldModel}  # such a model is another thing, and cannot be migrated


class BeliefSource(Hashable, Protocol):
    """What reads a picture into a belief. Equal sources give equal beliefs."""

    @property
    def is_network(self) -> bool:
        """Whether it follows the scale, the choice of bands and what is known of the picture."""

    def refusal(self, picture: Picture) -> str:
        """Return why it cannot read a picture; nothing if it can."""

    def relative_scale(self, picture: Picture) -> float:
        """Return the picture's pixels for each pixel at the IAA's scale, going by the size of the writing."""

    def reader(self, picture: Picture, control: Control) -> BeliefReader:
        """Set it up on a picture."""


@dataclass(frozen=True)
class _NetworkSource:
    ppi: float | None
    leaves_out_furniture: bool
    is_network = True

    def refusal(self, picture: Picture) -> str:
        return ""

    def relative_scale(self, picture: Picture) -> float:
        return picture.plan(self.ppi).relative_scale

    def reader(self, picture: Picture, control: Control) -> BeliefReader:
        return NetworkReader(picture, self.ppi, self.leaves_out_furniture)


def source_of(settings: Settings, model: StoredModel | None) -> BeliefSource:
    """Return what reads a picture, given any model that the user has chosen."""
    if isinstance(model, OldModel) and method_of(settings).learns:
        return OldModelSource(model.without_lessons())
    return _NetworkSource(settings.ppi, settings.locate)
