"""Opening fragments, annotations and folders."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from napari.layers import Image, Layer

from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import Entry, Worklist
from napari_mtem.core.frames.locate import locate_fragment, main_box
from napari_mtem.core.pictures.synthetic import synthetic_fragment
from napari_mtem.core.pipeline.run import Recipe
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.region import Region
from napari_mtem.io.bands.candidates import MissingBandError, Pair
from napari_mtem.io.bands.discovery import candidate_of
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.stored.annotation_file import SUFFIX
from napari_mtem.io.stored.user_data import read_places, remember
from napari_mtem.plugin.actions import dialogs
from napari_mtem.plugin.canvas.band_layers import (
    LayerData,
    annotation_layers,
    band_layer,
    linked,
)
from napari_mtem.plugin.contributions.sample import sample_layers
from napari_mtem.plugin.state.session import Session

if TYPE_CHECKING:
    from napari_mtem.plugin.state.workspace import Workspace


class Opener:
    def __init__(self, workspace: "Workspace") -> None:
        self._workspace, self._runner = workspace, workspace.runner
        self.worklist: Worklist | None = None
        self.last_folder: Path | None = None

    def choose_file(self) -> None:
        title = "Open a picture, a band file, a stack or an annotation"
        if path := dialogs.file_to_open(self._workspace.window, title, self.last_folder, dialogs.FRAGMENTS):
            self.open(path)

    def choose_folder(self) -> None:
        if path := dialogs.folder(self._workspace.window, "Open a folder of fragments", self.last_folder):
            self.open(path)

    def open(self, path: Path) -> None:
        """In place of the current fragment."""
        path = path.absolute()
        self.last_folder = path if path.is_dir() else path.parent
        if path.is_dir():
            self._runner.submit("scan", "Reading the folder", lambda _: Worklist.scan(path), self._use_worklist)
            return
        with self._workspace.reporting():
            is_saved = path.suffix.lower() == SUFFIX
            self.open_entry(Entry(path.stem, path, saved=path) if is_saved else Entry.of(candidate_of(path)))

    def _use_worklist(self, worklist: Worklist) -> None:
        self.worklist = worklist
        self.open_entry(worklist.resume_at())

    def step(self, offset: int) -> None:
        """To the next or the previous fragment of the list."""
        if self.worklist is None:
            raise MtemError("Open a folder first.")
        entries, place = self.worklist.entries, self.place_in_list()
        place = 0 if place is None else place + offset
        if 0 <= place < len(entries):
            self.open_entry(entries[place])
        else:
            self._workspace.tell(f"This is the {'last' if offset > 0 else 'first'} fragment of the folder.")

    def place_in_list(self) -> int | None:
        current = self._workspace.current
        entries = self.worklist.entries if self.worklist else []
        return next(
            (n for n, e in enumerate(entries) if current and current.entry and e.home == current.entry.home),
            None,
        )

    def open_entry(self, entry: Entry, bands: Pair | None = None) -> None:
        for session in self._workspace.sessions:
            if session.entry and session.entry.home == entry.home:
                self._workspace.activate(session)
                return

        def read(_: Any) -> Any:
            try:
                work = (entry if entry.saved else entry.look_up(read_places())).open(bands)
            except MissingBandError as error:
                return error
            if work.fragment is not None:
                main_box(work.fragment.used, work.settings.ppi)  # surveyed here, off the window's thread
            return work, annotation_layers(work)

        def show(outcome: Any) -> None:
            if isinstance(outcome, MissingBandError):
                self._offer_other_bands(entry, outcome)
            elif self.make_room():
                self._show_entry(entry, *outcome)

        self._runner.submit("open", "Opening", read, show)

    def _show_entry(self, entry: Entry, work: Work, layers: list[LayerData]) -> None:
        session = self._workspace.add(work, self.add_layers(layers)[0])
        session.entry = entry
        session.frame_fragment()
        session.store.mark_saved(work.state, entry.saved)
        if not entry.saved:
            session.run()
        if self.worklist and self.place_in_list() is not None:
            remember("stopped_at", self.worklist.folder, entry.home)

    def _offer_other_bands(self, entry: Entry, error: MissingBandError) -> None:
        numbers, labels = list(error.choices), list(error.choices.values())
        self._workspace.fail(error)
        if len(numbers) < 2 or not dialogs.ask(self._workspace.window, str(error), ["Choose other bands"]):
            return
        first = dialogs.choose(self._workspace.window, "The first band (blue):", labels)
        last = (
            None
            if first is None
            else dialogs.choose(self._workspace.window, "The last band (infrared):", labels, len(labels) - 1)
        )
        if first is not None and last is not None:
            self.open_entry(entry, (numbers[first], numbers[last]))

    def make_room(self) -> bool:
        """Asked only once the next fragment has been read, so that a bad file closes nothing."""
        current = self._workspace.current
        if current is not None:
            if not self._workspace.saver.may_leave([current]):
                return False
            current.store.discard()
            self._workspace.close(current)
        self._workspace.tell(None)
        return True

    def add_layers(self, layers: list[LayerData]) -> list[Any]:
        with self._workspace.arranging():
            return [self._workspace.viewer.add_layer(Layer.create(*layer)) for layer in layers]

    def add_saved(self, work: Work, path: Path) -> None:
        """Beside what is open, as a dropped file is."""
        session = next((s for s in self._workspace.sessions if s.store.path == path), None)
        if session is not None:
            self._workspace.activate(session)
        else:
            self._show_entry(Entry(work.name, path, saved=path), work, annotation_layers(work))

    def open_sample(self) -> None:
        def show(_: Any) -> None:
            if self.make_room():
                image = self.add_layers(sample_layers())[-1]
                self.adopt(linked(image.metadata, "fragment"), image)

        self._runner.submit("open", "Making the sample", lambda _: synthetic_fragment(), show)

    def adopt(self, fragment: Fragment, image: Any) -> None:
        """Start work on bands that are already a layer."""
        session = self._workspace.add(Work.on(fragment, Recipe()), image)
        if fragment.folder is not None:
            session.entry = Entry.at(fragment.folder, fragment.name).look_up(read_places())

        def begin(region: Region) -> None:
            if not session.store.is_unsaved:
                session.work.tune(region=region)
                session.store.discard()
            session.frame_fragment()
            session.run()

        self._runner.submit((session, "segment"), "Segmenting", lambda _: locate_fragment(fragment.used), begin)

    def adopt_selected(self) -> None:
        """Bands that another reader opened: one stack, or several grey layers from the bottom up."""
        layers = self._workspace.viewer.layers
        free = [
            k for k in layers if isinstance(k, Image) and not (k.rgb or k.multiscale or linked(k.metadata, "session"))
        ]
        images = [layer for layer in free if layer in layers.selection]
        if [layer.ndim for layer in images] == [3]:
            bands = np.asarray(images[0].data)
        elif len({layer.data.shape for layer in images}) == 1 and images[0].ndim == 2:
            bands = np.stack([layer.data for layer in images])
        else:
            raise MtemError("Select a grey picture or a stack in the layer list, or grey layers with the blue lowest.")
        fragment = Fragment.from_arrays(images[0].name, bands)
        self.adopt(fragment, self.add_layers([band_layer(fragment)])[0])

    def open_saved_instead(self) -> None:
        entry = self._workspace.session.entry
        if entry is not None and self.make_room():
            self.open_entry(entry)

    def find_bands(self) -> None:
        session = self._workspace.session
        title = f"Choose a band file of {session.work.name}"
        if path := dialogs.file_to_open(self._workspace.window, title, self.last_folder, dialogs.IMAGES):
            session.work.find_bands(path)
            self._replace_image(session)

    def _replace_image(self, session: Session) -> None:
        layers, blank = self._workspace.viewer.layers, session.image
        with self._workspace.arranging():
            session.image = Layer.create(*band_layer(session.work.with_bands()))
            session.image.metadata.update(session.metadata)
            session.image.locked = True
            layers.insert(layers.index(blank), session.image)
            layers.remove(blank)
            self._workspace.show_last_band()
            self._workspace.tools.apply()
