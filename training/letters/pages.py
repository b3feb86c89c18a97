"""Generated pages of nonsense, on which every ink pixel's letter is known. Each seed gives another hand."""

import math
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image, ImageDraw

from napari_mtem.core.letters.alphabet import CHARACTERS, GREEK, NO_LETTER, OTHER_SCRIPT
from napari_mtem.core.values.arrays import Array, Mask, as_bytes
from training.dice import Dice
from training.letters.forms import FORMS, Stroke
from training.writing import LATIN, random_font

SIDE, PAGE_HEIGHT = 800, 36  # of a page, and of its ordinary letters, in pixels
_MOST_LETTERS = 255
_CELL, _ORIGIN = 5 * PAGE_HEIGHT, (PAGE_HEIGHT, 2 * PAGE_HEIGHT)  # a letter is drawn in a square, with its corner here
# Common letters come more often, but far less so than in real text.
_WORD_LETTERS, _LAST_LETTERS = "אאאבבגדדההההוווווזחחטיייייככלללמממננסעעפצקקרררששתת", "ךםםםןןףץ"
_GREEK_LETTERS = GREEK + "ΑΑΕΕΙΙΟΟΝΝΣΣΤΤΥΡΗΠΚΜΩΛ"

Scribe = Callable[[str], Mask]  # writes a character into a square


class Page(NamedTuple):
    numbers: Array  # of each pixel's letter, from 1
    classes: Array  # by number, like the next three
    centres: Array  # as (x, y)
    middles: Array  # the y of the middle of its line, at the letter
    lines: Array  # from 1


def _rounded(points: Array, is_corner: Mask) -> Array:
    """Return a path through the corners that only nears the other points, by Chaikin's cutting."""
    is_kept = is_corner.copy()
    is_kept[[0, -1]] = True
    for _ in range(2):
        before, after = np.roll(points, 1, axis=0), np.roll(points, -1, axis=0)
        cut = np.stack([0.75 * points + 0.25 * before, 0.75 * points + 0.25 * after], axis=1)
        points, is_kept = np.where(is_kept[:, None, None], points[:, None], cut).reshape(-1, 2), np.repeat(is_kept, 2)
    return points


def _pen(dice: Dice, is_hebrew: bool) -> Scribe:
    """Return a scribe, who has one or two forms for each letter, and never writes them twice alike."""
    normal, care = dice.random.normal, dice.factor(0.012, 0.04)
    stretch, slant = dice.factor(0.75, 1.3 if is_hebrew else 1.4), normal(0, 0.11)
    broad = dice.between(0.15, 0.38) if is_hebrew else dice.between(0.08, 0.32)
    narrow = broad * dice.between(0.5 if is_hebrew else 0.6, 1)
    turn = dice.between(0.6, 2.0)
    nib = np.array([math.cos(turn), math.sin(turn)]) * (broad - narrow) / 2
    serifs = dice.between(0, 0.7) * dice.chance(0.5)
    heads = dice.between(0, 0.6) * dice.chance(0.5)  # how often the pen is pressed at the start of a stroke
    habits: dict[str, list[list[Stroke]]] = {}

    def habit(character: str) -> list[Stroke]:
        form, size = FORMS[character][int(dice.between(0, len(FORMS[character])))], np.exp(normal(0, (0.11, 0.08)))
        return [((points + normal(0, 0.04, points.shape)) * size, corners) for points, corners in form]

    def glyph(character: str) -> Mask:
        if character not in habits:
            habits[character] = [habit(character) for _ in range(dice.pick({1: 3, 2: 1}))]
        cell, size = np.zeros((_CELL, _CELL), np.uint8), np.exp(normal(0, 1.6 * care, 2) + normal(0, care))
        shape = np.array([[stretch, 0], [-slant + normal(0, 1.3 * care), 1]]) * size
        for points, corners in habits[character][int(dice.between(0, len(habits[character])))]:
            paths = [_rounded(points + normal(0, care, points.shape), corners)]
            if dice.chance(serifs):
                paths.append(paths[0][0] + np.array([(0, 0), normal(0, 0.1, 2)]))
            width = max(round(PAGE_HEIGHT * narrow * dice.factor(0.8, 1.2)), 2)
            lines = [(path @ shape + side * nib) * PAGE_HEIGHT + _ORIGIN for path in paths for side in (-1, 0, 1)]
            cv2.polylines(cell, [np.rint(4 * line).astype(np.int32) for line in lines], False, 1, width, shift=2)
            if dice.chance(heads):
                ahead = paths[0][-1 if len(points) == 2 else 5] - paths[0][0]
                length = dice.between(0.3, 0.6) if paths[0][0, 1] < -0.6 else dice.between(0.05, 0.25)
                head = paths[0][0] + np.outer((0, length), ahead / (np.hypot(*ahead) + 1e-6))
                ends = np.rint(head @ shape * PAGE_HEIGHT + _ORIGIN).astype(int).tolist()
                cv2.line(cell, *ends, 1, round(PAGE_HEIGHT * min(broad * dice.between(1, 1.4), 0.4)))
        return cell.view(bool)

    return glyph


