"""Real scribes' letters, model-labelled by identifying the text of the plates in plates/lettered.

A piece that is surely identified is given its passage, and the letters are cut to suit. Where the letters around it
bear that text out, each takes its name from the text, whatever the network would have called it.
"""

import re
import tempfile
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import cv2
import numpy as np

import napari_mtem as mtem
from napari_mtem.core.identifying.library import Library
from napari_mtem.core.identifying.passage import with_passage
from napari_mtem.core.identifying.searching import best_sure, passages_in
from napari_mtem.core.letters.alphabet import CHARACTERS, HEIGHT, NO_LETTER
from napari_mtem.core.letters.blocks import Block
from napari_mtem.core.letters.decisions import LetterDecisions
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.letters.reading import LetterReader
from napari_mtem.core.values.arrays import Array, as_bytes, relative, square
from napari_mtem.io.books import read_book
from training import DATA
from training.letters.pages import PAGE_HEIGHT
from training.letters.real_pages import UNLABELLED, RealPage

_PREFIX = re.compile(r"(?<=\n)([\W]*[ובהלמכש][\W]*?)\n")  # full.tf has it on a line of its own
_OTHER_READING = re.compile(r"/\w")
_SHORT_LOSS = re.compile(r"(?<=.)\[(\w{1,2})\](?=.)")  # such letters have often run into their neighbours
_LEAST_INK = 0.05  # in square letter heights; less is a scrap of a letter
_NEIGHBOURS = 3  # on either side, of which half must be clear


def training_library() -> Library:
    """Return the Bible, and the words of all the scrolls."""
    words = (DATA / "texts" / "full.tf").read_text(encoding="utf-8").partition("\n\n")[2]
    words = _PREFIX.sub(r"\1", words.replace(" ", ""))
    with tempfile.TemporaryDirectory() as folder:
        scrolls = Path(folder) / "scrolls.txt"
        running = re.sub(r"[][#?ε]", "", words).replace("\n", " ").replace("׃", "\n")
        scrolls.write_text(running, encoding="utf-8")
        return Library([read_book(DATA / "texts" / "wlc_cons.txt"), read_book(scrolls)])


def _borne_out(lettering: Lettering) -> Iterator[Glyph]:
    """Yield the letters that have a letter's ink, and whose neighbours show that the text is in step there."""
    for line in lettering.lines.values():
        inked = [glyph for glyph in line if glyph.has_ink and not glyph.is_trace]
        for place, glyph in enumerate(inked):
            around = inked[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1]
            assert glyph.frame is not None
            is_whole = glyph.area > _LEAST_INK * glyph.frame.height**2
            if is_whole and 2 * sum(each.is_clear for each in around) >= max(len(around), 3):
                yield glyph


def _page(block: Block, labelled: Sequence[Glyph], others: Sequence[Glyph]) -> RealPage:
    """Return a block's writing laid level. Ink that is neither labelled nor in one of the others is no letter."""
    numbers = np.zeros(block.ink.shape, np.uint16)
    for glyph in others:
        numbers[relative(glyph.box, block.box)][glyph.mask] = UNLABELLED
    for number, glyph in enumerate(labelled, 1):
        numbers[relative(glyph.box, block.box)][glyph.mask] = number
    zoom = PAGE_HEIGHT / HEIGHT
    matrix = zoom * block.frame.matrix
    matrix[:, 2] += matrix[:, :2] @ (block.box[1].start, block.box[0].start)
    size = (block.votes.places.max(axis=0)[::-1] + 1) * PAGE_HEIGHT

    def level(image: Array, method: int) -> Array:
        return cv2.warpAffine(image, matrix, size.astype(int).tolist(), flags=method)

    numbers = np.where(numbers > 0, numbers, cv2.dilate(numbers, square(3)) * ~block.ink)
    centres = [block.frame.levelled(glyph.pixels.mean(axis=0))[::-1] for glyph in labelled]
    return RealPage(
        ink=level(255 * as_bytes(block.ink), cv2.INTER_LINEAR),
        sheet=level(255 * as_bytes(block.sheet), cv2.INTER_NEAREST),
        numbers=level(numbers, cv2.INTER_NEAREST),
        classes=np.array([NO_LETTER, *(CHARACTERS.index(glyph.character or "") for glyph in labelled)]),
        centres=PAGE_HEIGHT * np.array([(0, 0), *centres], np.float32),
        middles=PAGE_HEIGHT * np.array([0, *(glyph.middle for glyph in labelled)], np.float32),
    )


def pages_read_by(reader: LetterReader, library: Library) -> Iterator[RealPage]:
    """Yield a page for each piece of a picture that is surely identified."""
    text = ""
    for passage in best_sure(passages_in(reader, LetterDecisions(), library)):
        text = with_passage(text, passage, is_checked=False)
    if not text:
        return
    text = _SHORT_LOSS.sub(r"\1", _OTHER_READING.sub("", text))
    lettering = reader.lettering(LetterDecisions(text=text))
    guessed = reader.lettering(LetterDecisions())
    blocks = dict(zip(reader.pieces, reader.blocks, strict=True))
    for piece, labelled in groupby(_borne_out(lettering), lambda glyph: glyph.block):
        others = [glyph for glyph in (*lettering.signs, *guessed.signs) if glyph.block == piece and glyph.has_ink]
        yield _page(blocks[piece], list(labelled), others)


def labelled_pages() -> Iterator[RealPage]:
    """Yield the pages of all the plates for training, as the shipped networks read them."""
    library = training_library()
    for path in sorted((DATA / "plates" / "lettered").glob("*.jpg")):
        state = mtem.Annotation(mtem.read_fragment(path))._work.up_to_date()
        yield from pages_read_by(state.reader(), library)
