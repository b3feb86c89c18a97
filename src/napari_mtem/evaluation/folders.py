"""Score a folder of masks against a folder of ground truth."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from napari_mtem.core.values.arrays import Mask
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.scores import Scores, score
from napari_mtem.io.masks import KINDS, Foreground, Kind, mask_files, read_mask, truth_files
from napari_mtem.io.names import natural_key
from napari_mtem.io.stored.records import record_path


def mean_scores(scores: Iterable[Scores | None]) -> Scores | None:
    """The mean over fragments, without those whose truth and prediction are both empty."""
    known = [item for item in scores if item is not None]
    return Scores(*np.mean(known, axis=0).tolist()) if known else None


def _as_json(scores: Scores | None) -> dict[str, float | None]:
    return scores._asdict() if scores else dict.fromkeys(Scores._fields)


@dataclass
class Evaluation:
    kinds: tuple[Kind, ...] = KINDS  # those that the truth has
    fragments: dict[str, dict[Kind, Scores | None]] = field(default_factory=dict)
    missing_prediction: list[str] = field(default_factory=list)
    missing_truth: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def mean(self, kind: Kind) -> Scores | None:
        return mean_scores(scores[kind] for scores in self.fragments.values())

    def as_json(self) -> dict[str, Any]:
        return {
            **{kind: _as_json(self.mean(kind)) for kind in KINDS},
            "fragments": {
                name: {kind: _as_json(scores[kind]) for kind in KINDS} for name, scores in self.fragments.items()
            },
            "missing_prediction": self.missing_prediction,
            "missing_truth": self.missing_truth,
            "errors": self.errors,
        }


def read_scored_mask(path: Path, kind: Kind, foreground: Foreground) -> Mask:
    """A batch's own masks are white on black, even where a bad result makes them look inverted."""
    return read_mask(path, kind, "white" if record_path(path.parents[1], path.stem).exists() else foreground)


def _score_files(predicted: Path, truth: Path, kind: Kind, foreground: Foreground) -> Scores | None:
    found, wanted = (read_scored_mask(path, kind, foreground) for path in (predicted, truth))
    if found.shape != wanted.shape:
        raise MtemError(
            f"{predicted} is {found.shape[1]} x {found.shape[0]} pixels and {truth} is {wanted.shape[1]} x "
            f"{wanted.shape[0]}. Segment the image that the ground truth was made for."
        )
    return score(found, wanted)


def evaluate_folders(predictions: Path, truth: Path, foreground: Foreground = "auto") -> Evaluation:
    found, wanted = {kind: mask_files(predictions, kind) for kind in KINDS}, truth_files(truth)
    for folder, files in ((predictions, found), (truth, wanted)):
        if not any(files.values()):
            raise MtemError(f"{folder}: it has no masks. It needs a folder ink_masks, and may have parchment_masks.")
    evaluation = Evaluation(kinds=tuple(wanted))
    for name in sorted({name for files in (*found.values(), *wanted.values()) for name in files}, key=natural_key):
        has_prediction, has_truth = (all(name in files[k] for k in wanted) for files in (found, wanted))
        if not has_prediction:
            evaluation.missing_prediction.append(name)
        if not has_truth:
            evaluation.missing_truth.append(name)
        if has_prediction and has_truth:
            try:
                evaluation.fragments[name] = {
                    kind: _score_files(found[kind][name], wanted[kind][name], kind, foreground)
                    if kind in wanted
                    else None
                    for kind in KINDS
                }
            except MtemError as error:
                evaluation.errors.append(str(error))
    if not evaluation.fragments and not evaluation.errors:
        evaluation.errors.append(f"{predictions} and {truth} share no fragment. Masks are paired by file name.")
    return evaluation
