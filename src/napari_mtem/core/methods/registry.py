"""The one place where a method's name is looked up."""

from napari_mtem.core.methods.adaptive.method import Adaptive, Learned
from napari_mtem.core.methods.baselines import Baseline, otsu, sauvola
from napari_mtem.core.methods.method import Method
from napari_mtem.core.methods.paper.method import Paper
from napari_mtem.core.values.settings import Settings

BY_NAME: dict[str, Method] = {
    "adaptive": Adaptive(),
    "paper": Paper(),
    "learned": Learned(),
    "otsu": Baseline("Otsu", otsu),
    "sauvola": Baseline("Sauvola", sauvola),
    "otsu-and-sauvola": Baseline("Otsu AND Sauvola", otsu, sauvola),
}
OFFERED = [name for name, method in BY_NAME.items() if not method.shown_as]


def method_of(settings: Settings) -> Method:
    return BY_NAME[settings.method]
