"""One self-contained page: the scores, and each fragment's image, result and errors, worst first."""

import base64
import contextlib
from collections.abc import Sequence
from html import escape
from pathlib import Path

import cv2
import numpy as np

from napari_mtem.core.rendering.colours import ERROR_COLOURS, INK_COLOUR, PARCHMENT_COLOUR, rgb
from napari_mtem.core.rendering.display import normalize
from napari_mtem.core.values.arrays import Array, bounding_box, grow, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.labelling import Agreement, Kind, Labelling, sure_in
from napari_mtem.core.values.scores import ERROR_KINDS, error_image
from napari_mtem.evaluation.folders import Evaluation
from napari_mtem.io.bands.candidates import Candidate
from napari_mtem.io.bands.discovery import find_candidates
from napari_mtem.io.exports.writing import Outcome, write_file

_LONGEST_SIDE = 800
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1250px; margin: 2em auto; padding: 0 1em; color: #222 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .8em 0 }
th, td { padding: .2em .8em; text-align: right; border-bottom: 1px solid #ddd }
th:first-child { text-align: left; overflow-wrap: anywhere }
section { border-top: 2px solid #ccc; margin-top: 2em } h2 { margin-bottom: 0; overflow-wrap: anywhere }
.pictures { display: grid; grid-template-columns: repeat(3, 1fr); gap: 1em } figure { margin: 0 }
img { width: 100%; max-height: 520px; object-fit: contain; background: #111 }
.key { white-space: nowrap; margin-right: .7em }
.key i { display: inline-block; width: .8em; height: .8em; margin-right: .3em }
"""


def _picture(grey: Array, classes: Array, colours: Sequence[str], opacity: float, caption: str) -> str:
    image = np.dstack([grey] * 3)
    for number, colour in enumerate(colours, 1):
        chosen = classes == number
        image[chosen] = image[chosen] * (1 - opacity) + np.array(rgb(colour)[::-1]) * opacity
    scale = min(_LONGEST_SIDE / max(grey.shape), 1)
    size = [max(round(side * scale), 1) for side in grey.shape[::-1]]
    encoded = cv2.imencode(".jpg", cv2.resize(image, size, interpolation=cv2.INTER_AREA), [1, 85])[1]
    source = "data:image/jpeg;base64," + base64.b64encode(encoded.tobytes()).decode()
    return f'<figure><img alt="" src="{source}"><figcaption>{caption}</figcaption></figure>'


def _legend(names: Sequence[str], colours: Sequence[str]) -> str:
    keys = zip(names, colours, strict=True)
    return " ".join(f'<span class="key"><i style="background:{c}"></i>{name}</span>' for name, c in keys)


def _infrared(name: str, evaluation: Evaluation, images: dict[str, Candidate]) -> Array | None:
    with contextlib.suppress(MtemError):
        if name in images:
            return images[name].open().last
    bands = (side.last_band(name) for side in (evaluation.predictions, evaluation.truth))
    return next((band for band in bands if band is not None), None)


def _pictures(found: Labelling, truth: Labelling, band: Array | None) -> str:
    everything = whole(found.ink.shape)
    labels, true_labels = (each.labels(everything, np.ones_like(found.ink)) for each in (found, truth))
    box = grow(bounding_box((labels | true_labels) > 0) or whole(labels.shape), 40, labels.shape)
    if band is not None and band.shape == labels.shape:
        grey, caption = normalize(band[box]), "The last band"
    else:
        grey, caption = (
            np.array([30, 210, 70], np.uint8)[true_labels[box]],
            "Ground truth (no bands found; see --images)",
        )
    labels, errors = labels[box], error_image(labels[box], true_labels[box]) * sure_in(box, found, truth)
    result_colours = (PARCHMENT_COLOUR, INK_COLOUR)
    return (
        _picture(grey, labels, (), 0, caption)
        + _picture(grey, labels, result_colours, 0.6, "Result: " + _legend(("parchment", "ink"), result_colours))
        + _picture(grey, errors, ERROR_COLOURS, 1, "Errors: " + _legend(ERROR_KINDS, ERROR_COLOURS))
    )


def _cells(agreement: Agreement | None) -> str:
    if agreement is None:
        return '<td colspan="5">both empty</td>'
    return "".join(f"<td>{value:.4f}</td>" for value in (*agreement.scores, agreement.tolerant_f1))


def _table(scores: dict[Kind, Agreement | None]) -> str:
    rows = "".join(f"<tr><th>{kind}</th>{_cells(scores[kind])}</tr>" for kind in scores)
    titles = "".join(f"<th>{title}</th>" for title in ("", "IoU", "precision", "recall", "F1", "F1 within 2 pixels"))
    return f"<table><tr>{titles}</tr>{rows}</table>"


def write_report(evaluation: Evaluation, path: Path, images: Path | None = None) -> Outcome:
    """Write the page.

    Bands come from `images` or from beside the ground truth, or else from a batch's records or saved work.
    """
    predictions, truth = evaluation.predictions.folder, evaluation.truth.folder
    candidates = {candidate.name: candidate for candidate in find_candidates([images or truth])[0]}
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>MTEM evaluation</title>',
        f"<style>{_STYLE}</style><h1>MTEM evaluation</h1>",
        f"<p>{escape(predictions.resolve().name)} against {escape(truth.resolve().name)}: the mean over "
        f"{len(evaluation.fragments)} fragments, then each fragment, worst first.</p>",
        _table({kind: evaluation.mean(kind) for kind in evaluation.kinds}),
    ]
    for title, names in (
        ("No prediction", evaluation.missing_prediction),
        ("No ground truth", evaluation.missing_truth),
        ("Not scored", evaluation.errors),
    ):
        parts += [f"<p><b>{title}:</b> {escape(', '.join(names))}</p>"] if names else []
    worst_first = sorted(
        evaluation.fragments.items(), key=lambda item: min(s.scores.iou if s else 1 for s in item[1].values())
    )
    for name, scores in worst_first:
        pictures = _pictures(*evaluation.pair(name), _infrared(name, evaluation, candidates))
        table = _table({kind: scores[kind] for kind in evaluation.kinds})
        parts.append(f'<section><h2>{escape(name)}</h2>{table}<div class="pictures">{pictures}</div></section>')
    return write_file(path, "\n".join([*parts, "</html>"]).encode("utf-8", "replace"))
