"""All the features, and the commands that choose what is on show."""

from napari_mtem.plugin.features.exporting.feature import FEATURE as EXPORTING
from napari_mtem.plugin.features.letters.feature import FEATURE as LETTERS
from napari_mtem.plugin.features.manuscript.feature import FEATURE as MANUSCRIPT
from napari_mtem.plugin.features.opening.feature import FEATURE as OPENING
from napari_mtem.plugin.features.photographs.feature import FEATURE as PHOTOGRAPHS
from napari_mtem.plugin.features.review.feature import FEATURE as REVIEW
from napari_mtem.plugin.features.stages.feature import FEATURE as STAGES
from napari_mtem.plugin.features.tuning.feature import FEATURE as TUNING
from napari_mtem.plugin.session.feature import Feature
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command


def _flip_outlines(session: Session) -> None:
    session.set_view("result" if session.view == "outline" else "outline")


def _flip_thresholds(session: Session) -> None:
    if session.view == "thresholds":
        session.show_result()
    else:
        session.set_view("thresholds")


def _hide_masks(session: Session) -> None:
    session.layers.hide(overlays_only=True)


def _show_masks(session: Session) -> None:
    session.layers.reveal()


_VIEWS = Feature(
    actions=(
        Command("Hide the masks while the key is held", _hide_masks, key="Q", on_release=_show_masks),
        Command("Show outlines", _flip_outlines, key="O"),
        Command("Show the thresholds", _flip_thresholds, key="T"),
    )
)
FEATURES = (REVIEW, _VIEWS, STAGES, TUNING, PHOTOGRAPHS, LETTERS, EXPORTING, OPENING, MANUSCRIPT)
