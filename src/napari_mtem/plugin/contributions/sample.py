"""File > Open Sample."""

from napari_mtem.core.pictures.synthetic import synthetic_fragment
from napari_mtem.core.values.bands import WAVELENGTHS
from napari_mtem.core.values.segmentation import label_image
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.plugin.canvas.band_layers import LayerData, Link, band_layer, show_wavelengths
from napari_mtem.plugin.contributions.reader import calling_viewer


def sample_layers() -> list[LayerData]:
    from napari_mtem.plugin.canvas.roles import ROLES

    generated = synthetic_fragment()
    fragment = Fragment.from_arrays("synthetic sample", generated.bands, WAVELENGTHS)
    truth = label_image(generated.ink, generated.parchment)
    stack, attributes, kind = band_layer(fragment)
    attributes["metadata"]["mtem_truth"] = Link(truth)
    if viewer := calling_viewer():
        show_wavelengths(viewer)
    truth_attributes = {
        "name": "synthetic ground truth",
        "visible": False,
        "metadata": {"mtem_beside": Link(fragment)},
        **ROLES["result"].appearance(),
    }
    return [(truth.copy(), truth_attributes, "labels"), (stack, attributes, kind)]
