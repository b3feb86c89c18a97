import inspect
import re

import pytest

import napari_mtem as mtem
from make_docs import ROOT, SECTIONS, find, pages, parts_of

NAMES = [name for names in SECTIONS.values() for name in names]


def test_the_pages_that_are_made_are_up_to_date():
    stale = [path.name for path, content in pages().items() if path.read_text(encoding="utf-8") != content]
    assert not stale, "run python scripts/make_docs.py"


def test_every_public_name_is_on_the_api_page():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = {*mtem.__all__, *dir(mtem.Annotation), *mtem.Settings.model_fields, *mtem.Limits.model_fields}
    assert {name for name in names if not name.startswith("_")} <= set(re.findall(r"\w+", page))


@pytest.mark.parametrize("name", [name for name in NAMES if inspect.isroutine(find(name))])
def test_every_parameter_is_described(name):
    described = set(re.findall(r"\w+", " ".join(parts_of(name)[1])))
    assert described == set(inspect.signature(find(name)).parameters) - {"self"}


def test_the_manual_stays_short():
    texts = (path.read_text(encoding="utf-8") for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
    assert sum(len(text.split()) for text in texts) < 13_800
