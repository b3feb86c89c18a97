"""The training loop. It uses a GPU if there is one, and resumes from its checkpoint with the same batches."""

import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import Module, functional
from torch.utils.data import DataLoader, Dataset

from napari_mtem.core.networks.inputs import CELL
from napari_mtem.core.values.arrays import Array

_CHECKPOINT_STEPS = 500
_WARM_UP_STEPS = 60
_SETTLING_BATCHES = 150
_INNER_RATE, _OUTER_RATE = 0.012, 0.003
_DECAY = 0.03
_THIN_STROKES = 14  # how many ordinary pixels one on a thin stroke's centre line counts for, besides itself
_DEVICE = torch.device("cuda" if torch.cuda.is_available() else "cpu")
_WORKERS = int(os.environ.get("NAPARI_MTEM_WORKERS") or (os.cpu_count() or 1) - 1)  # processes that make samples

Sample = Callable[[np.random.Generator], tuple[Array, Array]]


def _cross_entropy(odds: Tensor, labels: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(odds, labels[:, :2].clamp(0, 1), labels[:, 3:5])


def reading_loss(odds: Tensor, scale: Tensor, labels: Tensor) -> Tensor:
    """Return the cross-entropy, plus how far off each view's overlap of ink, its thin strokes and its scale are."""
    truth, known, centre_lines = labels[:, :2].clamp(0, 1), labels[:, 3:5], labels[:, 6]
    belief = torch.sigmoid(odds)
    scored = torch.maximum(known[:, 1], known[:, 0] * (1 - truth[:, 0]))
    ink, true_ink = belief[:, 0] * belief[:, 1] * scored, truth[:, 0] * truth[:, 1] * scored
    overlap = (2 * (ink * true_ink).sum((1, 2)) + 800) / (ink.sum((1, 2)) + true_ink.sum((1, 2)) + 800)
    missed_lines = (functional.softplus(-odds).sum(1) * centre_lines).mean()
    shows_scale = functional.avg_pool2d(labels[:, 5:6], CELL)
    off = functional.smooth_l1_loss(scale, labels[:, 2:3, ::CELL, ::CELL], reduction="none", beta=0.3)
    return (
        2 * _cross_entropy(odds, labels)
        + 0.3 * (1 - overlap.mean())
        + _THIN_STROKES * missed_lines
        + 0.04 * (off * shows_scale).mean()
    )


def overview_loss(odds: Tensor, negative: Tensor, labels: Tensor) -> Tensor:
    """Return the cross-entropy of sheets and furniture, and of each whole view's being a negative."""
    wrong_way = functional.binary_cross_entropy_with_logits(negative.mean((1, 2, 3)), labels[:, 2, 0, 0])
    return 2 * _cross_entropy(odds, labels) + 0.08 * wrong_way


class Course(NamedTuple):
    """A stretch of training, over which the learning rate falls evenly to nothing."""

    sample: Sample
    steps: int
    batch: int
    first_rate: float
    loss: Callable[[Tensor, Tensor, Tensor], Tensor] = reading_loss


def _orthogonal(update: Tensor) -> Tensor:
    """The update with its singular values brought near 1, by Newton and Schulz's iteration (the Muon optimizer)."""
    matrix = update.reshape(len(update), -1)
    matrix = matrix / (matrix.norm() + 1e-9)
    gram = matrix @ matrix.T  # it is far smaller than the matrix, so the iteration runs on it
    identity = torch.eye(len(gram), device=gram.device)
    gram, whole = gram + 1e-6 * identity, identity
    for _ in range(5):
        step = torch.addmm(3.4445 * identity - 4.775 * gram, gram, gram, alpha=2.0315)
        gram, whole = step @ gram @ step, step @ whole
    return (whole @ matrix).reshape(update.shape)


def _halved() -> torch.autocast:
    """Nearly twice as fast where the processor has bfloat16, and far slower elsewhere."""
    has_bfloat16 = _DEVICE.type == "cuda" or torch.cpu._is_avx512_bf16_supported()
    return torch.autocast(_DEVICE.type, torch.bfloat16, enabled=has_bfloat16)


def make_batch(course: Course, random: np.random.Generator) -> tuple[Tensor, Tensor]:
    planes, labels = zip(*(course.sample(random) for _ in range(course.batch)), strict=True)
    return torch.from_numpy(np.stack(planes)), torch.from_numpy(np.stack(labels))


class _Batches(Dataset):
    """A batch for each step of a course. It follows from the seed and the step alone."""

    def __init__(self, course: Course, seed: int) -> None:
        self._course = course
        self._seed = seed

    def __getitem__(self, step: int) -> tuple[Tensor, Tensor]:
        return make_batch(self._course, np.random.default_rng([self._seed, step]))


def _batches(course: Course, seed: int, steps: range) -> Iterator[tuple[Tensor, Tensor]]:
    loader = DataLoader(_Batches(course, seed), batch_size=None, sampler=steps, num_workers=_WORKERS)
    for planes, labels in loader:
        yield planes.to(_DEVICE), labels.to(_DEVICE)


def train(model: Module, course: Course, seed: int, checkpoint: Path) -> None:
    """Take a network through a course. It is left on the processor, ready to be exported."""
    model.to(_DEVICE, memory_format=torch.channels_last).train()
    inner = [p for name, p in model.named_parameters() if p.ndim == 4 and not name.startswith(("head", "stem"))]
    outer = [p for p in model.parameters() if not any(p is other for other in inner)]
    momenta = [torch.zeros_like(p) for p in inner]
    adam = torch.optim.AdamW(outer, betas=(0.9, 0.98), weight_decay=0.01)
    start, steps = 0, course.steps
    if checkpoint.exists():
        saved = torch.load(checkpoint, _DEVICE, weights_only=True)
        model.load_state_dict(saved["model"])
        adam.load_state_dict(saved["adam"])
        start, momenta = saved["step"], saved["momenta"]
    began = time.monotonic()
    batches = _batches(course, seed, range(start, steps + _SETTLING_BATCHES))
    for first in range(start, steps, _CHECKPOINT_STEPS):
        end, losses = min(first + _CHECKPOINT_STEPS, steps), []
        for step in range(first, end):
            planes, labels = next(batches)
            with _halved():
                odds, scale = model(planes.contiguous(memory_format=torch.channels_last))
            loss = course.loss(odds.float().contiguous(), scale.float(), labels)
            model.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0, error_if_nonfinite=True)
            rate = course.first_rate * (1 - step / steps) * min((step + 1) / _WARM_UP_STEPS, 1)
            adam.param_groups[0]["lr"] = _OUTER_RATE * rate
            adam.step()
            with torch.no_grad():
                for weights, momentum in zip(inner, momenta, strict=True):
                    momentum.lerp_(weights.grad, 0.07)
                    weights.mul_(1 - _INNER_RATE * rate * _DECAY)
                    weights.sub_(_orthogonal(weights.grad.lerp(momentum, 0.93)), alpha=_INNER_RATE * rate)
            losses.append(loss.item())
        unfinished = checkpoint.with_suffix(".partial")
        torch.save(
            {"model": model.state_dict(), "adam": adam.state_dict(), "momenta": momenta, "step": end}, unfinished
        )
        unfinished.replace(checkpoint)
        print(f"step {end} of {steps}: loss {np.mean(losses):.4f}, {time.monotonic() - began:.0f} s", flush=True)
    # Batches this small leave the normalization's running means noisy, so they are taken again over many.
    torch.optim.swa_utils.update_bn((planes for planes, _ in batches), model)
    model.cpu()
