"""An annotation at one moment."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from napari_mtem.annotation.letter_cache import LetterCache, LetterSource
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.corrections import UNSURE, VERIFIED, Corrections, Edits
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.editing.doubt import Doubt
from napari_mtem.core.letters.lettering import Lettering
from napari_mtem.core.letters.reading import LetterReader
from napari_mtem.core.matching.miniature import Miniature
from napari_mtem.core.methods.sources import StoredModel
from napari_mtem.core.methods.teaching.model import Adjustment, own_of, with_own
from napari_mtem.core.pieces.finding import Pieces, find_pieces, merged
from napari_mtem.core.pieces.numbering import Piece
from napari_mtem.core.pipeline.drafts import Draft
from napari_mtem.core.pipeline.recipe import Recipe, Stage
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.arrays import Array, Box, Mask, Shape, around, components, dilate, gathered, overlap, whole
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.labelling import Labelling
from napari_mtem.core.values.orientation import upright, upright_region, upright_shape
from napari_mtem.core.values.same import Same
from napari_mtem.core.values.scale import IAA_PPI, Scale, working_ppi
from napari_mtem.core.values.segmentation import CLASSES, FINAL_LAYERS, label_image
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.stored.sources import Sources

_BREAK = 200  # pixels at the IAA's scale, some 4 mm: the widest within one fragment
_MOST_PLACES = 500  # to go through more, one by one, takes longer than to go through all that lies between them


@dataclass(frozen=True)
class Snapshot:
    """An annotation at one moment. Nothing in it changes, so another thread can write it."""

    name: str
    shape: Shape
    decisions: Decisions
    computed: Mapping[str, Boxed]
    out_of_date: tuple[Stage, ...]
    fragment: Fragment | None
    sources: Sources | None = None  # as last stored; they stand in for a missing fragment
    seconds: float = 0  # of the user's work on it
    adjustment: Adjustment | None = None  # to the network's belief, in the computed masks
    stored_ppi: float | None = None  # it stands in for a missing fragment's ruler
    letter_cache: LetterCache = field(
        default_factory=LetterCache, repr=False, compare=False
    )  # of all its work's states
    drafts: tuple[Draft, ...] = ()  # only in `Work.shown`, which is never saved or exported
    _pieces: list[Pieces] = field(default_factory=list, init=False, repr=False, compare=False)  # once they are found

    miniatures: list[Miniature | None] = field(default_factory=list, init=False, repr=False, compare=False)  # likewise

    @property
    def recipe(self) -> Recipe:
        return Recipe.of(self.decisions)

    def key(self, stage: Stage) -> tuple[Hashable, ...]:
        """Return what a stage's masks depend on. Equal keys give equal masks."""
        return self.decisions.bands, *self.recipe.key(stage)

    @property
    def needs_every_band(self) -> bool:
        """Whether all bands without a file must be stored, as teaching and the search for fading ink need."""
        settings = self.recipe.settings
        fragment = self.fragment
        if self.recipe.model or self.recipe.corrections.taught:
            return True
        if not self.recipe.method.has_belief or fragment is None or fragment.folder is not None:
            return False
        return fragment.picture.plan(settings.ppi).best_band is not None

    @property
    def relative_scale(self) -> float:
        """Return the picture's pixels for each pixel at the IAA's scale; for another manuscript, going by its
        strokes.
        """
        if self.fragment is None:
            return working_ppi(self.shape, self.recipe.settings.ppi) / IAA_PPI
        return self.recipe.source.relative_scale(self.fragment.picture)

    @property
    def given_scale(self) -> Scale | None:
        """Return what the user has measured or typed, if anything."""
        typed = self.decisions.settings.ppi
        return self.decisions.measured or (Scale(typed, "given") if typed else None)

    @property
    def scale(self) -> Scale | None:
        """Return the true scale, or None unless it is really known."""
        if self.fragment is None:
            return self.given_scale or (Scale(self.stored_ppi, "saved") if self.stored_ppi else None)
        return self.given_scale or self.fragment.picture.scale

    @property
    def true_ppi(self) -> float | None:
        return scale.ppi if (scale := self.scale) else None

    def pieces(self) -> Pieces:
        # A cached_property would make other threads wait: before Python 3.12 all instances share its lock.
        if not self._pieces:
            self._pieces.append(find_pieces(self.boxed("S_P"), self.decisions.numbering, self.relative_scale))
        return self._pieces[0]

    @property
    def _pieces_with_text(self) -> frozenset[tuple[int, bool]]:
        """Return the number of each piece that has a text of its own, and whether that text was identified."""
        columns = parse(self.decisions.letters.text).columns
        return frozenset((column.piece, bool(column.source)) for column in columns if column.piece)

    def _sheets(self) -> list[Piece]:
        """Return each piece. In a frame, those close together are one fragment, whose lines run across its breaks.

        A piece that has a text of its own stays apart. But a passage was found for a whole fragment, and goes by the
        number of its first piece.
        """
        pieces = self.pieces().all
        if len(pieces) < 2 or not (self.fragment and self.fragment.picture.overview.is_on_stone):
            return pieces
        step = max(round(_BREAK * self.relative_scale / 8), 1)
        near = components(dilate(self.mask("S_P")[::step, ::step], 4), 8)
        fragments = defaultdict(list)
        is_identified = dict(sorted(self._pieces_with_text))
        for piece in pieces:
            group = near[*(at // step for at in piece.summit)]
            leads = is_identified.get(piece.number) and (group, None) not in fragments
            stays_apart = piece.number in is_identified and not leads
            fragments[group, piece.number if stays_apart else None].append(piece)
        return [merged(parts) for parts in fragments.values()]

    @property
    def masks_key(self) -> Hashable:
        """Return what the final masks follow from, corrections aside. Equal keys mean the very same masks."""
        return Same(self.computed["S_I"]), Same(self.computed["S_P"]), Same(self.decisions.corrections.imported)

    @property
    def letter_source(self) -> LetterSource:
        corrections = self.decisions.corrections
        edits = Corrections({layer: corrections[layer] for layer in (*FINAL_LAYERS, VERIFIED)}, corrections.imported)
        key = self.computed["S_I"], self.computed["S_P"], edits, self.decisions.numbering, self._pieces_with_text
        return LetterSource(key, partial(self.boxed, "S_I"), self._sheets, self.decisions, self.shape)

    def reader(self, control: Control = UNWATCHED) -> LetterReader:
        """Return the lines of writing, as the letter network sees them."""
        return self.letter_cache.reader(self.letter_source, control)

    def lettering(self, control: Control = UNWATCHED) -> Lettering:
        """Return the letters of the transcription if there is one, and else those that the network reads."""
        return self.letter_cache.lettering(self.letter_source, control)

    def is_verified(self, piece: Piece) -> bool:
        return bool(self.recipe.corrections[VERIFIED] and self.verified(piece.box)[piece.mask].all())

    @property
    def own_adjustment(self) -> Adjustment | None:
        """Return what this picture's lessons have taught; None until they have passed their trial."""
        return own_of(self.recipe.model, self.adjustment) if self.recipe.corrections.taught else None

    @property
    def handed_on(self) -> StoredModel | None:
        """Return all that has been taught, for other pictures."""
        return (
            with_own(self.recipe.model, self.own_adjustment) if self.recipe.source.keeps_lessons else self.recipe.model
        )

    def current_sources(self) -> Sources:
        sources = Sources.of(self.fragment, self.needs_every_band) if self.fragment else self.sources
        assert sources is not None
        return sources

    def places(self, layers: Sequence[str]) -> list[Box]:
        """Return boxes that do not overlap, outside which those masks and edits are empty."""
        corrections = self.recipe.corrections
        if corrections.imported:
            return [whole(self.shape)]
        boxes = [box for layer in layers if layer in self.computed for box, _ in self.computed[layer].parts]
        for layer in layers:
            boxes += (corrections[layer].on_fragment if layer == VERIFIED else corrections[layer]).boxes(self.shape)
        boxes += (box for draft in self.drafts for box in draft.places)
        return gathered(boxes, 1) if len(boxes) <= _MOST_PLACES else list(filter(None, [around(boxes)]))

    def boxed(self, layer: str) -> Boxed:
        """Return a corrected mask, held only in the boxes where it is not empty."""
        held = (layer, VERIFIED) if layer in FINAL_LAYERS else (layer,)
        corrections = self.recipe.corrections
        if not (self.drafts or corrections.imported or any(corrections[name] for name in held)):
            return self.computed[layer]
        return Boxed.of_parts(self.shape, ((box, self.mask(layer, box)) for box in self.places(held)))

    def boxed_labels(self, box: Box) -> Boxed:
        """Return the result's classes within a box, held only where there is something."""
        places = filter(None, (overlap(place, box) for place in self.places((*FINAL_LAYERS, VERIFIED))))
        return Boxed(self.shape, tuple((place, self.labels(place)) for place in places), np.uint8(0))

    def mask(self, layer: str, box: Box | None = None) -> Mask:
        if box is None:
            return self.boxed(layer)[whole(self.shape)]
        return self.recipe.corrections.shown(layer, self.uncorrected(layer, box), box)

    def uncorrected(self, layer: str, box: Box) -> Mask:
        mask = self.computed[layer][box]
        for draft in self.drafts:
            mask = draft.laid_on(mask, layer, box)
        return mask

    def labels(self, box: Box | None = None) -> Array:
        """Return the result as background, parchment and ink."""
        return label_image(self.mask("S_I", box), self.mask("S_P", box))

    def verified(self, box: Box | None = None) -> Mask:
        return self.marked(VERIFIED).framed() if box is None else self.recipe.corrections.touched(box, (VERIFIED,))

    def marked(self, layer: str) -> Boxed:
        """Return the pixels that the user has touched in one layer of the corrections, such as the verified ones."""
        edits = self.recipe.corrections[layer]
        return Boxed(self.shape, tuple((box, edits.read(box) > 0) for box in edits.boxes(self.shape)))

    def is_settled(self, doubt: Doubt) -> bool:
        """Return whether a doubt's other reading has been taken, or the user has decided its pixel."""
        pixel = slice(doubt.row, doubt.row + 1), slice(doubt.column, doubt.column + 1)
        has_followed = CLASSES[self.labels(pixel).item()] == doubt.other_reading
        return bool(has_followed or self.recipe.corrections.touched(pixel, (*FINAL_LAYERS, VERIFIED, UNSURE)).any())

    def has_verified(self, box: Box) -> bool:
        """Whether every pixel of the box is verified."""
        return self.recipe.corrections[VERIFIED].covers(box)

    @property
    def is_all_verified(self) -> bool:
        return self.recipe.corrections[VERIFIED].count() == self.shape[0] * self.shape[1]

    def turned(self, orientation: int) -> "Snapshot":
        """Return a copy in which everything that lies on the picture is turned upright."""
        recipe = self.recipe
        box = whole(self.shape)
        imported = recipe.corrections.imported
        corrections = Corrections(
            {
                name: Edits.from_image(upright(e.read(box), orientation))
                for name, e in recipe.corrections.layers.items()
            },
            imported and {name: upright(mask, orientation) for name, mask in imported.items()},
            names=recipe.corrections.names,
        )
        return replace(
            self,
            shape=upright_shape(self.shape, orientation),
            decisions=replace(
                self.decisions, region=upright_region(recipe.region, self.shape, orientation), corrections=corrections
            ),
            computed={name: Boxed.of(upright(mask[box], orientation)) for name, mask in self.computed.items()},
        )

    def labelling(self) -> Labelling:
        return Labelling(self.mask("S_I"), self.mask("S_P"), self.marked(UNSURE).framed())
