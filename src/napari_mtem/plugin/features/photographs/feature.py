"""What other photographs add to the window."""

from napari_mtem.plugin.features.photographs import aligning, matching
from napari_mtem.plugin.features.photographs.underlay import Underlay
from napari_mtem.plugin.session.feature import Feature

FEATURE = Feature(actions=(aligning.BY_POINTS, matching.LEAVE_OUT, *matching.COMMANDS), parts=(Underlay,))
