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
from napari_mtem.core.picture.plan import ReadingPlan
from napari_mtem.core.values.settings import Settings

StoredModel = Model | OldModel
OLDER_FORMATS = {OldModel.format_version: OldModel}  # such a model is another thing, and cannot be migrated


class BeliefSource(Hashable, Protocol):
    """What reads a picture into a belief. Equal sources give equal beliefs."""

    @property
    def leaves_out_furniture(self) -> bool:
        """Whether it reads only the region around the fragment."""

    @property
    def takes_chosen_bands(self) -> bool:
        """Whether it matters which two bands the user has chosen."""

    @property
    def keeps_lessons(self) -> bool:
        """Whether what it is taught on a picture is saved and handed on."""

    @property
    def can_be_sketched(self) -> bool:
        """Whether the overview of a large picture is a fair first glimpse of its result."""

    @property
    def may_specialise(self) -> bool:
        """Whether a specialist may read a picture that it suits, in place of the general network."""

    @property
    def remark(self) -> str:
        """Return what the user should know of it; nothing if it is the usual one."""

    def plan(self, picture: Picture) -> ReadingPlan | None:
        """Return how it will read a picture, if it goes by what the overview has found there."""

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
    may_specialise: bool
    takes_chosen_bands = True
    keeps_lessons = True
    can_be_sketched = True
    remark = ""

    def plan(self, picture: Picture) -> ReadingPlan:
        return picture.plan(self.ppi)

    def refusal(self, picture: Picture) -> str:
        return ""

    def relative_scale(self, picture: Picture) -> float:
        return self.plan(picture).relative_scale

    def reader(self, picture: Picture, control: Control) -> BeliefReader:
        return NetworkReader(picture, self.ppi, self.leaves_out_furniture, self.may_specialise)


def source_of(settings: Settings, model: StoredModel | None, is_chosen: bool) -> BeliefSource:
    """Return what reads a picture under a model, which the user has chosen or another picture has handed on."""
    if isinstance(model, OldModel) and is_chosen and method_of(settings).learns:
        return OldModelSource(model.without_lessons())
    needs_general_network = isinstance(model, Model) and model.needs_general_network
    return _NetworkSource(settings.ppi, settings.locate, may_specialise=not needs_general_network)
