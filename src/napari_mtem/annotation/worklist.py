"""A folder of fragments as a list to work through: plain files, saved annotations, or a batch's output."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from napari_mtem.annotation.work import Work
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import located
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.labelling import KINDS
from napari_mtem.core.values.orientation import upright, upright_region, upright_shape
from napari_mtem.io.bands.candidates import Candidate, Pair
from napari_mtem.io.bands.discovery import account_for, candidate_of, folders_under, found_in
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.bands.grouping import lone_picture
from napari_mtem.io.bands.passing_over import is_made_from
from napari_mtem.io.files import as_on_disk, identity, is_set_aside, patiently, place_aside, resolve_path
from napari_mtem.io.masks import mask_path, read_masks
from napari_mtem.io.names import file_stem, natural_key
from napari_mtem.io.stored.annotation_file import SUFFIX, read_summary, saved_annotations
from napari_mtem.io.stored.records import Record, mask_checksums, read_record, record_names
from napari_mtem.io.stored.user_data import Places, read_places

REPLACED = "new picture"  # the state of an entry whose saved work was made on another picture of its name


def _is_work_on_another(path: Path, candidate: Candidate) -> bool:
    """Whether saved work belongs to another picture of the same name, which is still there."""
    try:
        sources = read_summary(path).sources.resolved_from(path.resolve().parent)
    except MtemError:
        return False
    others = [source for source in sources.paths if source.parent == candidate.folder.resolve() and source.exists()]
    if not others or set(map(identity, others)) & set(map(identity, candidate.files)):
        return False
    return not is_made_from(lone_picture(others[-1]), candidate) and sources.differ_from(candidate.path)


@dataclass
class Entry:
    """Something that can be opened: files, a batch's result, a saved annotation, or bands that are at hand."""

    name: str
    home: Path | None  # where its annotation belongs, if its bands have a folder; it also identifies the entry
    source: Callable[[], Fragment] | None = None
    record: Record | None = None
    saved: Path | None = None  # where its annotation is: at home, or where the user chose instead
    state: str = "new"
    picture: Path | None = None  # one of its files

    @classmethod
    def at(cls, folder: Path | None, name: str, source: Callable[[], Fragment] | None = None) -> "Entry":
        return cls(name, folder and as_on_disk(folder / f"{file_stem(name)}{SUFFIX}"), source)

    @classmethod
    def of(cls, candidate: Candidate, bands: Pair | None = None) -> "Entry":
        entry = cls.at(candidate.folder, candidate.name, partial(candidate.open, bands))
        entry.picture = candidate.path
        if not entry.home or not _is_work_on_another(entry.home, candidate):
            return entry
        return cls.of(replace(candidate, name=f"{candidate.name}_{candidate.path.suffix[1:] or 2}"), bands)

    @classmethod
    def of_record(cls, folder: Path, name: str, record: Record) -> "Entry":
        picture = resolve_path(record.sources.bands[record.sources.pair[1]].path or "", folder)
        return cls(name, as_on_disk(folder / f"{name}{SUFFIX}"), record=record, picture=picture)

    @classmethod
    def of_file(cls, path: Path) -> "Entry":
        return cls(path.stem, path, saved=path) if path.suffix.lower() == SUFFIX else cls.of(candidate_of(path))

    def saved_at(self, places: Places) -> Path | None:
        """Return where its work is saved: where the user chose, or else at home."""
        if self.home is None:
            return None
        elsewhere = Path(places.saved_as.get(str(self.home.resolve()), self.home))
        return next((path for path in (elsewhere, self.home) if path.is_file()), None)

    def look_up(self, places: Places) -> "Entry":
        self.saved = self.saved_at(places)
        try:
            if self.saved:
                self.state = self._state_of(self.saved)
            else:
                self.state = "segmented" if self.record else "new"
        except MtemError:
            self.state = "unreadable"
        return self

    def _state_of(self, saved: Path) -> str:
        document = read_summary(saved)
        sources = document.sources.resolved_from(saved.resolve().parent)
        is_suspect = not (sources.embedded or sources.look_untouched(saved))
        return REPLACED if is_suspect and self.picture and sources.differ_from(self.picture) else document.state

    def set_work_aside(self) -> Path:
        """Rename the saved work, so that the picture opens afresh, and return its new path."""
        assert self.saved is not None
        saved = self.saved
        aside = place_aside(self.saved)
        try:
            patiently(lambda: saved.rename(aside))
        except OSError as error:
            raise MtemError(
                f"{saved}: it could not be set aside ({error.strerror}). Copy the picture to a folder that you can "
                "write to, and open it there."
            ) from None
        return aside

    def has_newer_work_than(self, work: Work) -> bool:
        """Whether somebody has saved this entry since `work` was opened from it."""
        return work.file.has_changed() if work.file else self.look_up(read_places()).saved is not None

    def open(self) -> Work:
        """Return the saved annotation if there is one, or else a new one."""
        if self.source and not self.saved:
            fragment = self.source()
            return Work.on(fragment, located(fragment.picture, Recipe()))
        assert self.home is not None
        if self.record and not self.saved:
            return self._from_batch(self.record, self.home.parent)
        work = Work.load(self.saved or self.home)
        if work.fragment is None and self.picture and work.state.current_sources().differ_from(self.picture):
            self.state = REPLACED
            work.missing_bands = (
                f"{self.picture} is not the picture that the saved work on {work.name} was made on. "
                "Open it to start afresh, or say where the original is."
            )
        return work

    def _from_batch(self, record: Record, folder: Path) -> Work:
        """Return work that starts from what a batch has made."""
        options = record.options
        try:
            fragment = record.open(folder, self.name)
        except MtemError:
            if not (self.picture and record.sources.resolved_from(folder).differ_from(self.picture)):
                raise
            # The batch's masks and region are of the picture that this one has replaced.
            fragment = replace(candidate_of(self.picture).open(), name=self.name)
            recipe = options.recipe(record.settings)
            return Work.on(fragment, located(fragment.picture, recipe))
        turn = record.sources.turn_missed(fragment)
        region = upright_region(record.region, upright_shape(fragment.picture.shape, turn), turn)
        work = Work.on(fragment, options.recipe(record.settings, region))
        on_disk = mask_checksums(folder, self.name)
        is_changed = any(on_disk.get(kind) != record.mask_checksums.get(kind) for kind in KINDS)
        if is_changed and all(kind in on_disk for kind in KINDS):  # corrected elsewhere
            paths = {kind: mask_path(folder, kind, self.name) for kind in KINDS}
            masks = read_masks(paths, upright_shape(fragment.picture.shape, turn))
            work.start_from(*(upright(mask, turn) for mask in masks))
        return work


