"""What may be wrong with a result, in words, with a remedy where there is one."""

from typing import NamedTuple

from napari_mtem.core.values.settings import Settings


class Remedy(NamedTuple):
    title: str
    settings: Settings


class Problem(NamedTuple):
    text: str
    remedy: Remedy | None = None
    calls_for_teaching: bool = False
