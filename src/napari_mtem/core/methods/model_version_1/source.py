"""All that the rest of the program asks of such a model."""

from dataclasses import dataclass

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.methods.belief import BeliefReader
from napari_mtem.core.methods.model_version_1.model import OldModel
from napari_mtem.core.methods.model_version_1.page import MeasuredPage
from napari_mtem.core.methods.model_version_1.reading import PageReader
from napari_mtem.core.methods.teaching.planes import Planes
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.values.errors import MtemError


@dataclass(frozen=True)
class OldModelSource:
    model: OldModel
    leaves_out_furniture = False
    takes_chosen_bands = False
    keeps_lessons = False
    can_be_sketched = False
    may_specialise = False
    remark = "A model of an earlier release reads this picture, in the network's place."

    def plan(self, picture: Picture) -> None:
        return None

    def refusal(self, picture: Picture) -> str:
        return self.model.refusal(picture)

    def relative_scale(self, picture: Picture) -> float:
        return picture.plan().relative_scale if self.refusal(picture) else self.model.form.relative_scale

    def reader(self, picture: Picture, control: Control) -> BeliefReader:
        if refusal := self.refusal(picture):
            raise MtemError(refusal)
        return PageReader(MeasuredPage(Planes(picture, control), self.model.form), self.model)
