"""The adaptive method, with a taught model in the network's place once there is one."""

from napari_mtem.core.methods.adaptive.method import Adaptive


class Learned(Adaptive):
    title = "Learned (from your strokes)"
    learns = True
