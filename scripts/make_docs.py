"""Write the API page from the docstrings, and the window's help from the manual."""

import inspect
import re
import sys
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import Any

import napari_mtem as mtem
from napari_mtem.annotation.manuscript.public import PlacedFragment
from napari_mtem.core.identifying.passage import Passage
from napari_mtem.core.letters.lettering import Letter
from napari_mtem.core.matching.match import Match

ROOT = Path(__file__).resolve().parents[1]
API, HELP = ROOT / "docs" / "api.md", ROOT / "src" / "napari_mtem" / "plugin" / "help.md"
KEYS = ROOT / "docs" / "keys.md"
HELP_PAGES = ("index.md", "glossary.md")
INTRODUCTION = """# Python API

<!-- scripts/make_docs.py writes this page from the docstrings. -->

Later releases keep the names on this page working. Everything else is internal.
Importing the package loads neither Qt nor napari.

```python
import napari_mtem as mtem

work = mtem.Annotation(mtem.read_fragment("124_005.jpg"))
work.click(1210, 340, "ink")
work.save("124_005.mtem")
work.export("out", ["masks", "wkt"])
```

Bad input raises `MtemError`, a `ValueError`. Settings that cannot work give an `MtemWarning`.
"""


def _members(kind: type) -> list[str]:
    """Return the names of a class's public members that have a docstring and are not described with the class."""
    names = (name for name in vars(kind) if not name.startswith("_") and f"`{name}`" not in inspect.getdoc(kind))
    return [f"{kind.__name__}.{name}" for name in names if getattr(kind, name).__doc__]


SECTIONS = {
    "Opening and segmenting": [
        "read_fragment",
        "Fragment",
        "Fragment.from_arrays",
        "segment",
        "Segmentation",
        "Settings",
    ],
    "Correcting and exporting": [
        "Annotation",
        *_members(mtem.Annotation),
        "Letter",
        "Passage",
        "Match",
        *_members(Match),
    ],
    "Manuscripts": ["Manuscript", *_members(mtem.Manuscript), "PlacedFragment", *_members(PlacedFragment)],
    "The paper method": ["load_profile", "Limits", "threshold", "clean_contours", "fill_ink", "clean_up"],
}


def find(name: str) -> Any:
    first, *rest = name.split(".")
    returned = {kind.__name__: kind for kind in (Letter, Passage, Match, PlacedFragment)}
    return reduce(getattr, rest, returned.get(first) or getattr(mtem, first))


def _parameter(parameter: inspect.Parameter) -> str:
    if parameter.kind is parameter.VAR_KEYWORD:
        return f"**{parameter.name}"
    is_plain = isinstance(parameter.default, bool | str | tuple | None)
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}" if is_plain else "=…"
    return parameter.name + default


def _call(name: str) -> str:
    """Return a name with its parameters, if it is called with any that are worth listing."""
    if not (inspect.isroutine(thing := find(name)) or thing in (mtem.Annotation, mtem.Manuscript)):
        return name
    parameters = [each for each in inspect.signature(thing).parameters.values() if each.name != "self"]
    parts = list(map(_parameter, parameters))
    if keywords := [place for place, each in enumerate(parameters) if each.kind is each.KEYWORD_ONLY]:
        parts.insert(keywords[0], "*")
    return f"{name}({', '.join(parts)})"


def parts_of(name: str) -> tuple[str, dict[str, str]]:
    """Return a NumPy-style docstring's text, and its description of each parameter or attribute."""
    text, *section = re.split(r"\n\n(?:Parameters|Attributes)\n-+\n", inspect.getdoc(find(name)))
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n((?: .*\n?)+)", "".join(section), re.MULTILINE)
    return " ".join(text.split()), {names: " ".join(meaning.split()) for names, meaning in entries}


def _api() -> Iterator[str]:
    yield INTRODUCTION
    for title, names in SECTIONS.items():
        yield f"## {title}\n"
        for name in names:
            text, entries = parts_of(name)
            yield f"### `{_call(name)}`\n\n{text}\n"
            if entries:
                yield "".join(f"- `{names}`: {meaning}\n" for names, meaning in entries.items())


def _help() -> str:
    """Return some pages without their pictures and links, which lead nowhere in the window."""
    pages = "\n".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in HELP_PAGES)
    return re.sub(r"\[([^]]*)]\([^)]*\)", r"\1", re.sub(r"!\[.*\)\n\n", "", pages))


def keys() -> str:
    """Return the page of the keys. It needs Qt, which the other pages do not."""
    from napari_mtem.plugin.contributions.features import FEATURES
    from napari_mtem.plugin.contributions.help import keys_page

    return keys_page([action for feature in FEATURES for action in feature.actions])


def pages() -> dict[Path, str]:
    return {API: "\n".join(_api()), HELP: _help()}


if __name__ == "__main__":
    if sys.argv[1:]:
        sys.exit(__doc__)
    for path, content in (pages() | {KEYS: keys()}).items():
        path.write_text(content, encoding="utf-8", newline="\n")
