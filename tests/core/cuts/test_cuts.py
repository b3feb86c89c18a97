import itertools

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_mtem.core.cuts import blocks
from napari_mtem.core.cuts.contrast import contrast_cut
from napari_mtem.core.cuts.graph import minimum_cut
from napari_mtem.core.cuts.grid import grid_cut
from napari_mtem.core.cuts.quadtree import Quadtree
from napari_mtem.core.values.arrays import boxes_apart, grow

seeds = st.integers(0, 2**32 - 1)


def energy(accepted, domain, gains, smoothness):
    across = (accepted[:, 1:] != accepted[:, :-1]) & domain[:, 1:] & domain[:, :-1]
    down = (accepted[1:] != accepted[:-1]) & domain[1:] & domain[:-1]
    return smoothness * (across.sum() + down.sum()) - gains[accepted].sum()


@given(seeds, st.integers(1, 3), st.integers(1, 4), st.sampled_from([0, 0.25, 1]))
def test_whole_grid_finds_the_smallest_of_brute_forces_minima(seed, height, width, smoothness):
    random = np.random.default_rng(seed)
    domain = random.random((height, width)) < 0.85
    gains = random.integers(-8, 9, domain.shape) / 4  # coarse, so that ties happen
    labellings = []
    for bits in itertools.product([False, True], repeat=int(domain.sum())):
        labellings.append(np.zeros_like(domain))
        labellings[-1][domain] = bits
    best = min(labellings, key=lambda accepted: (energy(accepted, domain, gains, smoothness), accepted.sum()))
    assert np.array_equal(grid_cut(domain, gains[domain], smoothness, smoothness), best)


@given(
    seeds,
    st.integers(1, 100),
    st.integers(1, 100),
    st.sampled_from([0.02, 0.1, 0.5]),
    st.sampled_from([0, 0.5, 1, 3]),
)
def test_certified_blocks_equal_the_whole_grid(seed, height, width, strength, smoothness):
    random = np.random.default_rng(seed)

    def field():
        return cv2.resize(random.normal(size=(7, 7)), (width, height), interpolation=cv2.INTER_CUBIC)

    domain = field() < 1
    gains = np.round((strength * field() + (random.random(domain.shape) < 0.003)) * 4096) / 4096
    with pytest.MonkeyPatch.context() as patcher:
        patcher.setattr(blocks, "PROVEN_SOLVES", 10**6)
        found = blocks.block_cut(domain, gains, smoothness)
    assert np.array_equal(found, grid_cut(domain, gains[domain], smoothness, smoothness))


@pytest.mark.parametrize("seed", range(12))
def test_no_labelling_of_pixels_costs_less_than_the_blocks_minimum(seed):
    random = np.random.default_rng(seed)
    domain = cv2.resize(random.normal(size=(9, 9)), (96, 96), interpolation=cv2.INTER_CUBIC) < 1
    # Smooth gains about as strong as their outlines, where a price that is too high shows.
    gains = 0.15 * cv2.resize(random.normal(size=(4, 4)), (96, 96), interpolation=cv2.INTER_CUBIC)
    tree = Quadtree(domain, gains, 1)
    graph = tree.graph(tree.first_blocks)
    taken = minimum_cut(graph)
    bound = graph.weights[taken[graph.tails] != taken[graph.heads]].sum() - graph.gains[taken].sum()
    assert len(taken) < domain.sum() / 2
    assert bound <= energy(grid_cut(domain, gains[domain], 1, 1), domain, gains, 1) + 1e-9


@given(seeds, st.integers(1, 25), st.integers(1, 25), st.sampled_from([0, 0.5, 2]))
def test_fixing_sure_pixels_changes_nothing(seed, height, width, tie):
    random = np.random.default_rng(seed)
    gains = random.normal(0, 3, (height, width)).astype(np.float32)
    brightness = random.uniform(100, 112, gains.shape).astype(np.float32)
    hold = random.choice(np.float32([0, 0.5, 1, 1]), gains.shape)
    across, down = (tie * (0.05 + 0.95 / (1 + (np.diff(np.log(brightness), axis=n) / 0.06) ** 2)) for n in (1, 0))
    across, down = across * np.minimum(hold[:, 1:], hold[:, :-1]), down * np.minimum(hold[1:], hold[:-1])
    expected = grid_cut(np.ones(gains.shape, bool), gains.ravel(), across, down)
    assert np.array_equal(contrast_cut(gains, brightness, tie, hold), expected)


@given(seeds)
def test_boxes_apart_hold_each_pixel_once_and_keep_their_distance(seed):
    mask, covered = np.random.default_rng(seed).random((60, 70)) < 0.004, np.zeros((60, 70), int)
    for box in boxes_apart(mask, 6):
        covered[grow(box, 3, mask.shape)] += 1
    assert covered.max() <= 1 and covered[mask].all()
