"""Segment every fragment under some inputs, and write the table of results."""

import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from napari_mtem.annotation.worklist import Entry
from napari_mtem.batch.plan import output_names
from napari_mtem.batch.schedulers import run_anywhere
from napari_mtem.batch.task import Row, Task
from napari_mtem.core.methods.registry import method_of
from napari_mtem.core.values.errors import MtemWarning
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.core.values.version import VERSION
from napari_mtem.io.bands.discovery import account_for, with_two_bands
from napari_mtem.io.exports.writing import write_file
from napari_mtem.io.files import InUseError, as_csv, relative_path, resolve_path
from napari_mtem.io.names import natural_key
from napari_mtem.io.stored.records import Options, read_record, record_names
from napari_mtem.io.stored.user_data import read_places

_COLUMNS = (
    *("name", "status", "warnings", "ink_pixels", "parchment_pixels", "ink_mm2", "parchment_mm2"),
    *("doubt", "cropped", "method", "version", "source", "ppi", "scale_from"),
)


class Batch:
    def __init__(self, inputs: Iterable[Path], folder: Path, options: Options) -> None:
        self.folder, self.options = folder.resolve(), options
        (found, passed_over), self.errors = account_for(path.absolute() for path in inputs)
        candidates = with_two_bands(found) if method_of(options.settings).needs_blue else found
        if len(candidates) < len(found):
            passed_over |= {each.path: "the paper method needs two bands" for each in found if each.is_picture}
        self.passed_over = [
            Row(path.name, path, "passed over", f"{reason[0].upper()}{reason[1:]}.")
            for path, reason in sorted(passed_over.items(), key=lambda item: natural_key(str(item[0])))
            if not (path.is_dir() and path.resolve().parent == self.folder)  # our own masks
        ]
        self.summary = self.folder / "summary.csv"
        names = output_names(candidates, self.folder)
        places = read_places()
        self.tasks = [
            Task(each, name, self.folder, options, Entry.of(each).saved_at(places) if options.carries_work else None)
            for each, name in zip(candidates, names, strict=True)
        ]

    def run(
        self,
        on_row: Callable[[Row], None],
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> list[Row]:
        """Run the batch, and return its rows. The table is written even if the run is interrupted."""
        rows: list[Row] = []

        def receive(row: Row) -> None:
            rows.append(row)
            on_row(row)

        try:
            run_anywhere(self.tasks, workers, scheduler, receive)
        finally:
            if rows:
                self._write_summary(rows)
        return rows

    def outcome(self, rows: list[Row]) -> str:
        counts = Counter(row.status for row in rows + self.passed_over)
        return ", ".join(f"{count} {status}" for status, count in counts.items())

    def _write_summary(self, rows: list[Row]) -> None:
        """Write the summary, including the fragments that earlier runs left in the folder."""
        made_by = {row.name: (row, VERSION) for row in rows}
        for name in set(record_names(self.folder)) - set(made_by):
            if record := read_record(self.folder, name):
                source = resolve_path(record.sources.bands[0].path or "", self.folder)
                row = Row.of(record, name, source)
                made_by[name] = row, record.release
        table = []
        listed = [made_by[name] for name in sorted(made_by, key=natural_key)]
        for row, release in listed + [(row, VERSION) for row in self.passed_over]:
            pixels, pixels_per_inch = (row.ink_pixels, row.parchment_pixels), row.scale and row.scale.ppi
            areas = [
                round(count * (MM_AN_INCH / pixels_per_inch) ** 2, 3) if pixels_per_inch and count is not None else None
                for count in pixels
            ]
            source_path = relative_path(row.source, self.folder)
            table.append(
                [
                    row.name,
                    row.status,
                    row.message,
                    *pixels,
                    *areas,
                    row.doubt,
                    row.cropped,
                    None if row.status == "passed over" else row.method or self.options.settings.method,
                    release,
                    source_path,
                    pixels_per_inch,
                    row.scale and row.scale.origin,
                ]
            )
        self._write_table(table)

    def _write_table(self, table: Sequence[Sequence[object]]) -> None:
        content = as_csv(_COLUMNS, table)
        try:
            notes = write_file(self.summary, content).notes
        except InUseError as error:
            self.summary = self.summary.with_name(time.strftime("summary %Y-%m-%d %H.%M.%S.csv"))
            notes = [f"{error} The new table is {self.summary.name}.", *write_file(self.summary, content).notes]
        for note in notes:
            warnings.warn(note, MtemWarning, stacklevel=2)
