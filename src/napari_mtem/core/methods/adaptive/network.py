"""Runs the U-Net. `python -m training` makes its file."""

from functools import cache
from importlib.resources import files

import onnxruntime

from napari_mtem.core.values.arrays import Array

ALIGNMENT = 32  # the sides of its input are multiples of this


class Network:
    def __init__(self, model: bytes) -> None:
        onnxruntime.disable_telemetry_events()  # for Windows builds that heed only this
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # tiles run side by side
        options.enable_mem_pattern = False  # it would plan anew for every size of tile
        options.log_severity_level = 3
        self._session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])

    def odds(self, planes: Array) -> Array:
        """Two planes of log-odds: fragment against background, and ink against bare parchment."""
        return self._session.run(None, {"planes": planes[None]})[0][0]


@cache
def shipped() -> Network:
    return Network(files(__package__).joinpath("network.onnx").read_bytes())
