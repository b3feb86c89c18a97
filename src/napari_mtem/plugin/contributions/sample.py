"""File > Open Sample."""

from napari_mtem.io.bands.sample import sample_fragment
from napari_mtem.plugin.canvas.band_layers import LayerData, band_layer, show_wavelengths, truth_layers
from napari_mtem.plugin.canvas.callers import calling_viewer


def sample_layers() -> list[LayerData]:
    fragment = sample_fragment()
    if viewer := calling_viewer():
        show_wavelengths(viewer)
    return [*truth_layers(fragment), band_layer(fragment)]
