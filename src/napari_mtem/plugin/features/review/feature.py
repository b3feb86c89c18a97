"""What the review adds to the window."""

from napari_mtem.plugin.features.review import (
    comparing,
    correcting,
    faint_ink,
    importing,
    introduction,
    pieces,
    reviewing,
    teaching,
)
from napari_mtem.plugin.features.review.comparison import Comparing
from napari_mtem.plugin.features.review.state import Review
from napari_mtem.plugin.session.feature import Feature

FEATURE = Feature(
    actions=(
        *correcting.TOOLS,
        *correcting.COMMANDS,
        *reviewing.COMMANDS,
        *comparing.COMMANDS,
        *faint_ink.COMMANDS,
        *teaching.COMMANDS,
        *importing.COMMANDS,
        *pieces.ACTIONS,
        introduction.SHOW,
    ),
    parts=(Comparing, Review, teaching.Lessons),
)
