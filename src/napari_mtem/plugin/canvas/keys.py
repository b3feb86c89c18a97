"""The keyboard on the canvas."""

from collections.abc import Callable, Iterator
from typing import Any


class Keys:
    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer

    def bind(self, key: str, on_press: Callable[[], None], on_release: Callable[[], None] = lambda: None) -> None:
        def on_key(_viewer: Any) -> Iterator[None]:
            on_press()
            yield
            on_release()

        self._viewer.bind_key(key, on_key, overwrite=True)
