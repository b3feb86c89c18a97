"""The shipped networks, untaught, on pictures that no network has seen: worn ink, versos, pages, papyri and z35."""

import timeit

import numpy as np
from common import report, support
from measures import faint_f1s

import napari_mtem as mtem
from napari_mtem.core.networks import network
from napari_mtem.core.networks.inputs import PLANES
from napari_mtem.core.values.scores import score
from training.sources import UNSEEN_FRAME


def main() -> None:
    found, false, holes = support.worn_shares()
    report("worn frame, cores found", found, at_least=0.93)
    report("worn frame, false for each core pixel", false, at_most=0.03)
    report("worn frame, cores taken for holes", holes, at_most=0.01)
    for path in (support.FRAMES / UNSEEN_FRAME, *support.FRAMES.glob("P335*")):
        result = mtem.Annotation(mtem.read_fragment(path)).result
        report(f"verso {path.name[:6]}, ink (%)", 100 * result.ink.sum() / result.parchment.sum(), at_most=0.7)
    pages = sorted((support.page_f1(path), path.stem) for path in (support.PAGES / "images").iterdir())
    report(f"{len(pages)} pages, mean ink F1", np.mean([f1 for f1, _ in pages]), at_least=0.88)
    for f1, name in pages[:3]:
        report(f"of the worst, {name}", f1, at_least=0.53)
    report("six faint bands, mean ink F1", np.mean(list(faint_f1s())), at_least=0.78)
    others = {n: score(mtem.Annotation(f).result.ink, ink).f1 for n, (f, ink) in support.other_manuscripts().items()}
    report("z35, ink F1", others.pop("z35"), at_least=0.871)
    report("papyri, mean ink F1", np.mean(list(others.values())), at_least=0.83)
    planes = np.zeros((PLANES, 1024, 1024), np.float32)
    seconds = min(timeit.repeat(lambda: network.shipped().answer(planes), number=1, repeat=7))
    report("the reading network on a megapixel of its own, one core (s)", seconds / 1.024**2)


if __name__ == "__main__":
    main()
