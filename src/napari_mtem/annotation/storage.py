"""An annotation's state to and from its `.mtem` file, and what must be kept of a file once it is open."""

import contextlib
import glob
from collections.abc import Mapping
from pathlib import Path

from napari_mtem.annotation.letter_cache import LetterCache
from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.corrections import HIGHEST_VALUES
from napari_mtem.core.letters.keeping import FoundLetters
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.packed import PackedMask
from napari_mtem.core.values.segmentation import FINAL_LAYERS
from napari_mtem.core.values.threads import both
from napari_mtem.core.values.version import VERSION
from napari_mtem.io.bands.discovery import candidate_of
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.images.pictures import is_image
from napari_mtem.io.names import file_stem, folded
from napari_mtem.io.stored.alignments import StoredPicture
from napari_mtem.io.stored.annotation_file import (
    Contents,
    Document,
    check_final,
    read_contents,
    read_summary,
    write_contents,
)
from napari_mtem.io.stored.saved_file import SavedFile
from napari_mtem.io.stored.sources import Sources, kept_bands


def _letters_to_store(state: Snapshot) -> FoundLetters | None:
    """Return the letters as they were last found. Work that has a text is never stored without any."""
    cache = state.letter_cache
    found = cache.to_store(state.letter_source)
    if found is None and state.decisions.letters and Stage.FINAL not in state.out_of_date:
        return cache.found(state.letter_source)
    return found


def write_annotation(
    state: Snapshot, path: Path, make_folder: bool = False, replacing: SavedFile | None = None
) -> SavedFile:
    """Write a state to a file. With `replacing`, only the contents that were seen then are replaced."""
    decisions = state.decisions
    corrections = decisions.corrections
    sources, _ = both(state.current_sources, lambda: state.scale)  # each goes through the whole picture
    letters = _letters_to_store(state)
    document = Document.model_validate(
        {
            "written_by": f"napari-mtem {VERSION}",
            "name": state.name,
            "shape": state.shape,
            "decisions": decisions,
            "sources": sources.relative_to(path.resolve().parent),
            "corrected": [layer for layer in HIGHEST_VALUES if corrections[layer]],
            "imported": corrections.imported is not None,
            "out_of_date": [stage.name.lower() for stage in state.out_of_date],
            "taught": decisions.model is not None,
            "lessons": list(corrections.taught.layers) if corrections.taught else [],
            "adjusted": state.adjustment is not None,
            "lettered": letters is not None,
            "piece_numbers": decisions.numbering and decisions.numbering.numbers[1:],
            "ppi": state.true_ppi,
            "verifiers": corrections.names,
            "others": [StoredPicture.of(other, path.resolve().parent) for other in decisions.others],
            "seconds": round(state.seconds, 1),
        }
    )
    fragment = state.fragment if sources.embedded else None
    contents = Contents(
        document=document,
        decisions=decisions,
        computed=state.computed,
        final={layer: state.boxed(layer) for layer in FINAL_LAYERS},
        bands=[fragment.read(index) for index in kept_bands(fragment, state.needs_every_band)] if fragment else [],
        adjustment=state.adjustment,
        letters=letters,
    )
    return write_contents(contents, path, make_folder, replacing)


def read_annotation(path: Path) -> Snapshot:
    """Return the state that a file holds. Its fragment is None unless the bands are inside the file."""
    contents = read_contents(path)
    document = contents.document
    state = Snapshot(
        name=document.name,
        shape=document.shape,
        decisions=contents.decisions,
        computed=contents.computed,
        out_of_date=tuple(Stage[name.upper()] for name in document.out_of_date),
        fragment=document.sources.holding(document.name, list(contents.bands)) if contents.bands else None,
        sources=document.sources.resolved_from(path.resolve().parent),
        seconds=document.seconds,
        adjustment=contents.adjustment,
        stored_ppi=document.ppi,
        letter_cache=LetterCache(contents.letters),
    )
    check_final(path, {layer: state.boxed(layer) for layer in FINAL_LAYERS})
    return state


class OtherWorkError(MtemError):
    """Saving would replace a file that is not this fragment's annotation."""


def check_replaceable(path: Path, snapshot: Snapshot) -> None:
    if not path.is_file() or path.stat().st_size == 0:
        return
    try:
        stored = read_summary(path).sources.resolved_from(path.resolve().parent)
    except MtemError as error:
        raise OtherWorkError(f"{error} It was not replaced: save under another name.") from error
    sources = snapshot.current_sources()
    if not (stored.paths & sources.paths or set(stored.checksums) & set(sources.checksums)):
        raise OtherWorkError(f"{path}: it holds the work on another fragment. Save under another name.")


def renamed_fragment(saved: Path, stored_name: str, sources: Sources) -> Fragment | None:
    """Return the annotated picture if it now lies beside the `.mtem` file under that file's new name."""
    if sources.embedded or folded(saved.stem) == folded(file_stem(stored_name)):
        return None
    for path in filter(is_image, sorted(saved.parent.glob(f"{glob.escape(saved.stem)}[!0-9A-Za-z]*"))):
        with contextlib.suppress(MtemError):
            if folded(file_stem((candidate := candidate_of(path)).name)) == folded(saved.stem):
                return sources.open_in(candidate)
    return None


class AsOpened:
    """The masks that a file held.

    Another release's network may have made them. So when undo leads back to them, they cannot be computed again.
    """

    def __init__(self, state: Snapshot) -> None:
        self.key = state.key(Stage.FINAL)
        self.adjustment = state.adjustment
        self._shape = state.shape
        self._masks = state.computed
        self._packed: dict[str, list[PackedMask]] = {}

    def put_away(self) -> None:
        """Pack the masks into an eighth of the memory, once newer ones have taken their place."""
        for layer, mask in self._masks.items():
            self._packed[layer] = [PackedMask.of(box, pixels) for box, pixels in mask.parts]
        self._masks = {}

    def masks(self) -> Mapping[str, Boxed]:
        return self._masks or {
            layer: Boxed.of_parts(self._shape, ((part.box, part[part.box]) for part in parts))
            for layer, parts in self._packed.items()
        }
