"""The decisions that work starts with, before anybody has done anything."""

from collections.abc import Iterable
from dataclasses import replace

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.values.profile import PAPER, REGIONS
from napari_mtem.io.stored.profiles import WIDE, shipped_profiles


def with_free_sliders(decisions: Decisions) -> Decisions:
    """Return them with the panel's defaults for the paper method, which change no mask."""
    is_untuned = all(getattr(decisions.settings, f"{region}_percentile") is None for region in REGIONS)
    if decisions.profile == PAPER and is_untuned:
        return replace(decisions.tuned(linked=True), profile=shipped_profiles()[WIDE])
    return decisions


def is_untouched(state: Snapshot, starts: Iterable[Decisions]) -> bool:
    """Whether work is still as one of these starts, in a script or in the window."""
    decisions = state.decisions
    for start in starts:
        if replace(decisions, region=start.region) not in (start, with_free_sliders(start)):
            continue
        if decisions.region == start.region:
            return True
        if state.fragment and decisions.region == state.fragment.picture.region:  # the window finds this by itself
            return True
    return False
