"""An annotation's state to and from its `.mtem` file."""

from pathlib import Path

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.corrections import HIGHEST_VALUES
from napari_mtem.core.pipeline.recipe import Recipe, Stage
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.scale import Scale
from napari_mtem.core.values.segmentation import FINAL_LAYERS
from napari_mtem.core.values.version import VERSION
from napari_mtem.io.stored.alignments import StoredPicture
from napari_mtem.io.stored.annotation_file import Contents, Document, read_contents, read_summary, write_contents
from napari_mtem.io.stored.saved_file import SavedFile
from napari_mtem.io.stored.sources import kept_bands


def write_annotation(
    state: Snapshot, path: Path, make_folder: bool = False, replacing: SavedFile | None = None
) -> SavedFile:
    recipe, sources = state.recipe, state.current_sources()
    corrections = recipe.corrections
    document = Document.model_validate(
        {
            "written_by": f"napari-mtem {VERSION}",
            "name": state.name,
            "shape": state.shape,
            "done": state.done,
            "settings": recipe.settings,
            "profile": recipe.profile,
            "region": recipe.region,
            "sources": sources.relative_to(path.resolve().parent),
            "corrected": [layer for layer in HIGHEST_VALUES if corrections[layer]],
            "imported": corrections.imported is not None,
            "out_of_date": [stage.name.lower() for stage in state.out_of_date],
            "taught": recipe.model is not None,
            "lessons": list(corrections.taught.layers) if corrections.taught else [],
            "adjusted": state.adjustment is not None,
            "learning": recipe.is_learning,
            "piece_numbers": corrections.numbering and corrections.numbering.numbers[1:],
            "ppi": state.true_ppi,
            "measured_ppi": recipe.measured and recipe.measured.ppi,
            "measured_by": recipe.measured.source if recipe.measured else "measured",
            "verifiers": corrections.names,
            "letters": corrections.letters,
            "others": [StoredPicture.of(other, path.resolve().parent) for other in state.others],
            "seconds": round(state.seconds, 1),
        }
    )
    final = {layer: state.boxed(layer) for layer in FINAL_LAYERS}
    fragment = state.fragment if sources.embedded else None
    bands = [fragment.read(index) for index in kept_bands(fragment, state.needs_every_band)] if fragment else []
    contents = Contents(
        document, state.computed, corrections, final, bands, recipe.model, state.adjustment, state.others
    )
    return write_contents(contents, path, make_folder, replacing)


def read_annotation(path: Path) -> Snapshot:
    """Return the state that a file holds. Its fragment is None unless the bands are inside the file."""
    document, computed, corrections, _, bands, model, adjustment, others = read_contents(path)
    return Snapshot(
        document.name,
        document.shape,
        document.done,
        Recipe(
            document.settings,
            document.profile,
            document.region,
            corrections,
            model,
            document.learning,
            Scale(document.measured_ppi, document.measured_by) if document.measured_ppi else None,
        ),
        computed,
        tuple(Stage[name.upper()] for name in document.out_of_date),
        document.sources.holding(document.name, list(bands)) if bands else None,
        document.sources.resolved_from(path.resolve().parent),
        document.seconds,
        adjustment,
        document.ppi,
        others,
    )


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
