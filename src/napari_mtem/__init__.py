"""Separate ink, parchment and background in multispectral photographs of Dead Sea Scroll fragments.

The names in `__all__` are the public interface; docs/api.md describes them. Every submodule is internal.
"""

import os
from typing import TYPE_CHECKING

import lazy_loader

from napari_mtem.core.values.version import VERSION as __version__

# ONNX Runtime reports to Microsoft unless it finds this when it is first imported. Helper processes inherit it.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

if TYPE_CHECKING:
    from napari_mtem.annotation.manuscript.public import Manuscript
    from napari_mtem.annotation.public import Annotation
    from napari_mtem.core.methods.paper.stages import clean_contours, clean_up, fill_ink, threshold
    from napari_mtem.core.pipeline.run import segment
    from napari_mtem.core.values.errors import MtemError, MtemWarning
    from napari_mtem.core.values.segmentation import Segmentation
    from napari_mtem.core.values.settings import Limits, Settings
    from napari_mtem.io.bands.discovery import read_fragment
    from napari_mtem.io.bands.fragment import Fragment
    from napari_mtem.io.stored.profiles import load_profile

__all__ = [
    "Annotation",
    "Fragment",
    "Limits",
    "Manuscript",
    "MtemError",
    "MtemWarning",
    "Segmentation",
    "Settings",
    "__version__",
    "clean_contours",
    "clean_up",
    "fill_ink",
    "load_profile",
    "read_fragment",
    "segment",
    "threshold",
]

# Imported at first use, so that `mtem --help` and napari's start need no NumPy or OpenCV.
_HOMES = {
    "annotation.manuscript.public": ("Manuscript",),
    "annotation.public": ("Annotation",),
    "core.values.errors": ("MtemError", "MtemWarning"),
    "core.methods.paper.stages": ("clean_contours", "clean_up", "fill_ink", "threshold"),
    "core.pipeline.run": ("segment",),
    "core.values.segmentation": ("Segmentation",),
    "core.values.settings": ("Limits", "Settings"),
    "io.bands.discovery": ("read_fragment",),
    "io.bands.fragment": ("Fragment",),
    "io.stored.profiles": ("load_profile",),
}
__getattr__, __dir__, _ = lazy_loader.attach(__name__, submod_attrs=_HOMES)
