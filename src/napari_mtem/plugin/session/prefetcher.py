"""The next fragment of the list, read and segmented while the user works on this one."""

import contextlib
from collections.abc import Callable, Hashable

from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.methods.paper.flood import refuse_flood
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.files import stamp_of
from napari_mtem.plugin.canvas.band_layers import LayerData
from napari_mtem.plugin.jobs.runner import Job, Runner, give_back_memory

Opened = tuple[Work, list[LayerData]]


def _key(entry: Entry) -> Hashable:
    return entry.home, entry.record, entry.saved, entry.saved and stamp_of(entry.saved)


def _is_current(opened: Opened) -> bool:
    fragment = opened[0].fragment
    return fragment is not None and fragment.fingerprint.is_current()


class Prefetcher:
    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._key: Hashable = None
        self._ready: Opened | None = None

    def prepare(self, entry: Entry, read: Callable[[], Opened]) -> None:
        """Read an entry in the background, and segment it if it has no saved work."""

        def read_and_segment(job: Job) -> Opened | None:
            job.on_flood = refuse_flood
            with contextlib.suppress(MtemError):  # opening it will say what is wrong
                work, pictures = read()
                if not entry.saved and work.can_compute:
                    work.up_to_date(job)
                give_back_memory()  # quick paging leaves no pause for it
                return work, pictures
            return None

        self._key = _key(entry)
        self._ready = None
        self._runner.submit(self, "", read_and_segment, lambda ready: setattr(self, "_ready", ready))

    def has(self, entry: Entry) -> bool:
        return _key(entry) == self._key

    def take(self, entry: Entry, then: Callable[[Opened | None], None]) -> None:
        """Hand the entry's work to `then`, after any reading that is under way; or None if it is not there or has
        changed.
        """
        if self.has(entry) and (job := self._runner.jobs().get(self)):

            def deliver(ready: Opened | None) -> None:
                self._ready = ready
                self.take(entry, then)

            job.title = "Opening"
            job.on_done = deliver
            return
        self._runner.cancel(self)
        ready = self._ready if self.has(entry) else None
        self._key = self._ready = None
        then(ready if ready and _is_current(ready) else None)
