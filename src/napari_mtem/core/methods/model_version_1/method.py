"""The adaptive method under its other name."""

from napari_mtem.core.methods.adaptive.method import Adaptive


class Learned(Adaptive):
    shown_as = "adaptive"
    insists_on_model = True
