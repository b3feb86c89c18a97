"""All that a user has decided about one picture."""

from dataclasses import dataclass, field, replace
from typing import Any

from napari_mtem.core.editing.corrections import Corrections
from napari_mtem.core.letters.decisions import LetterDecisions
from napari_mtem.core.matching.other_picture import OtherPictures
from napari_mtem.core.methods.sources import StoredModel
from napari_mtem.core.pieces.numbering import Numbering
from napari_mtem.core.values.profile import PAPER, Profile
from napari_mtem.core.values.region import Region
from napari_mtem.core.values.scale import Scale
from napari_mtem.core.values.settings import Settings


@dataclass(frozen=True)
class Decisions:
    """The one record of a user's work on a picture.

    It is the undo step, and it is what a `.mtem` file stores. Comparing two says whether there is unsaved work, or
    any work for a batch to carry. A new decision is one new field, which is stored by itself if JSON can hold it.
    """

    settings: Settings = field(default_factory=Settings)
    profile: Profile = PAPER
    region: Region = ()
    bands: tuple[int, int] = (1, 1)  # the numbers of the first and the last
    measured: Scale | None = None  # on a ruler, or by a match. It is for millimetres, and changes no mask
    model: StoredModel | None = None  # what other pictures have taught
    is_model_chosen: bool = False  # the user has loaded it, and it was not handed on by the folder
    is_learning: bool = True
    corrections: Corrections = field(default_factory=Corrections)
    numbering: Numbering | None = None  # of the pieces, from the first correction on
    letters: LetterDecisions = field(default_factory=LetterDecisions)
    draft: str | None = None  # what stands in the text box, while that is not the transcription
    others: OtherPictures = field(default_factory=OtherPictures)
    turn: float | None = None  # degrees clockwise, by which the picture is shown turned. None levels its lines
    caption: str = ""
    credit: str = ""
    done: bool = False

    @property
    def has_marks(self) -> bool:
        """Whether the user has corrected the masks, or has decided anything about the letters."""
        return bool(self.corrections or self.letters or self.draft)

    def tuned(self, settings: Settings | None = None, **options: Any) -> "Decisions":
        """Return them with other settings, or with some of those changed. A typed scale replaces a measured one."""
        settings = (settings or self.settings).replace(**options)
        measured = self.measured if settings.ppi == self.settings.ppi else None
        return replace(self, settings=settings, measured=measured)

    def with_letters(self, **changes: object) -> "Decisions":
        """Return them with some of the decisions about the letters changed."""
        return replace(self, letters=self.letters.having(**changes))
