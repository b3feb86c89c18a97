"""A manuscript's table with its undo history and its file: the model under the dock and the public class."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from psygnal import Signal

from napari_mtem.annotation.cutting_out import cut_out_of, mm_a_pixel_of, pixel_in
from napari_mtem.annotation.manuscript.fragments import OpenWork, picture_of
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.history import History
from napari_mtem.core.manuscript.cut_out import CutOut
from napari_mtem.core.manuscript.layout import LONGEST_NAME, MOST_FRAGMENTS, Layout, Placement
from napari_mtem.core.manuscript.table import Table
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.stored.annotation_file import read_summary
from napari_mtem.io.stored.manuscript_file import read_manuscript
from napari_mtem.io.stored.saved_file import SavedFile


def as_name(typed: object, what: str) -> str:
    """Return a label or a siglum on one line, or raise an error that says why it is none."""
    name = " ".join(typed.encode(errors="replace").decode().split()) if isinstance(typed, str) else ""
    if not 0 < len(name) <= LONGEST_NAME:
        raise MtemError(f"A {what} must be a text of 1 to {LONGEST_NAME} characters. Give one such as frg. 1 or 4Q393.")
    return name


class NewFragment(NamedTuple):
    """A fragment that has been cut out, and has no place yet. Any thread may make one."""

    placement: Placement
    cut_out: CutOut

    @classmethod
    def of(
        cls, work: OpenWork, saved_at: Path | None, label: str, piece: int | None, control: Control = UNWATCHED
    ) -> "NewFragment":
        mm_a_pixel_of(work.state)
        placement = Placement(
            number=1,
            label=as_name(label, "label"),
            work=str(saved_at.absolute()) if saved_at else "",
            picture=picture_of(work.state),
            is_piece=piece is not None,
            pixel=pixel_in(work.state, piece),
        )
        return cls(placement, cut_out_of(placement, work.state, work.key, control))


class TableWork:
    changed = Signal()

    def __init__(self, table: Table) -> None:
        self.table = table
        self.history: History[Layout] = History()
        self.file: SavedFile | None = None  # as it was loaded or last saved

    @classmethod
    def load(cls, path: Path) -> "TableWork":
        file = SavedFile.look_at(path.absolute())
        work = cls(read_manuscript(path))
        work.file = file
        return work

    @property
    def layout(self) -> Layout:
        return self.table.layout

    def _go_to(self, table: Table) -> None:
        self.table = table
        self.changed.emit()

    def decide(self, layout: Layout, gesture: object = None) -> None:
        """Replace the layout, as an undo step. Changes in a row that name the same gesture are one step."""
        if layout != self.layout:
            self.history.remember(self.layout, gesture)
            self._go_to(replace(self.table, layout=layout))

    def undo(self) -> None:
        self._go_to(replace(self.table, layout=self.history.undo(self.layout)))

    def redo(self) -> None:
        self._go_to(replace(self.table, layout=self.history.redo(self.layout)))

    def take_cut_outs(self, newer: Table) -> None:
        """Take the cut-outs of a table that was brought up to date, perhaps while this one has changed."""
        cut_outs = {**self.table.cut_outs, **newer.cut_outs}
        if (cut_outs, newer.missing) != (self.table.cut_outs, self.table.missing):
            self._go_to(replace(self.table, cut_outs=cut_outs, missing=newer.missing))

    def check_label(self, label: str) -> None:
        if any(each.label == label for each in self.layout.placements):
            raise MtemError(f"Another fragment has the label {label}. Give this one its own.")

    def add(self, new: NewFragment, name: str) -> int:
        """Lay a fragment on the table, and return its number. `name` is that of its work."""
        placement = new.placement
        if len(self.layout.placements) >= MOST_FRAGMENTS:
            raise MtemError(f"{name}: a table holds at most {MOST_FRAGMENTS} fragments. Begin another.")
        self.check_label(placement.label)
        for other in self.layout.placements:
            if (other.picture, other.pixel) == (placement.picture, placement.pixel) and other.work == placement.work:
                raise MtemError(f"{name}: it lies on the table already, as {other.label}.")
        number = max(self.table.cut_outs, default=0) + 1
        self.history.remember(self.layout)
        self._go_to(self.table.with_added(placement.replace(number=number), new.cut_out))
        return number

    def find_work(self, number: int, path: Path) -> None:
        """Take a fragment's saved work from another place. Other missing work is looked for beside it."""
        placement = self.table.placements[number]
        if read_summary(path).sources.checksums[1] != placement.picture:
            raise MtemError(f"{path}: it is of another picture than {placement.label}. Choose that one's .mtem file.")
        found = [placement.replace(work=str(path.absolute()))]
        for other in self.layout.placements:
            beside = (
                path.absolute().with_name(Path(other.work).name) if other.work != placement.work else path.absolute()
            )
            if other.number in self.table.missing and other is not placement and beside.is_file():
                found.append(other.replace(work=str(beside)))
        self.decide(self.layout.with_changed(*found))
