"""The synthetic sample as a fragment."""

from dataclasses import replace

from napari_mtem.core.rendering.synthetic import synthetic_fragment
from napari_mtem.core.values.bands import WAVELENGTHS
from napari_mtem.core.values.segmentation import label_image
from napari_mtem.io.bands.fragment import Fragment

SAMPLE_NAME = "synthetic sample"


def sample_fragment() -> Fragment:
    generated = synthetic_fragment()
    fragment = Fragment.from_arrays(SAMPLE_NAME, generated.bands, WAVELENGTHS)
    return replace(fragment, truth=label_image(generated.ink, generated.parchment))
