"""The training loop. It resumes from its checkpoint, and gives the same weights as if it had not stopped."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from training.model import UNet
from training.samples import FINISHING_SHARES, SHARES, Sampler
from training.sources import Source, generated_sources

BATCH = 8
_CHECKPOINT_STEPS = 500
_WARM_UP_STEPS = 60
_INNER_RATE, _OUTER_RATE = 0.012, 0.003
_DECAY = 0.03
_FINISHING_PACE = 0.4


def _loss(odds: Tensor, labels: Tensor) -> Tensor:
    """Cross-entropy where a label is known, and the overlap of the ink, which is what gets scored."""
    truth, known = labels[:, :2], labels[:, 2:]
    entropy = functional.binary_cross_entropy_with_logits(odds, truth, known)
    belief = torch.sigmoid(odds)
    scored = torch.maximum(known[:, 1], known[:, 0] * (1 - truth[:, 0]))
    ink, true_ink = belief[:, 0] * belief[:, 1] * scored, truth[:, 1] * scored
    overlap = (2 * (ink * true_ink).sum() + 500) / (ink.sum() + true_ink.sum() + 500)
    return 2 * entropy + 0.3 * (1 - overlap)


def _orthogonal(update: Tensor) -> Tensor:
    """The update with its singular values brought near 1, by Newton and Schulz's iteration (the Muon optimizer)."""
    matrix = update.reshape(len(update), -1)
    matrix = matrix / (matrix.norm() + 1e-9)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix.reshape(update.shape)


def fit(sources: list[Source], steps: int, seed: int, checkpoint: Path) -> UNet:
    """From the real pictures first, so that what is generated only fills their gaps."""
    torch.manual_seed(seed)
    model = UNet().to(memory_format=torch.channels_last)
    _train(model, partial(Sampler, sources, SHARES), steps, 1, seed, checkpoint)
    finishing = partial(Sampler, [*sources, *generated_sources()], FINISHING_SHARES)
    _train(model, finishing, steps // 5, _FINISHING_PACE, seed + 1, checkpoint.with_suffix(".finishing"))
    _settle_statistics(model, finishing(np.random.default_rng([seed, steps])))
    return model


def _train(
    model: UNet,
    sampler_of: Callable[[np.random.Generator], Sampler],
    steps: int,
    top_pace: float,
    seed: int,
    checkpoint: Path,
) -> None:
    inner = [p for name, p in model.named_parameters() if p.ndim == 4 and not name.startswith(("head", "stem"))]
    outer = [p for p in model.parameters() if not any(p is other for other in inner)]
    momenta = [torch.zeros_like(p) for p in inner]
    adam = torch.optim.AdamW(outer, betas=(0.9, 0.98), weight_decay=0.01)
    start = 0
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        model.load_state_dict(saved["model"])
        adam.load_state_dict(saved["adam"])
        start, momenta = saved["step"], saved["momenta"]
    halved = torch.cpu._is_avx512_bf16_supported()  # nearly twice as fast there, and far slower elsewhere
    began = time.monotonic()
    for first in range(start, steps, _CHECKPOINT_STEPS):
        sampler = sampler_of(np.random.default_rng([seed, first]))
        end, losses = min(first + _CHECKPOINT_STEPS, steps), []
        for step in range(first, end):
            planes, labels = (torch.from_numpy(array).permute(0, 3, 1, 2) for array in sampler.batch(BATCH))
            with torch.autocast("cpu", torch.bfloat16, enabled=halved):
                odds = model(planes)
            loss = _loss(odds.float().contiguous(), labels.contiguous())
            model.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            pace = top_pace * min((step + 1) / _WARM_UP_STEPS, 1 - step / steps)
            adam.param_groups[0]["lr"] = _OUTER_RATE * pace
            adam.step()
            with torch.no_grad():
                for weights, momentum in zip(inner, momenta, strict=True):
                    momentum.lerp_(weights.grad, 0.07)
                    weights.mul_(1 - _INNER_RATE * pace * _DECAY)
                    weights.sub_(_orthogonal(weights.grad.lerp(momentum, 0.93)), alpha=_INNER_RATE * pace)
            losses.append(loss.item())
        unfinished = checkpoint.with_suffix(".partial")
        torch.save(
            {"model": model.state_dict(), "adam": adam.state_dict(), "momenta": momenta, "step": end}, unfinished
        )
        unfinished.replace(checkpoint)
        print(f"step {end} of {steps}: loss {np.mean(losses):.4f}, {time.monotonic() - began:.0f} s", flush=True)


def _settle_statistics(model: UNet, sampler: Sampler) -> None:
    """Batches this small leave the normalization's running means noisy, so take them again over many."""
    batches = (torch.from_numpy(sampler.batch(BATCH)[0]).permute(0, 3, 1, 2) for _ in range(150))
    torch.optim.swa_utils.update_bn(batches, model)
