"""What a feature adds to the window."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, cast

from napari_mtem.plugin.session.tools import Action

if TYPE_CHECKING:
    from napari_mtem.plugin.session.session import Session


class Part:
    """What a feature keeps about one open fragment. It follows the session's signals."""

    def __init__(self, session: "Session") -> None:
        self._session = session
        self._app = session.app
        self._work = session.work
        self._layers = session.layers

    @classmethod
    def of(cls, session: "Session") -> Self:
        return cast(Self, session.parts[cls])

    @property
    def holds_the_view(self) -> bool:
        """Whether it is showing the user a place, which nothing else may then move or cover."""
        return False

    def start(self) -> None:
        """Begin, now that all the session's parts are there."""

    def stop(self) -> None:
        """Let go of whatever outlives the session, such as the layers."""


@dataclass(frozen=True)
class Feature:
    actions: tuple[Action, ...]  # in the order in which buttons and menus have them
    parts: tuple[Callable[["Session"], Part], ...] = ()
