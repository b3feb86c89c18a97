"""The U-Net, and its export."""

import io
import warnings
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from napari_mtem.core.networks.inputs import PLANES

WIDTHS = (16, 48, 64, 96, 128)  # at 1/2 to 1/32 of the picture's size
OVERVIEW_WIDTHS = (16, 32, 48, 64, 96)
_FILTER_NORM = 1.6  # what training leaves in a layer that is normalized

Model = TypeVar("Model", bound=nn.Module)


def layer(inputs: int, outputs: int, side: int = 3, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, side, stride, (side - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class UNet(nn.Module):
    """Turns input planes into two planes of log-odds, and one number for each cell, as `network.Answer` describes."""

    def __init__(self, is_overview: bool = False) -> None:
        super().__init__()
        widths = OVERVIEW_WIDTHS if is_overview else WIDTHS
        steps = list(pairwise(widths))
        self.stem = layer(PLANES, widths[0], 4, 2)
        self.down = nn.ModuleList(nn.Sequential(layer(a, b, 3, 2), layer(b, b)) for a, b in steps)
        # Blank paper and a blank mount look alike. Only what else is in the picture tells them apart.
        self.everywhere = nn.Conv2d(widths[-1], widths[-1], 1) if is_overview else None
        self.narrow = nn.ModuleList(nn.Conv2d(b, a, 1, bias=False) for a, b in steps)
        self.merge = nn.ModuleList(layer(a, a) for a, _ in steps)
        self.head = nn.Conv2d(widths[0], 2 * 4, 3, padding=1)
        self.head_of_scale = nn.Conv2d(widths[-2], 1, 1)

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        levels = [self.stem(planes)]
        for down in self.down:
            levels.append(down(levels[-1]))
        merged = [levels.pop()]
        if self.everywhere:
            merged[0] = merged[0] + self.everywhere(merged[0].amax((2, 3), keepdim=True))
        for narrow, merge in zip(self.narrow[::-1], self.merge[::-1], strict=True):
            merged.append(merge(levels.pop() + functional.interpolate(narrow(merged[-1]), scale_factor=2.0)))
        return functional.pixel_shuffle(self.head(merged[-1]), 2), self.head_of_scale(merged[1])


def as_onnx(model: nn.Module, planes: int = PLANES) -> bytes:
    stream = io.BytesIO()
    free = {2: "height", 3: "width"}
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        torch.onnx.export(
            model.eval(),
            (torch.zeros(1, planes, 64, 64),),
            stream,
            input_names=["planes"],
            output_names=["odds", "scale"],
            dynamic_axes={"planes": free, "odds": free, "scale": {2: "rows", 3: "columns"}},
            opset_version=17,
            dynamo=False,  # the newer exporter writes this machine's paths into the file
        )
    return stream.getvalue()


@torch.no_grad()
def from_onnx(path: Path, planes: Tensor, model: Model) -> Model:
    """Return a blank network filled so that it answers as an exported one does, and can be trained further.

    The export has folded each normalization into its convolution. They are parted again on a batch of `planes`.
    """
    graph = onnx.load(path).graph
    model.eval()
    values = {each.name: torch.tensor(onnx.numpy_helper.to_array(each)) for each in graph.initializer}
    exported = ([values[name] for name in node.input[1:]] for node in graph.node if node.op_type == "Conv")
    layers = {each[0]: each for each in model.modules() if isinstance(each, nn.Sequential) and len(each) == 3}

    # The file lists its convolutions in the order in which they run.
    def fill(convolution: nn.Conv2d, inputs: tuple[Tensor]) -> None:
        weights, *bias = next(exported)
        if convolution not in layers:
            for parameter, value in zip(convolution.parameters(), (weights, *bias), strict=True):
                parameter.copy_(value)
            return
        gain = _FILTER_NORM / weights.flatten(1).norm(dim=1).clamp(1e-6)
        convolution.weight.copy_(weights * gain[:, None, None, None])
        variance, mean = torch.var_mean(convolution.forward(*inputs), (0, 2, 3))
        normalization = layers[convolution][1]
        normalization.running_mean.copy_(mean)
        normalization.running_var.copy_(variance)
        normalization.weight.copy_((variance + normalization.eps).sqrt() / gain)
        normalization.bias.copy_(bias[0] + mean / gain)

    hooks = [each.register_forward_pre_hook(fill) for each in model.modules() if isinstance(each, nn.Conv2d)]
    model(planes)
    for hook in hooks:
        hook.remove()
    return model
