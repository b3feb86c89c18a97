"""A folder of mask files or of saved annotations, as one side of a comparison."""

from pathlib import Path

from napari_mtem.annotation.work import Work
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.labelling import KINDS, Kind, Labelling
from napari_mtem.io.masks import Foreground, mask_files, read_mask, read_unsure, truth_files
from napari_mtem.io.names import composed
from napari_mtem.io.stored.annotation_file import saved_annotations
from napari_mtem.io.stored.records import read_record, record_path


class LabelledFolder:
    """Where a fragment has both masks in QSD's layout and a `.mtem` file, the masks count."""

    def __init__(self, folder: Path, foreground: Foreground, is_truth: bool) -> None:
        self.folder, self._foreground = folder, foreground
        self._saved = {composed(path.stem): path for path in saved_annotations(folder)}
        # Ground truth may lie loose in its folder. Beside saved work, such files are the photographs.
        may_lie_loose = is_truth and (not self._saved or any(folder.glob("ink_*/")))
        self._files = truth_files(folder) if may_lie_loose else {kind: mask_files(folder, kind) for kind in KINDS}
        self.kinds: tuple[Kind, ...] = tuple(self._files)
        self.names = {*self._saved, *(name for files in self._files.values() for name in files)}
        self.passed_over = [path for name, path in self._saved.items() if name in self._files["ink"]]
        if not self.names:
            raise MtemError(
                f"{folder}: it has no masks. It needs .mtem files, or a folder ink_masks and perhaps parchment_masks."
            )

    def _is_saved_work(self, name: str) -> bool:
        return name in self._saved and name not in self._files["ink"]

    def has(self, name: str, kinds: tuple[Kind, ...]) -> bool:
        return self._is_saved_work(name) or all(name in self._files[kind] for kind in kinds)

    def path(self, name: str) -> Path:
        return self._saved[name] if self._is_saved_work(name) else self._files["ink"][name]

    def read(self, name: str, kinds: tuple[Kind, ...]) -> Labelling:
        if self._is_saved_work(name):
            labelling = Work.load(self._saved[name]).state.labelling()
            return labelling if "parchment" in kinds else labelling._replace(parchment=None)
        # A batch's own masks are white on black, even where a bad result makes them look inverted.
        foreground = "white" if record_path(self.folder, name).exists() else self._foreground
        ink, *parchment = (read_mask(self._files[kind][name], kind, foreground) for kind in kinds)
        if parchment:
            check_same_size(self._files["ink"][name], ink, self._files["parchment"][name], parchment[0])
        return Labelling(ink, next(iter(parchment), None), read_unsure(self.folder, name, ink.shape))

    def last_band(self, name: str) -> Array | None:
        """Return the band that a batch's record or saved work names, if it can be read."""
        try:
            if record := read_record(self.folder, name):
                return record.open(self.folder).last
            fragment = Work.load(self._saved[name]).fragment if name in self._saved else None
        except MtemError:
            return None
        return fragment.last if fragment else None


def check_same_size(path: Path, mask: Array, other_path: Path, other: Array) -> None:
    if mask.shape != other.shape:
        raise MtemError(
            f"{path} is {mask.shape[1]} x {mask.shape[0]} pixels and {other_path} is {other.shape[1]} x "
            f"{other.shape[0]}. Use masks that were made for the same image, cropped alike."
        )
