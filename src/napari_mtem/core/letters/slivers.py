"""Mending the slivers that a cut leaves, where a few cells of a stroke have voted astray."""

import numpy as np
import scipy

from napari_mtem.core.letters.lines import LETTER_WEIGHT
from napari_mtem.core.letters.votes import Votes
from napari_mtem.core.values.arrays import Array, Mask

_SLIVER = 0.12 * LETTER_WEIGHT


def _neighbours(cells: Array) -> Array:
    """Return the places of each pair of cells that share a side, both ways round."""
    cells = cells - cells.min(axis=0)
    places = np.full(cells.max(axis=0) + 2, -1)
    places[*cells.T] = np.arange(len(cells))
    pairs = np.hstack([[np.arange(len(cells)), places[*(cells + step).T]] for step in ((0, 1), (1, 0))])
    pairs = pairs[:, pairs[1] >= 0]
    return np.hstack([pairs, pairs[::-1]])


def without_slivers(votes: Votes, parts: list[Array], is_fixed: Mask) -> list[Array]:
    """Return a line's letters, with each small patch given to the letter whose larger patch it clings to most."""
    letters = np.full(len(votes.weights), -1)
    for letter, part in enumerate(parts):
        letters[part] = letter
    one, other = _neighbours(votes.cells)
    is_same = letters[one] == letters[other]
    links = scipy.sparse.coo_array((np.ones(is_same.sum()), (one[is_same], other[is_same])), shape=(len(letters),) * 2)
    count, patches = scipy.sparse.csgraph.connected_components(links, directed=False)
    sizes, owners = np.bincount(patches, votes.weights), np.zeros(count, int)
    owners[patches] = letters
    largest = np.zeros(len(parts) + 1)
    np.maximum.at(largest, owners, sizes)
    is_sliver = (sizes < _SLIVER) & ((sizes < largest[owners]) | (owners < 0)) & (np.bincount(patches, is_fixed) == 0)
    clings = ~is_same & is_sliver[patches[one]] & ~is_sliver[patches[other]] & (letters[other] >= 0)
    contacts = np.zeros((count, len(parts) + 1))
    np.add.at(contacts, (patches[one[clings]], letters[other[clings]]), 1)
    letters = np.where(contacts.any(axis=1), contacts.argmax(axis=1), owners)[patches]
    return [np.flatnonzero(letters == letter) for letter in range(len(parts))]
