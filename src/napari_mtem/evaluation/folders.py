"""Score a folder of masks or of saved work against another."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.labelling import KINDS, Agreement, Kind, Labelling, agreement
from napari_mtem.core.values.scores import Scores
from napari_mtem.evaluation.labelled_folder import LabelledFolder, check_same_size
from napari_mtem.io.masks import Foreground
from napari_mtem.io.names import natural_key


def mean_scores(scores: Iterable[Scores | None]) -> Scores | None:
    """Return the mean over fragments, without those whose truth and prediction are both empty."""
    known = [item for item in scores if item is not None]
    return Scores(*np.mean(known, axis=0).tolist()) if known else None


@dataclass
class Evaluation:
    predictions: LabelledFolder
    truth: LabelledFolder
    fragments: dict[str, dict[Kind, Agreement | None]] = field(default_factory=dict)
    missing_prediction: list[str] = field(default_factory=list)
    missing_truth: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return self.truth.kinds

    def pair(self, name: str) -> tuple[Labelling, Labelling]:
        """Return a fragment's prediction and its truth."""
        found, wanted = (side.read(name, self.kinds) for side in (self.predictions, self.truth))
        check_same_size(self.predictions.path(name), found.ink, self.truth.path(name), wanted.ink)
        return found, wanted

    def mean(self, kind: Kind) -> Agreement | None:
        known = [each for agreements in self.fragments.values() if (each := agreements[kind])]
        scores = mean_scores(each.scores for each in known)
        return scores and Agreement(scores, float(np.mean([each.tolerant_f1 for each in known])))

    def _table_of(self, value: Callable[[Agreement | None], Any]) -> dict[str, Any]:
        fragments = {name: {kind: value(own[kind]) for kind in KINDS} for name, own in self.fragments.items()}
        return {**{kind: value(self.mean(kind)) for kind in KINDS}, "fragments": fragments}

    def as_json(self) -> dict[str, Any]:
        return {
            **self._table_of(lambda each: each.scores._asdict() if each else dict.fromkeys(Scores._fields)),
            "tolerant_f1": self._table_of(lambda each: each and each.tolerant_f1),
            "missing_prediction": self.missing_prediction,
            "missing_truth": self.missing_truth,
            "errors": self.errors,
        }


def evaluate_folders(predictions: Path, truth: Path, foreground: Foreground = "auto") -> Evaluation:
    found = LabelledFolder(predictions, foreground, is_truth=False)
    wanted = LabelledFolder(truth, foreground, is_truth=True)
    evaluation = Evaluation(found, wanted)
    for name in sorted(found.names | wanted.names, key=natural_key):
        has_prediction, has_truth = (side.has(name, wanted.kinds) for side in (found, wanted))
        if not has_prediction:
            evaluation.missing_prediction.append(name)
        if not has_truth:
            evaluation.missing_truth.append(name)
        if has_prediction and has_truth:
            try:
                pair = evaluation.pair(name)
                evaluation.fragments[name] = {kind: agreement(*pair, kind) for kind in KINDS}
            except MtemError as error:
                evaluation.errors.append(str(error))
    if not evaluation.fragments and not evaluation.errors:
        evaluation.errors.append(f"{predictions} and {truth} share no fragment. They are paired by file name.")
    return evaluation
