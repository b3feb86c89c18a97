"""What the letters add to the window."""

from napari_mtem.plugin.features.letters import identifying, letters, transcription, turning
from napari_mtem.plugin.features.letters.state import Letters
from napari_mtem.plugin.features.letters.upright import Upright
from napari_mtem.plugin.session.feature import Feature

FEATURE = Feature(
    actions=(*letters.ACTIONS, *transcription.COMMANDS, *identifying.COMMANDS, *turning.ACTIONS),
    parts=(Letters, Upright, transcription.TypedText, identifying.Identifying),
)
