"""One region of a picture: the network's belief about it, and that belief as the user has adjusted it."""

import threading
from collections.abc import Hashable
from functools import partial

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.editing.doubt import STEP
from napari_mtem.core.editing.lessons import lessons_of
from napari_mtem.core.methods.belief import BeliefReader, BeliefStages
from napari_mtem.core.methods.stages import Stages
from napari_mtem.core.methods.teaching.features import Features
from napari_mtem.core.methods.teaching.model import Adjustment
from napari_mtem.core.methods.teaching.tutor import TaughtReader, Tutor
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.arrays import Array, Box, every
from napari_mtem.core.values.region import extent


class _LazyTutor:
    def __init__(self, picture: Picture, box: Box, network: BeliefStages, may_specialise: bool) -> None:
        self._may_specialise = may_specialise
        self._picture, self._box, self._network = picture, box, network
        self._making = threading.Lock()
        self.made: Tutor | None = None

    def get(self, control: Control) -> Tutor:
        with self._making:
            if self.made is None:
                odds = self._network.odds(control)
                features = Features(self._picture.positive, self._network.reader(), self._box, odds, control)
                is_on_stone = self._picture.overview.is_infrared_on_stone
                self.made = Tutor(self._picture, features, is_on_stone, self._may_specialise, control)
            return self.made


class Scope:
    """A region with its belief, for every recipe that has its `key`. Nothing is computed before it is asked for."""

    def __init__(self, picture: Picture, recipe: Recipe) -> None:
        self.key, self._picture = recipe.scope_key, picture
        self.box, self.inside = extent(recipe.region, picture.shape)
        self._bands = picture.crop(self.box) if recipe.region else picture
        if (opaque := self._bands.opaque) is not None:
            self.inside = opaque if self.inside is None else self.inside & opaque
        self.network = BeliefStages(picture, self.box, self.inside, partial(recipe.source.reader, picture))
        self._taught: tuple[Hashable, BeliefStages] = None, self.network
        self._tutor = _LazyTutor(picture, self.box, self.network, recipe.source.may_specialise)
        self._second_thoughts: tuple[Box, list[Array]] | None = None

    def tutor(self, control: Control) -> Tutor:
        return self._tutor.get(control)

    def belief(self, recipe: Recipe) -> BeliefStages:
        """Return the belief under a recipe's teaching. Only the latest teaching is kept."""
        key, (known, stages), taught = recipe.teaching_key, self._taught, recipe.corrections.taught
        if key is None or key == known:
            return stages if key else self.network

        # Not through `self`: a cycle would keep the picture until the next garbage collection.
        lazy_tutor, network, shape = self._tutor, self.network, self._picture.shape

        def make_reader(control: Control) -> BeliefReader:
            tutor, lessons = lazy_tutor.get(control), lessons_of(taught, shape) if taught else []
            return TaughtReader(network, tutor, tutor.adjustment(lessons, recipe.carried, control))

        stages = BeliefStages(self._picture, self.box, self.inside, make_reader)
        self._taught = key, stages
        return stages

    def stages(self, recipe: Recipe) -> Stages:
        return recipe.method.stages(self._bands, self.inside, self.belief(recipe))

    def _taught_reader(self, recipe: Recipe) -> TaughtReader | None:
        key, stages = self._taught
        reader = stages.reader_at_hand
        return reader if key == recipe.teaching_key and isinstance(reader, TaughtReader) else None

    def belief_at_hand(self, recipe: Recipe) -> BeliefStages:
        return self.belief(recipe) if self._taught_reader(recipe) else self.network

    def adjustment(self, recipe: Recipe) -> Adjustment | None:
        reader = self._taught_reader(recipe)
        return reader.adjustment if reader else None

    def leaves_model_out(self, recipe: Recipe) -> bool:
        tutor = self._tutor.made
        return bool(recipe.can_learn and recipe.carried and tutor and not tutor.carried(recipe.carried))

    def reading_differences(self, box: Box, control: Control) -> list[Array]:
        """Return by how much the network's other readings differ in a box. No lesson changes that."""
        known = self._second_thoughts
        if known is None or known[0] != box:
            others = self.network.reader(control).other_readings(self.box, control)
            first = self.network.odds(control)[every(STEP, box)]
            known = self._second_thoughts = box, [other[every(STEP, box)] - first for other in others]
        return known[1]
