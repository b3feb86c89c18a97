"""A small two-pass network, stored as plain numbers. scripts/fit_adaptive.py fits it."""

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from napari_mtem.core.adaptive.features import context_features
from napari_mtem.core.arrays import Array, Mask
from napari_mtem.core.segmentation import BACKGROUND, INK

_BATCH = 4096  # pixels; a batch stays in the cache


class Layer(NamedTuple):
    weights: Array  # outputs x inputs
    biases: Array


Pass = list[Layer]


class Network(NamedTuple):
    first: Pass
    second: Pass

    @classmethod
    def from_json(cls, text: str) -> "Network":
        stored = json.loads(text)
        return cls(
            *(
                [Layer(np.array(w, np.float32), np.array(b, np.float32)) for w, b in stored[name]]
                for name in cls._fields
            )
        )

    def probabilities(self, features: list[Array], candidates: Mask) -> Array:
        """Planes for background, parchment and ink. What is no candidate is background."""
        guess = run_pass(self.first, features, candidates)
        return run_pass(self.second, features + context_features(guess[INK], guess[BACKGROUND]), candidates)


def run_pass(layers: Pass, features: list[Array], candidates: Mask) -> Array:
    planes = [np.ascontiguousarray(feature).ravel() for feature in features]
    wanted = candidates.ravel()
    result = np.zeros((3, wanted.size), np.float32)
    for start in range(0, wanted.size, _BATCH):
        batch = slice(start, start + _BATCH)
        if wanted[batch].any():
            values = np.array([plane[batch] for plane in planes])
            for layer in layers:
                values = layer.weights @ values
                values += layer.biases[:, None]
                if layer is not layers[-1]:
                    np.maximum(values, 0, out=values)
            odds = np.exp(values - values.max(axis=0))
            result[:, batch] = odds / odds.sum(axis=0)
    result *= wanted
    result[BACKGROUND] += ~wanted
    return result.reshape(3, *candidates.shape)


@cache
def thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def shipped() -> Network:
    return Network.from_json(files(__package__).joinpath("weights.json").read_text(encoding="utf-8"))
