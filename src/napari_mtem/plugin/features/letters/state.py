"""One open fragment's letters in the window. They are found only while they are on show."""

from collections.abc import Callable
from functools import partial

import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing import letter_edits
from napari_mtem.core.letters.courses import course_of
from napari_mtem.core.letters.keeping import with_pieces_of
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.letters.reading import LetterReader
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.rendering.colours import LETTER_COLOURS, VERMILION, YELLOW
from napari_mtem.core.values.arrays import Box, Mask, grow
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.same import Same
from napari_mtem.plugin.canvas import marks
from napari_mtem.plugin.canvas.captions import Caption
from napari_mtem.plugin.canvas.roles import colour_number, letters_role
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.feature import Part
from napari_mtem.plugin.session.session import Session

Place = tuple[int, int]  # a letter's line and rank
LINES = "Lines"  # the menu of the tools that show where the lines run
_NONE = Lettering([])
_BRUSH = 0.3  # its size at first, in letter heights
_BEFORE = 1.0  # letter heights from the start of a line to its number
_MARGIN = 4  # pixels between a letter and its frame


def _looks(lettering: Lettering) -> dict[tuple[object, ...], Box]:
    inked = (glyph for glyph in lettering.signs if glyph.has_ink)
    return {(repr(glyph.box), glyph.mask.tobytes(), colour_number(glyph)): glyph.box for glyph in inked}


