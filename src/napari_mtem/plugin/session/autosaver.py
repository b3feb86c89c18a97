"""Writing an autosaved copy in the background."""

from collections.abc import Callable

from napari_mtem.core.values.errors import MtemError
from napari_mtem.plugin.jobs.runner import Job, Runner


class Autosaver:
    """It tries every few seconds, so a failure is told only once."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._has_failed = False

    @property
    def is_writing(self) -> bool:
        return self in self._runner.jobs()

    def finish(self) -> None:
        """Wait for the copy that is being written, if there is one."""
        self._runner.finish(self)

    def start(self, write: Callable[[], object], on_written: Callable[[], None]) -> None:
        def attempt(_: Job) -> MtemError | None:
            try:
                write()
            except MtemError as error:
                return error
            return None

        def note(error: MtemError | None) -> None:
            is_news = not self._has_failed
            self._has_failed = error is not None
            if error is None:
                on_written()
            elif is_news:
                raise error

        self._runner.submit(self, "", attempt, note)
