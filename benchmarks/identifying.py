"""Identifying the plates for measuring and the frames of passages.json, and the same in texts that cannot be right.

The known passages are model-labelled. No network has been trained on these plates.
"""

import json
import time
from collections import Counter

import numpy as np
from common import report, seconds, support

import napari_mtem as mtem
from napari_mtem.annotation.identifying import passages_of
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.transcribing import with_fitting_text
from napari_mtem.core.identifying.library import BEGINS_WORD, Book, Library
from napari_mtem.core.identifying.passage import Passage
from napari_mtem.core.identifying.searching import best_sure
from napari_mtem.core.letters.alphabet import CHARACTERS
from napari_mtem.core.text.parsing import parse, with_section
from napari_mtem.io.stored.texts import library_of

TEXTS = support.DATA / "texts"
KNOWN = json.loads((TEXTS / "passages.json").read_text(encoding="utf-8"))
PLATES = sorted([*support.PLATES.glob("*.jpg"), *support.PLATES.glob("more/*.jpg")])
FRAMES = [path for path in (*support.FRAMES.glob("*.jpg"), *support.QSD.glob("infrared/*.jpg")) if path.stem in KNOWN]
SIZES = {"50 letters or more": (50, np.inf, 93), "25 to 49": (25, 50, 70), "15 to 24": (15, 25, 30)}
AROUND = 150  # letters, by which an end of a known passage may be off
FINAL_FORMS = str.maketrans("ךםןףץ", "כמנפצ")


def backwards(book: Book) -> Book:
    return book._replace(symbols=book.symbols[::-1])


def shuffled(book: Book) -> Book:
    """Return a book with its words in threes, in random order. Its common phrases stay, but no passage does."""
    parts = np.split(book.symbols, np.flatnonzero(book.symbols >= BEGINS_WORD)[::3])
    np.random.default_rng(0).shuffle(parts)
    return book._replace(symbols=np.concatenate(parts))


def letters_of(known: dict, library: Library) -> str:
    book = library.books[known["text"] != "bible"]
    first, last = sorted(book.starts[book.references.index(known[end])] for end in ("first", "last"))
    symbols = book.symbols[max(first - AROUND, 0) : last + 2 * AROUND] % BEGINS_WORD
    return "".join(CHARACTERS[each : each + 1] or "?" for each in symbols.tolist())


def disagreements(line: str, passage: str) -> int:
    """Return the fewest letters that must be changed, added or taken away for a line to stand in a passage."""
    text = np.array(list(passage.translate(FINAL_FORMS)))
    steps = np.arange(len(text) + 1)
    costs = np.zeros(len(steps), int)
    for letter in line.translate(FINAL_FORMS):
        changed = costs[:-1] + (text != letter)
        costs += 1
        costs[1:] = np.minimum(costs[1:], changed)
        costs = np.minimum.accumulate(costs - steps) + steps
    return int(costs.min())


def piece_at(state: Snapshot, point: list[int]) -> int:
    glyphs = state.lettering().inked
    return min(glyphs, key=lambda glyph: np.hypot(*np.subtract(glyph.core, point))).block


def sure_pieces(passages: list[Passage]) -> set[int | None]:
    return {passage.piece for passage in passages if passage.is_sure}


def is_taken(state: Snapshot, passage: Passage) -> bool:
    """Whether `transcribe` finds that a passage fits its piece."""
    try:
        with_fitting_text(state.name, state, with_section(parse(""), passage.text, passage.piece))
    except mtem.MtemError:
        return False
    return True


def main() -> None:
    start = time.perf_counter()
    library = library_of([TEXTS / "wlc_cons.txt", TEXTS / "dss.txt"])
    report("reading the two texts (s)", time.perf_counter() - start, at_most=2)
    wrong = [Library([spoil(book) for book in library.books]) for spoil in (backwards, shuffled)]
    counts: Counter[str] = Counter()
    pieces = []
    times: dict[str, list[float]] = {"frame": [], "plate": []}
    for path in (*FRAMES, *PLATES):
        work = mtem.Annotation(mtem.read_fragment(path))._work
        state = work.up_to_date()
        lettering = state.lettering()
        passages: list[Passage] = []
        taken = seconds(lambda state=state, found=passages: found.extend(passages_of(state, library)))
        times["plate" if path in PLATES else "frame"].append(taken)
        sizes = Counter(glyph.block for glyph in lettering.inked)
        if path in PLATES:
            pieces += [(size, piece in sure_pieces(passages)) for piece, size in sizes.items()]
        for passage in best_sure(passages):
            counts["sure"] += 1
            counts["refused"] += not is_taken(state, passage)
        for other in wrong:
            counts["tried"] += sum(size >= 12 for size in sizes.values())
            counts["falsely sure"] += len(sure_pieces(passages_of(state, other)))
        for known in KNOWN.get(path.stem, []):
            piece = piece_at(state, known["point"])
            chapters = {known[end].split(":")[0] for end in ("first", "last")}
            ends = (end for each in passages if each.piece == piece for end in (each.first, each.last))
            counts["known"] += 1
            counts["listed"] += any(end.split(":")[0] in chapters for end in ends)
            for line in lettering.lines.values():
                if line[0].block == piece and path in PLATES:  # the network has seen letters of five frames
                    counts["read"] += len(line)
                    read = "".join(glyph.character or "*" for glyph in line)
                    counts["disagree"] += disagreements(read, letters_of(known, library))
    report(f"letters that disagree, of {counts['read']} (%)", 100 * counts["disagree"] / counts["read"], at_most=27)
    report(f"known passages that are listed, of {counts['known']}", counts["listed"], at_least=120)
    for title, (least, most, limit) in SIZES.items():
        are_sure = [is_sure for size, is_sure in pieces if least <= size < most]
        report(f"sure, of {len(are_sure)} pieces with {title} (%)", 100 * np.mean(are_sure), at_least=limit)
    report(f"sure in wrong texts, of {counts['tried']} tries", counts["falsely sure"], at_most=counts["tried"] / 200)
    report(f"sure passages that are refused as a text, of {counts['sure']}", counts["refused"], at_most=0)
    for kind, limit in (("frame", 1), ("plate", 5)):
        report(f"a {kind} after its letters, median (s)", np.median(times[kind]))
        report("and the slowest (s)", max(times[kind]), at_most=limit)


if __name__ == "__main__":
    main()
