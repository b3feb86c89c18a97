"""What tuning adds to the window."""

from napari_mtem.plugin.features.tuning import scale, tuning
from napari_mtem.plugin.session.feature import Feature

FEATURE = Feature(actions=(*tuning.COMMANDS, scale.SET_SCALE))