class Letters(Part):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.shown = _NONE
        self.previewed: Lettering | None = None  # a passage that is on trial, whose characters show instead
        self.is_on_show = False
        self.chosen: Place | None = None
        self.found: list[Place] = []  # by a search
        self.typing = object()  # the gesture of typing, until its text is taken
        self.refused: tuple[str, MtemError] | None = None  # a draft that could not be taken, and why
        self._shown_text: str | None = ""  # None while the letters are provisional
        self._finding: Derived[Lettering] = session.derived("letters", "Finding the letters")
        self._waiting: list[Callable[[], None]] = []
        self._is_aiming = False
        self._layers.masks.define("letters", letters_role(lambda: self.shown, self._paint))
        self._app.canvas.pointer.pressing.connect(self._aim)
        session.changed.connect(self.follow)
        session.view_changed.connect(self._follow_view)
        session.tool_changed.connect(self.draw_marks)

    def stop(self) -> None:
        self._app.canvas.pointer.pressing.disconnect(self._aim)

    @property
    def refusal(self) -> MtemError | None:
        """Return why the text in the box is not taken, once it has been tried."""
        if self.refused and self.refused[0] == self._work.decisions.draft:
            return self.refused[1]
        return None

    @property
    def is_current(self) -> bool:
        """Whether the letters on show are those of the masks and the text."""
        state = self._work.state
        is_read = self.shown is not _NONE and state.letter_cache.has_lines_of(state.letter_source)
        return is_read and Stage.FINAL not in state.out_of_date and self._shown_text == state.decisions.letters.text

    def check_current(self) -> None:
        """Raise an error while the letters on show are behind, since the user could not see what they change."""
        if not self.is_current:
            raise MtemError("The letters are still being found. Try again in a moment.")

    @property
    def reader(self) -> LetterReader:
        self.check_current()
        return self._work.state.reader()

    @property
    def glyph(self) -> Glyph | None:
        """Return the chosen letter."""
        return self.shown.find(*self.chosen) if self.chosen else None

    def _follow_view(self) -> None:
        self.is_on_show = self._session.view == "letters"
        self.follow()
        self.draw_marks()

    def when_current(self, act: Callable[[], None]) -> None:
        self._waiting.append(act)
        self.follow()

    def follow(self) -> None:
        """Bring the letters up to date: at once after a correction to them, and else in the background."""
        work = self._work
        state = self._work.state
        if not (self.is_on_show or self._waiting) or (Stage.FINAL in state.out_of_date and work.fragment):
            return
        text = state.decisions.letters.text
        if self.is_current:
            self._finding.forget()
            self._take(work.lettering(), text)
        elif not work.history.in_stroke:
            if not self._session.is_running("letters"):  # trying a text may have put other lines at hand since
                self._finding.forget()
            self._find(state)

    def _find(self, state: Snapshot) -> None:
        """Find the letters in the background. On a plate, those in view show first."""
        text = state.decisions.letters.text
        in_view = self._layers.view.box() if self.is_on_show else None

        def find(job: Job) -> Lettering:
            glanced = state.letter_cache.glance(state.letter_source, in_view, job) if in_view else None
            if glanced:
                job.hand_over(partial(self._show_provisional, glanced))
            state.reader(job)  # stored letters need none, but a tie will
            return state.lettering(job)

        self._finding.ask(Same(state), find, lambda lettering: self._take(lettering, text))

    def _show_provisional(self, fresh: Lettering) -> None:
        self._shown_text = None
        self._show(with_pieces_of(self.shown, fresh))

    def _show(self, lettering: Lettering) -> None:
        old = _looks(self.shown)
        new = _looks(lettering)
        if not old and (frame := next((glyph.frame for glyph in lettering.inked), None)):
            self._layers.masks.get("letters").brush_size = max(round(_BRUSH * frame.height), 3)
        self.shown = lettering
        self._layers.masks.redraw("letters", [old.get(key) or new[key] for key in old.keys() ^ new.keys()])
        self.draw_marks()
        self._app.announce()

    def _take(self, lettering: Lettering, text: str) -> None:
        self._shown_text = text
        if lettering is not self.shown:
            self._show(lettering)
        while self._waiting:
            self._waiting.pop(0)()

    def choose(self, place: Place | None) -> None:
        self.chosen = place
        self.draw_marks()
        self._app.announce()

    def _caption(self, lettering: Lettering, glyph: Glyph) -> Caption:
        assert glyph.frame is not None
        colours = LETTER_COLOURS[colour_number(glyph)], "#c0000000"
        colours = ("white", VERMILION) if glyph.is_doubtful else colours
        colours = ("black", YELLOW) if (glyph.line, glyph.rank) == self.chosen else colours
        row, column = lettering.places[glyph].tolist()
        return Caption(glyph.character or "?", (row, column), glyph.frame.height, *colours, lettering.is_guess)

    def _line_number(self, shown: Lettering, line: list[Glyph]) -> Caption:
        """Return a line's number, just before its start. One that the text lacks has its count in brackets."""
        first = line[0]
        assert first.frame is not None
        column = first.extent[1, 1] + _BEFORE if shown.is_right_to_left else first.extent[0, 1] - _BEFORE
        place = tuple(first.frame.in_picture(np.array([first.middle, column])).tolist())
        is_of_text = any(glyph is first for glyph in shown.lines.get(first.line, ()))
        name = shown.line_name(first.line) if is_of_text else f"({first.line})"
        return Caption(name, place, 2 * first.frame.height, "black", "white" if is_of_text else "silver")

    def draw_marks(self) -> None:
        lettering = (self.previewed or self.shown) if self.is_on_show else _NONE
        glyphs = list(lettering.places)
        lines = lettering.all_writing
        framed = {self.chosen, *self.found}
        boxes = (g.box for g in glyphs if g.has_ink and (g.line, g.rank) in framed)
        strokes = [(marks.frame(grow(box, _MARGIN, self._work.state.shape)), YELLOW) for box in boxes]
        if self._app.tool.place == LINES:
            strokes += [(marks.loop(course_of(line))[:-1], YELLOW) for line in lines if len(line) > 1]
        captions = [self._caption(lettering, g) for g in glyphs if g.character or (g.line, g.rank) == self.chosen]
        self._layers.caption(captions + [self._line_number(lettering, line) for line in lines])
        self._layers.mark("letters", strokes)

    def _aim(self) -> None:
        self._is_aiming = True

    def _paint(self, work: Work, box: Box, where: Mask, value: int) -> None:
        """Give ink to the letter that the stroke started on, or else to the chosen one. The eraser gives it to none."""
        if self._is_aiming and value:
            middle = (box[0].start + box[0].stop) // 2, (box[1].start + box[1].stop) // 2
            for glyph in self.shown.near(middle, len(where) // 2 + 1)[:1]:
                self.choose((glyph.line, glyph.rank))
        self._is_aiming = False
        with self._app.reporting():
            if value and self.glyph is None:
                raise MtemError("Start the stroke on the letter that is to get the ink.")
            self.check_current()
            found = work.state.letter_cache.found(work.state.letter_source)
            work.decide(letter_edits.moved(work.decisions, found, box, where, self.glyph if value else None))
