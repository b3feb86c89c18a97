"""What saved work has taught goes on to the next picture of its folder, for as long as the marks behind it stand.

Each file keeps a copy of what it was handed. That copy, and whatever has grown from it, counts only while the file that
taught it still holds the very same adjustment. So marks that were cleared or discarded leave no trace.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path

from napari_mtem.core.methods.teaching.model import Adjustment, Model, with_own
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.files import stamp_of
from napari_mtem.io.stored.annotation_file import Teaching, read_teaching

_LATEST = 12  # files; each holds what it was handed too


@lru_cache(maxsize=256)
def _read(path: Path, _stamp: object) -> Teaching:
    try:
        return read_teaching(path)
    except MtemError:  # opening that file will say what is wrong
        return Teaching(None, None, False)


class FolderLessons:
    """What the saved annotations of a folder teach. They are read only as far as is needed, the latest first."""

    def __init__(self, annotations: Iterable[Path]) -> None:
        stamps = {path: stamp for path in annotations if (stamp := stamp_of(path))}
        self._files = sorted(stamps.items(), key=lambda file: -file[1][1])

    def _teachings(self) -> Iterator[Teaching]:
        return (_read(*file) for file in self._files)

    def _source_of(self, adjustment: Adjustment) -> Teaching | None:
        """Return the file whose marks made an adjustment, or in which the user chose it."""
        for each in self._teachings():
            if each.own == adjustment or (each.is_chosen and each.carried and adjustment in each.carried.adjustments):
                return each
        return None

    def stands(self, adjustment: Adjustment) -> bool:
        """Whether the marks behind an adjustment, and behind all that it grew from, are still in the folder."""
        for _ in self._files:
            if (source := self._source_of(adjustment)) is None:
                return False
            handed = () if source.is_chosen or source.carried is None else source.carried.adjustments
            if (parent := next((each for each in handed if each.looks[0] in adjustment.looks), None)) is None:
                return True
            adjustment = parent
        return False

    def standing(self, model: Model) -> Model:
        """Return a model without the adjustments that no longer stand."""
        return model.replace(adjustments=tuple(filter(self.stands, model.adjustments)))

    def model(self) -> Model | None:
        """Return what a new picture starts from."""
        model = None
        for teaching in islice(self._teachings(), _LATEST):
            if found := with_own(teaching.carried, teaching.own):
                model = model.before(self.standing(found)) if model else self.standing(found)
        return model
