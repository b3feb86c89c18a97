"""Runs the U-Nets. The package `training` makes their files."""

import contextlib
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from napari_mtem.core.networks.inputs import CELL
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.libraries import load_library

ALIGNMENT = 32  # the sides of its input are multiples of this


class Answer(NamedTuple):
    odds: Array  # the sheet against the background; and ink against the bare sheet, or in an overview, furniture
    # For each cell, the logarithm to base 2 of how much larger things are than it reads them best.
    # In an overview, their mean is the log-odds that the picture is a negative.
    scale: Array


@cache
def _share_an_arena() -> None:
    """Let all networks share their working memory.

    A session's own arena grows by doubling, and never gives its first part back.
    """
    onnxruntime = load_library("onnxruntime")
    memory = onnxruntime.OrtMemoryInfo(
        "Cpu", onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, onnxruntime.OrtMemType.DEFAULT
    )
    with contextlib.suppress(RuntimeError):  # another plugin has made one
        onnxruntime.create_and_register_allocator(memory, onnxruntime.OrtArenaCfg({"arena_extend_strategy": 1}))


class Network:
    def __init__(self, model: bytes) -> None:
        onnxruntime = load_library("onnxruntime")
        onnxruntime.disable_telemetry_events()  # for Windows builds that heed only this
        _share_an_arena()
        options = onnxruntime.SessionOptions()
        options.add_session_config_entry("session.use_env_allocators", "1")
        options.intra_op_num_threads = 1  # tiles run side by side
        options.enable_mem_pattern = False  # it would plan anew for every size of tile
        options.log_severity_level = 3
        self._session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])

    def outputs(self, planes: Array) -> list[Array]:
        """Return both outputs, for planes whose sides are multiples of ALIGNMENT."""
        return [each[0] for each in self._session.run(None, {"planes": np.ascontiguousarray(planes[None])})]

    def answer(self, planes: Array) -> Answer:
        height, width = planes.shape[1:]
        if height % ALIGNMENT or width % ALIGNMENT:
            planes = np.pad(planes, ((0, 0), (0, -height % ALIGNMENT), (0, -width % ALIGNMENT)), "symmetric")
        odds, scale = self.outputs(planes)
        return Answer(odds[:, :height, :width], scale[0, : -(-height // CELL), : -(-width // CELL)])

    def rest(self) -> None:
        """Give back the working memory, which is some hundred megabytes. ONNX Runtime does that only after a run."""
        options = load_library("onnxruntime").RunOptions()
        options.add_run_config_entry("memory.enable_memory_arena_shrinkage", "cpu:0")
        planes = self._session.get_inputs()[0].shape[1]
        self._session.run(None, {"planes": np.zeros((1, planes, ALIGNMENT, ALIGNMENT), np.float32)}, options)


ClickLayers = list[tuple[Array, Array]]  # the weights and biases of the one-click fix


class Networks(NamedTuple):
    """Networks to use in place of the shipped ones, as when accuracy is measured on a fragment that those have seen."""

    reading: Network | None = None
    click: ClickLayers | None = None
    two_bands: Network | None = None


SHIPPED = Networks()


@cache
def shipped() -> Network:
    """Return the shipped network that reads a picture."""
    return Network(files(__package__).joinpath("network.onnx").read_bytes())


@cache
def shipped_two_bands() -> Network:
    """Return the one that specialises in the IAA's raw infrared and blue."""
    return Network(files(__package__).joinpath("two_bands.onnx").read_bytes())


@cache
def shipped_overview() -> Network:
    return Network(files(__package__).joinpath("overview.onnx").read_bytes())


@cache
def shipped_letters() -> Network:
    """Return the one that finds letters in an ink mask."""
    return Network(files(__package__).joinpath("letters.onnx").read_bytes())
