"""All that the masks depend on, besides the bands."""

from collections.abc import Hashable
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum

from napari_mtem.core.editing.corrections import Corrections
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.methods.method import Method
from napari_mtem.core.methods.registry import method_of
from napari_mtem.core.methods.sources import BeliefSource, StoredModel, source_of
from napari_mtem.core.methods.teaching.model import Model
from napari_mtem.core.values.profile import PAPER, Profile
from napari_mtem.core.values.region import Region
from napari_mtem.core.values.segmentation import THRESHOLD_LAYERS
from napari_mtem.core.values.settings import Settings


class Stage(IntEnum):
    THRESHOLDS = 0
    CONTOURS = 1
    FINAL = 2


STAGE_LAYERS = {Stage.THRESHOLDS: THRESHOLD_LAYERS, Stage.CONTOURS: ("M_CC",), Stage.FINAL: ("S_I", "S_P")}


@dataclass(frozen=True)
class Recipe:
    settings: Settings = field(default_factory=Settings)
    profile: Profile = PAPER
    region: Region = ()
    corrections: Corrections = field(default_factory=Corrections)
    model: StoredModel | None = None  # what other pictures have taught
    is_learning: bool = True  # the user's switch
    is_model_chosen: bool = False

    @classmethod
    def of(cls, decisions: Decisions) -> "Recipe":
        """Return those of a user's decisions that the masks depend on."""
        return cls(**{each.name: getattr(decisions, each.name) for each in fields(cls)})

    def as_decisions(self) -> Decisions:
        """Return the decisions of work that starts from this recipe."""
        return Decisions(**{each.name: getattr(self, each.name) for each in fields(self)})

    @property
    def method(self) -> Method:
        return method_of(self.settings)

    @property
    def source(self) -> BeliefSource:
        return source_of(self.settings, self.model, self.is_model_chosen)

    @property
    def carried(self) -> Model | None:
        return self.model if isinstance(self.model, Model) and self.model.adjustments else None

    @property
    def can_learn(self) -> bool:
        """Whether lessons may change the result. Imported masks would hide what is learned."""
        return self.is_learning and self.method.learns and self.corrections.imported is None

    @property
    def scope_key(self) -> Hashable:
        """Return what the belief depends on before any teaching."""
        return self.region, self.source

    @property
    def teaching_key(self) -> Hashable:
        """Return what the adjustment to that depends on; None if there is none."""
        key = self.corrections.taught, self.carried
        return key if self.can_learn and any(key) else None

    def differs_by_teaching(self, other: "Recipe") -> bool:
        """Whether the two differ by teaching, and by nothing else that the computed masks depend on."""
        one, another = (replace(each, is_learning=False).key(Stage.FINAL) for each in (self, other))
        return one == another and self.teaching_key != other.teaching_key

    def key(self, stage: Stage) -> tuple[Hashable, ...]:
        """Return what a stage depends on. Equal keys give equal masks."""
        settings = self.settings
        key: tuple[Hashable, ...] = (settings.method, self.region, *self.method.key(settings, self.profile))
        if self.method.has_belief:
            key += (self.scope_key, self.teaching_key)
        if stage >= Stage.CONTOURS:
            key += (
                *(self.corrections[layer] for layer in THRESHOLD_LAYERS),
                settings.smoothness,
                settings.clean_contours,
            )
        if stage >= Stage.FINAL:
            key += (settings.solver, settings.clean_up)
        return key
