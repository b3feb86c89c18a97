"""Aligning one run of letters with every place of a text at once.

It is Needleman and Wunsch's alignment, free to begin and end anywhere in the text. Scores are log-odds against chance,
in small integers, so that a step for one letter is five operations on whole arrays.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.identifying.library import BEGINS_WORD, LOST, UNREAD, WALL
from napari_mtem.core.identifying.runs import Run
from napari_mtem.core.letters.alphabet import CHARACTERS
from napari_mtem.core.values.arrays import Array

UNIT = 16  # integers in a log-odds of 1
_CHUNK = 2**16  # symbols, which stay in the processor's cache
_TRUST = 0.9  # the power to which the network's beliefs are raised
_FLATTENED = 0.6  # the network expects letters about as often as this power of their frequencies
_MISREAD = 0.06  # the share of letters that say nothing of the text
_BEGINNINGS = 0.24  # the share of a text's letters that begin a word
_MISSPACED = 0.3  # the share of gaps that say nothing of the words
_EXTRA = 0.035  # the share of read letters that the text lacks, spelling aside
_FULLER = {"ו": 0.022, "י": 0.007, "ה": 0.005, "א": 0.004}  # and the shares that are the scrolls' fuller spelling
_MISSED, _MISSED_IN_A_GAP = 0.025, 0.45  # the chance that a letter of the text has left no ink
_WIDE_GAP = 0.6, 1.3  # in letters: from where a gap may hide a letter, and where it is likeliest to
_OF_OTHER_SYMBOLS = {UNREAD: 0.0, LOST: -0.7, WALL: -8.0}


class Profile(NamedTuple):
    """What each letter of a run scores. Arrays have a row for each."""

    matches: Array  # against each symbol
    extras: Array  # as a letter that the text lacks
    skips: Array  # for a letter of the text that is missing before it


def _in_units(odds: Array) -> Array:
    return np.rint(UNIT * odds).astype(np.int16)


def profile_of(run: Run, frequencies: Array) -> Profile:
    """Return the scores of a run in a library whose letters have some frequencies."""
    likelihoods = run.beliefs**_TRUST / (frequencies + 0.002) ** _FLATTENED
    ratios = likelihoods / (likelihoods @ frequencies)[:, None]
    noise = (_MISREAD + (1 - _MISREAD) * run.doubts)[:, None]
    ratios = (1 - noise) * ratios + noise
    missed = np.interp(run.gaps, _WIDE_GAP, (_MISSED, _MISSED_IN_A_GAP))
    extra = _EXTRA + 0.5 * run.doubts
    matches = np.zeros((run.size, 256))
    for first, chance in ((0, (1 - run.breaks) / (1 - _BEGINNINGS)), (BEGINS_WORD, run.breaks / _BEGINNINGS)):
        spacing = (1 - _MISSPACED) * chance + _MISSPACED
        matches[:, first : first + UNREAD] = np.log(ratios * (spacing * (1 - missed) * (1 - extra))[:, None])
        for symbol, odds in _OF_OTHER_SYMBOLS.items():
            matches[:, first + symbol] = odds
    for character, share in _FULLER.items():
        extra = extra + share * ratios[:, CHARACTERS.index(character)].clip(0, 10)
    return Profile(_in_units(matches), _in_units(np.log(extra)), _in_units(np.log(missed)))


def _rows(profile: Profile, symbols: Array) -> Iterator[Array]:
    """Yield for each letter the best score of the run so far, if it ends before each place. The array is reused."""
    scores = np.zeros(len(symbols) + 1, np.int16)
    before = np.zeros_like(scores)
    matched = np.empty(len(symbols), np.int16)
    for matches, extra, skip in zip(*profile, strict=True):
        before[0] = scores[0]
        np.add(scores[:-1], skip, out=before[1:])
        np.maximum(before, scores, out=before)
        cv2.LUT(symbols, matches, matched)
        matched += before[:-1]
        scores += extra
        np.maximum(scores[1:], matched, out=scores[1:])
        yield scores


def scores_in(profile: Profile, symbols: Array) -> Array:
    """Return the score of a run if it ends with each symbol of a text."""
    lead = 2 * len(profile.matches)
    scores = np.empty(len(symbols), np.int16)
    for start in range(0, len(symbols), _CHUNK):
        first = max(start - lead, 0)
        *_, last = _rows(profile, symbols[first : start + _CHUNK])
        scores[start : start + _CHUNK] = last[start - first + 1 :]
    return scores


def places_of(profile: Profile, symbols: Array, end: int) -> list[int | None]:
    """Return the place of each letter of a run that ends with a place; None for one that the text lacks."""
    first = max(end + 1 - 2 * len(profile.matches), 0)
    text = symbols[first : end + 1]
    rows = [np.zeros(len(text) + 1, np.int16), *(row.copy() for row in _rows(profile, text))]
    at = len(text)
    places: list[int | None] = []
    for letter in reversed(range(len(profile.matches))):
        earlier, score = rows[letter], rows[letter + 1][at]
        if at == 0 or score == earlier[at] + profile.extras[letter]:
            places.append(None)
            continue
        at -= 1
        places.append(first + at)
        if score != earlier[at] + profile.matches[letter, text[at]]:
            at -= 1
    return places[::-1]