def _add_accents(dice: Dice, numbers: Array, rows: list[tuple[int, float, float, float, int]]) -> None:
    """Draw accents, breathings and stops, which are no letters, above some of the letters."""
    share, width = dice.between(0.03, 0.25), int(dice.between(3, 9))
    marks = np.zeros_like(numbers)
    for _, x, _, middle, _ in rows[1:]:
        if dice.chance(share):
            place = np.array([x, middle - dice.between(0.7, 1) * PAGE_HEIGHT]) + _CELL
            path = place + np.cumsum(dice.random.normal(0, (7, 4), (3, 2)), axis=0)
            cv2.polylines(marks, [path.astype(np.int32)], False, 1, width)
    numbers[(marks > 0) & (numbers == 0)] = len(rows)
    rows.append((NO_LETTER, 0, 0, 0, 0))


def _typeface(dice: Dice, script: str) -> Scribe:
    model = "ה" if script == "hebrew" else "n"
    trial = random_font(dice, script, 100)
    _, top, _, bottom = trial.getbbox(model)
    font = trial.font_variant(size=100 * PAGE_HEIGHT * (1 if script == "hebrew" else 0.8) / (bottom - top))
    bolder = dice.pick({0: 2, 1: 2, 2: 1})

    def glyph(character: str) -> Mask:
        cell, place = Image.new("L", (_CELL, _CELL)), (_ORIGIN[0], _ORIGIN[1] + PAGE_HEIGHT)
        ImageDraw.Draw(cell).text(place, character, 255, font, "ls", stroke_width=bolder)
        return np.array(cell) > 127

    return glyph


def _word(dice: Dice, script: str) -> str:
    letters = {"hebrew": _WORD_LETTERS, "greek": _GREEK_LETTERS}.get(script, LATIN)
    word = "".join(letters[n] for n in dice.random.integers(len(letters), size=int(dice.between(2, 7))))
    if script == "hebrew" and dice.chance(0.4):
        word += _LAST_LETTERS[int(dice.between(0, len(_LAST_LETTERS)))]
    return word[::-1] if script == "hebrew" else word  # it is laid down from the left


def page(seed: int, script: str | None = None) -> Page:
    """Return a page in "hebrew" or "greek" pen strokes; with no script, also in a typeface."""
    dice = Dice(np.random.default_rng(seed), SIDE)
    kinds = {("hebrew", "pen"): 30, ("greek", "pen"): 58, ("hebrew", "type"): 4}
    script, tool = (script, "pen") if script else dice.pick(kinds | {("print", "type"): 4, ("cursive", "type"): 4})
    glyph = _pen(dice, script == "hebrew") if tool == "pen" else _typeface(dice, script)
    spacing = dice.between(1.8, 3.6) if script == "hebrew" else dice.factor(1.35, 2.6)
    gap, space = dice.between(-0.12, 0.25), dice.between(0.3, 0.9) * (script != "greek" or dice.chance(0.15))
    numbers, rows = np.zeros((SIDE + 2 * _CELL,) * 2, np.uint8), [(0, 0.0, 0.0, 0.0, 0)]
    tops = np.arange(dice.between(1.1, 2), SIDE / PAGE_HEIGHT - 1.8, spacing) * PAGE_HEIGHT
    for line, top in enumerate(tops, 1):
        left, tilt, phase = dice.between(0.3, 2) * PAGE_HEIGHT, dice.random.normal(0, 0.008), dice.between(0, 7)
        while left < SIDE - 3 * PAGE_HEIGHT:
            for character in _word(dice, script):
                cell = glyph(character)
                body = np.flatnonzero(cell[_ORIGIN[1] : _ORIGIN[1] + int(0.85 * PAGE_HEIGHT)].any(axis=0))
                if not len(body) or len(rows) >= _MOST_LETTERS or left > SIDE - 2 * PAGE_HEIGHT:
                    continue
                level = top + tilt * (left - SIDE / 2) + 2 * math.sin(left / 130 + phase)
                x, y = round(left - body[0]), round(level + dice.random.normal(0, 0.05) * PAGE_HEIGHT) - _ORIGIN[1]
                numbers[y + _CELL : y + 2 * _CELL, x + _CELL : x + 2 * _CELL][cell] = len(rows)
                moments = cv2.moments(as_bytes(cell), True)
                centre = x + moments["m10"] / moments["m00"], y + moments["m01"] / moments["m00"]
                known = CHARACTERS.index(character) if character in CHARACTERS else OTHER_SCRIPT
                rows.append((known, *centre, level + PAGE_HEIGHT / 2, line))
                left += np.ptp(body) + (gap + dice.random.normal(0, 0.07)) * PAGE_HEIGHT
            left += (space * dice.factor(0.7, 1.4) + dice.chance(0.02) * dice.between(1, 5)) * PAGE_HEIGHT
    if script == "greek" and dice.chance(0.4):
        _add_accents(dice, numbers, rows)
    table = np.array(rows, np.float32)
    kept = numbers[_CELL:-_CELL, _CELL:-_CELL].copy()
    return Page(kept, table[:, 0].astype(int), table[:, 1:3], table[:, 3], table[:, 4].astype(int))
