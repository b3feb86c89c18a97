"""Values that are worked out in the background, and again only when what they follow from has changed."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from napari_mtem.plugin.jobs.runner import Job, Runner

T = TypeVar("T")
_NOTHING = object()


class LastKey:
    """What the window's own thread last worked from, so that it does not do the same again."""

    def __init__(self, key: object = _NOTHING) -> None:
        self._key = key

    def is_new(self, key: object) -> bool:
        """Keep a key, and return whether it differs from the one before."""
        is_new = key != self._key
        self._key = key
        return is_new


class Derived(Generic[T]):
    """One such value. A key holds all that it follows from, and is kept, so nothing in it can be mistaken later."""

    def __init__(self, runner: Runner, lane: Hashable = None, title: str = "", stays_cancelled: bool = False) -> None:
        """A value that is asked for whenever the panel refreshes must stay cancelled, or Cancel would do nothing."""
        self._runner = runner
        self._lane = self if lane is None else lane
        self._title = title
        self._stays_cancelled = stays_cancelled
        self._key: object = _NOTHING
        self._job: Job | None = None
        self._is_delivered = False

    def is_asked(self, key: object) -> bool:
        """Whether the value for a key has been delivered, or is on its way."""
        is_cancelled = self._job is not None and self._job.cancelled
        return key == self._key and (self._stays_cancelled or not is_cancelled)

    def is_current(self, key: object) -> bool:
        return key == self._key and self._is_delivered

    def ask(self, key: object, work_out: Callable[[Job], T], take: Callable[[T], object]) -> bool:
        """Work the value out on a thread, unless that was asked before. Return whether it is newly asked for."""
        if self.is_asked(key):
            return False

        def deliver(value: T) -> None:
            self._job = None
            self._is_delivered = True
            take(value)

        self._key = key
        self._is_delivered = False
        self._job = self._runner.submit(self._lane, self._title, work_out, deliver)
        return True

    def forget(self) -> None:
        """Drop what is on its way, and let the next key count as new."""
        self._runner.cancel(self._lane)
        self._key = _NOTHING
        self._job = None
        self._is_delivered = False
