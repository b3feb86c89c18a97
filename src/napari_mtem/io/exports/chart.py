"""The script chart as one web page, which needs no other file and no network."""

import base64
from collections.abc import Iterator, Sequence
from pathlib import Path

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.letters.chart import ENLARGED, ChartColumn, Example, characters_in, column_of, letter_heights
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.exports.markup import escaped
from napari_mtem.io.images.encoding import encode_png
from napari_mtem.io.names import file_stem

ENDINGS = (".html", ".pdf")
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>Script chart</title><style>
body { font: 11pt sans-serif; margin: 8mm; background: white; color: black }
table { border-collapse: collapse; margin-top: 3mm }
th, td { border: 0.2mm solid #999; padding: 1.5mm 2mm }
tbody th { font: 20pt serif }
tr { break-inside: avoid }
small { display: block; font-weight: normal }
td label { display: inline-block; max-width: 22mm; margin: 0.6mm 0.8mm; text-align: center; vertical-align: top }
td label b { display: block; white-space: nowrap; line-height: 2.2em }
td label small { font-size: 5pt; color: #444; overflow-wrap: anywhere }
td input:checked ~ * { opacity: 0.15 }
td input, .photograph, #photographs:checked ~ table .shape { display: none }
#photographs:checked ~ table .photograph { display: inline }
.bar { display: inline-block; border-top: 1mm solid black; text-align: center }
@media screen { .doubtful img { outline: 0.3mm dashed #d55e00 } td label { cursor: pointer } }
@media print { body > input, .help, td input:checked ~ * { display: none !important } body { margin: 0 } }
</style></head><body>
<input type="checkbox" id="photographs"> <label for="photographs" class="help">Show the photographs</label>
<p class="help">A dashed frame marks a doubtful example. Click on an example to leave it out of the print.</p>"""


def chart_column(work: Exported) -> ChartColumn:
    photograph = appearance_of(work.fragment).in_8_bits().pixels if work.fragment else None
    return column_of(work.name, work.letters(), photograph, work.ppi, work.dotted)


def _example(example: Example, name: str, millimetres: float) -> str:
    """Return it for a page on which an ordinary letter is this high."""
    height, width, below = (f"{side * millimetres:.2f}mm" for side in (*example.size, -example.below))

    def image(kind: str, picture: Array) -> str:
        source = f"data:image/png;base64,{base64.b64encode(encode_png(picture)).decode()}"
        return (
            f'<img class="{kind}" alt="" style="height:{height};width:{width};vertical-align:{below}" src="{source}">'
        )

    photograph = example.shape if example.photograph is None else example.photograph
    about = f'title="line {escaped(example.line_name)}, letter {example.rank + 1}"'
    if example.is_doubtful:
        about += ' class="doubtful"'
    images = image("shape", example.shape) + image("photograph", photograph)
    label = f"<small><bdi>{escaped(example.fragment or name)}</bdi><br>{escaped(example.label)}</small>"
    return f'<label {about}><input type="checkbox"><b style="font-size:{millimetres:.2f}mm">{images}</b>{label}</label>'


def _page(columns: Sequence[ChartColumn], control: Control) -> Iterator[str]:
    """Yield the lines of the web page."""
    yield _HEAD
    if any(column.letter_mm for column in columns):
        yield f'<p><span class="bar" style="width:{10 * ENLARGED}mm">10 mm</span> Printed at twice true size.</p>'
    yield "<table><thead><tr><th></th>"
    yield from (
        f"<th><bdi>{escaped(column.name)}</bdi><small>{escaped(column.remarks)}</small></th>" for column in columns
    )
    yield "</tr></thead><tbody>"
    characters = characters_in(columns)
    for done, character in enumerate(characters):
        control.report("Writing the chart", done / len(characters))
        if any(column.kept(character) for column in columns):
            yield f"<tr><th>{escaped(character)}</th>"
            for column, height in zip(columns, letter_heights(columns), strict=True):
                yield "<td>"
                yield from (_example(each, column.name, ENLARGED * height) for each in column.kept(character))
                yield "</td>"
            yield "</tr>"
    yield "</tbody></table></body></html>\n"


def chart_file(columns: Sequence[ChartColumn], path: Path, control: Control = UNWATCHED) -> bytes:
    """Return the chart as a PDF or as a web page, by the ending of its file."""
    if path.suffix.lower() != ".pdf":
        return "\n".join(_page(columns, control)).encode()
    from napari_mtem.io.exports.chart_pdf import as_chart_pdf  # matplotlib is slow to import

    try:
        return as_chart_pdf(columns, control)
    except MtemError as error:
        raise MtemError(f"{path}: it was not written. {error}") from error


def chart_files(work: Exported, folder: Path, control: Control) -> dict[Path, bytes]:
    return files_of_column(chart_column(work), folder, control)


def files_of_column(column: ChartColumn, folder: Path, control: Control) -> dict[Path, bytes]:
    paths = [folder / f"{file_stem(column.name)}_chart{ending}" for ending in ENDINGS]
    return {path: chart_file([column], path, control) for path in paths}
