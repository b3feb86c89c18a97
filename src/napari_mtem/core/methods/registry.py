"""The one place where a method's name is looked up."""

from napari_mtem.core.methods.adaptive.method import Adaptive
from napari_mtem.core.methods.baselines import Baseline, otsu, sauvola
from napari_mtem.core.methods.method import Method
from napari_mtem.core.methods.paper.method import Paper
from napari_mtem.core.values.settings import Settings

BY_NAME: dict[str, Method] = {
    "adaptive": Adaptive(),
    "paper": Paper(),
    "otsu": Baseline(otsu),
    "sauvola": Baseline(sauvola),
    "otsu-and-sauvola": Baseline(otsu, sauvola),
}


def method_of(settings: Settings) -> Method:
    return BY_NAME[settings.method]
