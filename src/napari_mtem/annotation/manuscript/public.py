"""The manuscript as scripts see it. Every member here is public; docs/api.md describes them."""

import math
import warnings
import weakref
from collections.abc import Iterable, Mapping
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np

from napari_mtem.annotation.manuscript.exporting import export_manuscript
from napari_mtem.annotation.manuscript.fragments import Fragments, OpenWork
from napari_mtem.annotation.manuscript.table_work import NewFragment, TableWork, as_name
from napari_mtem.annotation.public import Annotation, written_by
from napari_mtem.core.manuscript.arranging import arranged
from napari_mtem.core.manuscript.checking import remarks_on
from napari_mtem.core.manuscript.layout import FARTHEST, Layout
from napari_mtem.core.manuscript.reconstruction import Reconstruction
from napari_mtem.core.manuscript.table import Table
from napari_mtem.core.matching.match import as_points
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError, MtemWarning
from napari_mtem.io.exports.request import ExportRequest
from napari_mtem.io.files import PathLike, place_aside, reading, write_bytes
from napari_mtem.io.names import file_stem
from napari_mtem.io.stored import annotation_file
from napari_mtem.io.stored.manuscript_file import read_manuscript, write_manuscript
from napari_mtem.io.stored.saved_file import SavedFile
from napari_mtem.io.stored.texts import book_for


def _as_open(work: Annotation) -> OpenWork:
    state = work._work.up_to_date()
    file = work._work.file
    return OpenWork(state, file.checksum if file and not work._is_unsaved else None)


class PlacedFragment:
    """A fragment on a manuscript's table. Its `label` can be read."""

    def __init__(self, work: TableWork, number: int) -> None:
        self._work = work
        self._number = number

    @property
    def label(self) -> str:
        return self._work.table.label_of(self._number)

    def to_table(self, points: Any) -> Array:
        """Return where some points of its picture lie, as (down, right) in millimetres.

        Parameters
        ----------
        points : array_like
            (row, column) pairs.
        """
        return self._work.table.pixels_to_table(self._number, as_points(points))

    def move(self, down: float = 0, right: float = 0, turn: float = 0) -> None:
        """Place it by hand, so that `arrange` leaves it there.

        Parameters
        ----------
        down, right, turn : float
            By how many millimetres, and degrees clockwise.
        """
        if not (math.isfinite(turn) and abs(down) < FARTHEST and abs(right) < FARTHEST):
            raise MtemError(f"{self.label}: it cannot be moved so far. Give millimetres and degrees.")
        self._work.decide(self._work.table.moved([self._number], np.array([down, right]), turn))


