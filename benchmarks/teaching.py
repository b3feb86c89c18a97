"""The learned method on other manuscripts, taught by patches, beside Sauvola's threshold and a random forest.

A patch is a disc of radius 20 in which every pixel gets its true class. The first lies on the innermost point of the
largest piece of ink, the second on that of the largest piece without, and each later one on that of the largest
remaining error. Ink F1 is taken outside the patches.
"""

import argparse
import time
from collections.abc import Callable

import cv2
import numpy as np
from common import print_table, report, support
from skimage.filters import threshold_sauvola
from sklearn.ensemble import RandomForestClassifier

import napari_mtem as mtem
from napari_mtem.core.values.scores import score

COUNTS = (5, 20)


def f1(found: np.ndarray, truth: np.ndarray, patches: np.ndarray) -> float:
    return score(found & ~patches, truth & ~patches).f1


def taught(truth: np.ndarray, learn: Callable[[np.ndarray], np.ndarray], counts: tuple[int, ...]) -> list[float]:
    patches, scores = np.zeros(truth.shape, bool), []
    for count in range(1, max(counts) + 1):
        if count <= 2:
            patches |= support.patch_on(truth if count == 1 else ~truth)
        if count >= 2:
            found = learn(patches)
            scores += [f1(found, truth, patches)] * (count in counts)
            patches = patches | support.patch_on((found != truth) & ~patches)
    return scores


def ours(fragment: mtem.Fragment, truth: np.ndarray, times: list[float]) -> Callable[[np.ndarray], np.ndarray]:
    work = mtem.Annotation(fragment)

    def learn(patches: np.ndarray) -> np.ndarray:
        work.paint("S_I", patches & truth)
        work.paint("S_I", patches & ~truth, on=False)
        start = time.perf_counter()
        work.learn()
        ink = work.result.ink
        times.append(time.perf_counter() - start)
        return ink

    return learn


def forest(fragment: mtem.Fragment, truth: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """On features like ilastik's: each band at three blurs, and against its local background."""
    columns = []
    for index in range(len(fragment.bands)):
        blurs = [cv2.GaussianBlur(fragment.read(index).astype(np.float32), (0, 0), s) for s in (0.7, 1.6, 3.5, 15)]
        columns += [*blurs[:3], blurs[0] - blurs[3]]
    features = np.stack(columns, axis=-1)

    def learn(patches: np.ndarray) -> np.ndarray:
        trees = RandomForestClassifier(24, min_samples_leaf=3, n_jobs=-1, random_state=0)
        return (
            trees.fit(features[patches], truth[patches]).predict(features.reshape(truth.size, -1)).reshape(truth.shape)
        )

    return learn


def main(with_forest: bool) -> None:
    rows, times = {}, {}
    for name, (fragment, truth) in support.other_manuscripts().items():
        nothing, bands = np.zeros_like(truth), map(fragment.read, range(len(fragment.bands)))
        sauvola = max(f1(band < threshold_sauvola(band, 51), truth, nothing) for band in bands)
        rows[name] = [sauvola, f1(mtem.Annotation(fragment).result.ink, truth, nothing)]
        rows[name] += taught(truth, ours(fragment, truth, times.setdefault(name, [])), COUNTS)
        rows[name] += taught(truth, forest(fragment, truth), COUNTS) if with_forest else [np.nan] * 2
    rows["papyri, mean"] = np.mean([row for name, row in rows.items() if name != "z35"], axis=0)
    print_table(["Sauvola, best band", "Untaught", "5 patches", "20 patches", "Forest, 5", "Forest, 20"], rows)
    for name, targets in (("z35", (0.845, 0.88, 0.92)), ("papyri, mean", (0.51, 0.78, 0.85))):
        for title, value, target in zip(("untaught", "5 patches", "20 patches"), rows[name][1:], targets, strict=False):
            report(f"{name}, {title}", value, at_least=target)
    report("a lesson on the 3.2-megapixel papyrus, median (s)", np.median(times["P.Mich.inv.2755"]), at_most=2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--no-forest", action="store_true")
    main(not parser.parse_args().no_forest)
