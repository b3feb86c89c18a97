"""Matching fragments with old plates and with their versos, and searching plates for them.

python benchmarks/matching.py [pairs] [versos] [find]

The plates' index is kept in the user's data folder, as by `mtem find`, so a second run is quicker.
"""

import json
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
from common import print_table, report, seconds, support

import napari_mtem as mtem
from napari_mtem.annotation.matching import verso_doubts
from napari_mtem.annotation.worklist import Entry
from napari_mtem.batch.finding import Plate, Sought, index_plates, plates_in, search
from napari_mtem.core.values.scores import score
from napari_mtem.io.stored.user_data import home
from training import DATA

PAIRS = [(DATA / each["new"], DATA / each["plate"]) for each in json.loads((support.PLATES / "pairs.json").read_text())]
VERSOS = [
    (support.FRAMES / path.name.replace("verso", "recto"), path) for path in sorted(DATA.glob("*/1*_verso_*.jpg"))
]
BLANK = "198_006"  # it has hardly any writing


@cache
def segmented(path: Path) -> mtem.Annotation:
    work = mtem.Annotation(mtem.read_fragment(path))
    _ = work.result, work._work.state.scale  # the window has read any ruler by then, too
    return work


def compared(own: Path, other: Path) -> list[float]:
    """Return the ink's F1 inside the sheet that both have, the sheets' IoU, whether it is a verso, and the seconds."""
    found, works = [], (segmented(own), segmented(other))
    taken = seconds(lambda: found.append(works[0].match(works[1])))
    if (match := found[0]) is None:
        return [np.nan, np.nan, np.nan, taken]
    mine, (ink, sheet) = works[0].result, map(match.bring, (works[1].result.ink, works[1].result.parchment))
    inks = score(ink & mine.parchment, mine.ink & sheet)
    return [inks.f1 if inks else np.nan, support.iou(sheet, mine.parchment), match.is_verso, taken]


def pairs() -> None:
    rows = {f"{new.stem[:9]} on {plate.stem}": compared(new, plate) for new, plate in PAIRS}
    print_table(["Ink F1", "Sheet IoU", "Verso", "Seconds"], rows)
    report("pairs matched", sum(row[2] == 0 for row in rows.values()), at_least=len(PAIRS))
    report("their mean ink F1", np.mean([row[0] for name, row in rows.items() if BLANK not in name]), at_least=0.82)
    report("a pair, median (s)", np.median([row[3] for row in rows.values()]), at_most=3)
    report("and the slowest (s)", max(row[3] for row in rows.values()))


def versos() -> None:
    rows = {verso.stem[:6]: compared(recto, verso) for recto, verso in VERSOS}
    print_table(["Ink F1", "Sheet IoU", "Verso", "Seconds"], rows)
    report("versos matched", sum(row[2] == 1 for row in rows.values()), at_least=len(VERSOS))
    report("their mean outline IoU", np.mean([row[1] for row in rows.values()]), at_least=0.95)
    doubts = [verso_doubts(segmented(recto)._work.state, segmented(recto)._opened) for recto, _ in VERSOS]
    report("places where ink lies over a gap in the verso", sum(map(len, doubts)))


def sought(path: Path) -> Sought:
    return Sought.of(Entry.of_file(path).open())


def indexed_plates() -> list[Plate]:
    plates, _ = plates_in([support.PLATES, *(verso for _, verso in VERSOS)], home() / "index")
    index_plates(plates, lambda _: None, None, None)
    return plates


def find() -> None:
    """Search every plate and verso for every new picture. Look at each sure match that is not a known one."""
    new = [*support.FRAMES.glob("*recto*"), *support.FRAMES.glob("105*"), *DATA.glob("colour/*.png")]
    fragments, plates = list(map(sought, sorted([*new, *DATA.glob("qsd/infrared/*.jpg")]))), indexed_plates()
    report("the largest index (MB)", max(each.index_file.stat().st_size for each in plates) / 1e6, at_most=1)
    (matches, _), known = search(fragments, plates, lambda *_: None), {*PAIRS, *VERSOS}
    others = [each for each in matches if (each.fragment_file, each.plate_file) not in known]
    for each in others:
        print(f"{each.fragment[:9]} on {each.plate}: {each.kind}, {each.strength:.2f}, by its {each.by}")
    true = [each for each in matches if each not in others]
    report("known matches that are sure", sum(each.kind == "sure" for each in true), at_least=len(known))
    report("other sure ones", sum(each.kind == "sure" for each in others))
    first = [m for m in true if all(o.strength < m.strength for o in others if o.fragment_file == m.fragment_file)]
    report("known matches that come before all others", len(first), at_least=len(known))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mtem.MtemWarning)
    for part in sys.argv[1:] or ("pairs", "versos", "find"):
        {"pairs": pairs, "versos": versos, "find": find}[part]()