@dataclass
class Worklist:
    folder: Path
    entries: list[Entry]
    passed_over: dict[Path, str]  # its other files, and why
    has_subfolders: bool = True  # it has not if it only lists the neighbours of a picture

    @classmethod
    def scan(cls, folder: Path, has_subfolders: bool = True) -> "Worklist":
        """Return the list of a folder's pictures, saved work and results of a batch."""
        records = {name: record for name in record_names(folder) if (record := read_record(folder, name))}
        entries = [Entry.of_record(folder, name, record) for name, record in records.items()]
        entries.sort(key=lambda entry: (-records[entry.name].doubt, natural_key(entry.name)))
        batched = {identity(resolve_path(b.path or "", folder)) for r in records.values() for b in r.sources.bands}
        (candidates, passed_over), errors = account_for([folder]) if has_subfolders else (found_in(folder), [])
        entries += [Entry.of(c) for c in candidates if identity(c.path) not in batched]
        homes = {entry.home for entry in entries}
        folders = list(folders_under(folder, {})) if has_subfolders else [folder]
        saved = (path for each in folders for path in saved_annotations(each))
        entries += [Entry(path.stem, path) for path in saved if path not in homes]
        if errors and not entries:
            raise errors[0]
        if records:  # the batch's own masks need no mention
            passed_over = {path: reason for path, reason in passed_over.items() if not path.is_dir()}
        set_aside = filter(is_set_aside, (path for each in folders for path in sorted(each.glob(f"*{SUFFIX}"))))
        passed_over |= dict.fromkeys(set_aside, "it is earlier work that was set aside. Open that file to see it")
        places = read_places()
        return cls(folder, [entry.look_up(places) for entry in entries], passed_over, has_subfolders)

    def resume_at(self) -> Entry:
        """Return the entry where the user stopped, or if that is done, the next that is not."""
        stopped = read_places().stopped_at.get(str(self.folder.resolve()))
        start = next(
            (n for n, entry in enumerate(self.entries) if entry.home and str(entry.home.resolve()) == stopped), 0
        )
        onward = self.entries[start:] + self.entries[:start]
        return next((entry for entry in onward if entry.state != "done"), onward[0])
