"""napari's notifications: those that we show, and those that tell of unexpected errors in the plugin's code.

napari catches all such errors, whether in a slot, a timer or a mouse callback.
"""

import traceback
from typing import Any

from napari.utils import notifications
from psygnal import Signal

from napari_mtem.core.values.errors import MtemError


class Faults:
    happened = Signal(object)  # the exception

    def __init__(self) -> None:
        notifications.notification_manager.notification_ready.connect(self._on_notification)  # napari holds this weakly

    def stop(self) -> None:
        notifications.notification_manager.notification_ready.disconnect(self._on_notification)

    def _on_notification(self, notification: Any) -> None:
        error = getattr(notification, "exception", None)
        if isinstance(error, Exception) and not isinstance(error, MtemError):
            modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
            if any(name.startswith("napari_mtem.") for name in modules):
                self.happened.emit(error)


def show_error(message: str) -> None:
    notifications.show_error(message)


def show_warning(message: str) -> None:
    notifications.show_warning(message)