class Manuscript:
    """Fragments on a table, at true scale. Its `siglum` and its `fragments`, each a `PlacedFragment`, can be read.

    Parameters
    ----------
    siglum : str
        Its name.
    """

    def __init__(self, siglum: str) -> None:
        self._begin(TableWork(Table(Layout(siglum=as_name(siglum, "siglum")))))

    def _begin(self, work: TableWork) -> None:
        self._work = work
        # Each annotation has a whole picture, so only those are kept alive whose files could not stand in.
        self._annotations: weakref.WeakValueDictionary[int, Annotation] = weakref.WeakValueDictionary()
        self._unsaved: list[Annotation] = []

    @property
    def siglum(self) -> str:
        return self._work.layout.siglum

    @property
    def fragments(self) -> list[PlacedFragment]:
        return [PlacedFragment(self._work, number) for number in self._work.table.placements]

    def add(self, work: Annotation, label: str, piece: int | None = None) -> PlacedFragment:
        """Lay a fragment upright and clear of the others, and return it. Later changes to its work show.

        Parameters
        ----------
        work : Annotation
            Its scale must be known.
        label : str
            Such as "frg. 1".
        piece : int, optional
            The number of one piece of a plate.
        """
        if not isinstance(work, Annotation):
            raise MtemError(f"{self.siglum}: only an Annotation can be added. Make one of that picture.")
        number = self._work.add(NewFragment.of(_as_open(work), work._work.saved_at, label, piece), work.name)
        self._annotations[number] = work
        if work._is_unsaved:
            self._unsaved.append(work)
        return PlacedFragment(self._work, number)

    def _fragments(self) -> Fragments:
        """Return the fragments' work, and follow any that has been saved since to its file."""
        opened = {}
        for number, annotation in self._annotations.items():
            file = annotation._work.file
            if annotation._is_unsaved or (file and file == SavedFile.look_at(file.path)):
                opened[number] = _as_open(annotation)
            if file:
                placement = self._work.table.placements[number]
                self._work.decide(self._work.layout.with_changed(placement.replace(work=str(file.path))))
        self._unsaved = [each for each in self._annotations.values() if each._is_unsaved]
        return Fragments(opened)

    def _brought_up_to_date(self) -> Table:
        fragments = self._fragments()
        self._work.take_cut_outs(fragments.brought_up_to_date(self._work.table))
        for why in self._work.table.missing.values():
            warnings.warn(f"{why} Its place is kept.", MtemWarning, stacklevel=3)
        return self._work.table

    def arrange(self, *, move_all: bool = False) -> list[str]:
        """Lay the fragments out by their text, and return a sentence on each distance. A contradiction is warned of.

        Parameters
        ----------
        move_all : bool
            Move those too that were placed by hand.
        """
        table = self._brought_up_to_date()
        reconstruction = Reconstruction(table, book_for)
        self._work.decide(arranged(table, reconstruction, move_all))
        remarks = list(remarks_on(self._work.table, reconstruction))
        for remark in remarks:
            if remark.is_contradiction:
                warnings.warn(f"{self.siglum}: {remark.words}", MtemWarning, stacklevel=2)
        return [remark.words for remark in remarks]

    def _is_other_work(self, found: SavedFile) -> bool:
        """Whether a file holds another layout of this manuscript than we know of. Any other file is an error."""
        if found.checksum is None or found == self._work.file or found.path.stat().st_size == 0:
            return False
        try:
            layout = read_manuscript(found.path).layout
        except MtemError as error:
            raise MtemError(f"{error} It was not replaced: save under another name.") from error
        is_own = self._work.file and self._work.file.is_at(found.path)
        if layout.siglum != self.siglum and not is_own:
            raise MtemError(f"{found.path}: it holds another manuscript, {layout.siglum}. Save under another name.")
        return layout != self._work.layout

    def _save_fragments(self, folder: Path) -> None:
        for annotation in list(self._annotations.values()):
            stem = file_stem(annotation.name)
            stems = chain([stem], (f"{stem} {number}" for number in count(2)))
            paths = (folder / f"{each}{annotation_file.SUFFIX}" for each in stems)
            free = next(path for path in paths if not path.exists())
            saved_at = annotation._work.saved_at
            if annotation._is_unsaved or not (saved_at and saved_at.is_file()):
                annotation.save(saved_at if saved_at and saved_at.is_file() else free)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a `.mtms` file, and save its fragments' unsaved work; beside it, if that has no file yet.

        A colleague's version is set aside, with a warning.

        Parameters
        ----------
        path : str or Path
            The file.
        overwrite : bool
            Replace any file.
        """
        found = SavedFile.look_at(Path(path).absolute())
        if not overwrite:
            self._is_other_work(found)
        self._save_fragments(found.path.parent)
        table = self._brought_up_to_date()
        if any(found.is_at(Path(each.work)) for each in table.layout.placements):
            raise MtemError(f"{found.path}: it holds the work on a fragment. Save under another name.")
        aside = None
        if not overwrite and self._is_other_work(found):
            with reading(found.path, "an MTEM manuscript"):
                write_bytes(aside := place_aside(found.path), found.path.read_bytes())
        self._work.file = write_manuscript(table, found.path, make_folder=True, replacing=None if overwrite else found)
        if aside:
            message = f"{found.path}: somebody else had saved it meanwhile. Their version is kept as {aside.name}."
            warnings.warn(message, MtemWarning, stacklevel=2)

    @classmethod
    def load(cls, path: PathLike) -> "Manuscript":
        """Open a saved manuscript. A missing fragment is warned of, and keeps its place.

        Parameters
        ----------
        path : str or Path
            The file.
        """
        manuscript = cls.__new__(cls)
        manuscript._begin(TableWork.load(Path(path)))
        manuscript._brought_up_to_date()
        return manuscript

    def export(
        self,
        folder: PathLike,
        formats: Iterable[str] = ("figure",),
        *,
        restorations: bool = False,
        overwrite: bool = False,
        figure: Mapping[str, Any] | None = None,
        dotted: bool = False,
    ) -> list[Path]:
        """Write files of the whole manuscript, and return their paths.

        Parameters
        ----------
        formats : sequence of str
            "figure", "facsimile", "chart", "measurements" or "text".
        restorations : bool
            Draw them on the plate.
        folder, overwrite, figure, dotted
            As for `Annotation.export`.
        """
        request = ExportRequest.of(
            formats,
            figure=dict(figure or {}),
            dotted=dotted,
            restorations=restorations,
            replaces="anything" if overwrite else "nothing",
        )
        fragments = self._fragments()
        return written_by(export_manuscript(self._work.table, fragments, request, Path(folder)))
