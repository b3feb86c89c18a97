"""Generated writing: nonsense in Debian's free fonts, and the strokes of an imagined pen."""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from napari_mtem.core.values.arrays import Array, disc
from training.dice import Dice

FONT_PACKAGES = (
    "culmus fonts-sil-ezra fonts-ebgaramond fonts-dancingscript fonts-kaushanscript fonts-blankenburg "
    "fonts-gfs-didot fonts-gfs-porson fonts-joscelyn fonts-ecolier-court fonts-dkg-handwriting fonts-breip "
    "fonts-kristi fonts-oldstandard fonts-sjfonts fonts-freefont-ttf fonts-urw-base35"
)
LATIN = "eeeeetttaaaooiiinnnsssrrhhllddcumfpgwybvk"
_SCRIPTS = {
    "hebrew": (
        "אאבגדהההווווזחטייייכךללממםננןסעפףצץקרררששתת",
        ("Stam*CLM", "KeterYG-Medium", "SILEOT", "DavidCLM-M*", "FrankRuehlCLM-M*", "ShofarRegular", "SimpleCLM-Me*"),
    ),
    "greek": ("ΑΑΒΓΔΕΕΗΘΙΙΚΛΜΝΝΟΟΠΡCCΤΥΦΧωαελμ", ("FreeSans", "FreeSerif", "FreeSansOblique", "FreeMonoBold")),  # noqa: RUF001
    "cursive": (
        LATIN,
        ("DancingScript-*", "Kristi", "Ecolier-court", "Joscelyn*", "dkg*", "Breip", "Z003*", "SteveHand", "Kaushan*"),
    ),
    "print": (
        LATIN,
        ("EBGaramond*", "OldStandard-*", "Blankenburg*", "Blankenburg*", "C059-*", "NimbusMonoPS-*", "NimbusRoman-*"),
    ),
}
_SIDE, _LEAVES = 1280, 48


class Leaf(NamedTuple):
    sizes: list[Array]  # its ink from 0 to 255, each half the size of the last
    stroke: float


@cache
def _font_files(pattern: str) -> list[Path]:
    found = sorted(Path("/usr/share/fonts").rglob(f"{pattern}.[ot]tf"))
    if not found:
        raise SystemExit(f"The font {pattern} is missing. Run: apt-get install {FONT_PACKAGES}")
    return found


def random_font(dice: Dice, script: str, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(dice.random.choice(_font_files(dice.random.choice(_SCRIPTS[script][1]))), size)


def _typeset(script: str, dice: Dice) -> Array:
    letters, size = _SCRIPTS[script][0], int(dice.between(70, 110))
    font = random_font(dice, script, size)
    page, top = Image.new("L", (_SIDE, _SIDE)), 0.0
    spacing = size * (dice.between(1.1, 2.1) if script == "hebrew" else dice.between(0.9, 1.6))
    capitals = dice.chance(0.15) and script == "print"
    while top < _SIDE - size:
        words = ["".join(dice.random.choice(list(letters), dice.random.integers(2, 10))) for _ in range(12)]
        words = [word.capitalize() + dice.random.choice(list(".,; ")) if dice.chance(0.25) else word for word in words]
        line = " ".join(words)
        ImageDraw.Draw(page).text((-dice.between(0, size), top), line.upper() if capitals else line, 255, font)
        top += spacing
    return np.array(page)


def _penned(dice: Dice, script: str) -> Array:
    """Loops of a pointed or a fine pen along a line, or the short strokes of a broad nib."""
    page, is_joined = np.zeros((_SIDE, _SIDE), np.uint8), script != "nib"
    height = dice.between(50, 100) if script == "hairline" else dice.between(30, 60)
    width = height * dice.between(*{"hairline": (0.04, 0.12), "loops": (0.09, 0.2), "nib": (0.16, 0.3)}[script])
    nib, thinnest = dice.between(0, math.pi), dice.between(0.3, 0.9)
    for base in np.arange(height * 1.5, _SIDE, height * dice.between(2, 3.4)):
        left = -dice.between(0, height)
        while left < _SIDE:
            count = int(dice.between(6, 26)) if is_joined else int(dice.between(2, 5))
            tall = np.where(dice.random.random(count) < 0.16, dice.random.choice([-1.3, 2.4], count), 1)
            if is_joined:
                xs = left + np.arange(count) * height * 0.3 + dice.random.normal(0, height * 0.27, count)
                ys = base - height * np.where(np.arange(count) % 2, tall, 0) * dice.random.uniform(0.8, 1.4, count)
                left = xs[-1] + height * dice.between(0.3, 1.5)
            else:
                xs = left + height * dice.random.choice([0, 0.1, 0.7, 0.8], count)
                ys = base - height * tall * dice.random.choice([0, 0.9, 1], count)
                left += height * dice.pick({0.2: 3, 1.0: 4, 2.0: 1})
            knots = np.stack([xs, ys], 1).astype(np.float32)
            path = cv2.resize(knots, (2, 12 * count), interpolation=cv2.INTER_CUBIC)
            if script == "hairline" and dice.chance(0.4):  # a flourish
                path = np.array([xs[0], base]) + (path - (xs[0], base))[:60] * dice.between(1.5, 3.5)
                path = cv2.blur(path, (1, 15))
            turns = np.arctan2(*np.diff(path, axis=0).T)
            widths = width * (thinnest + (1 - thinnest) * np.abs(np.sin(turns - nib))) * dice.between(0.8, 1.2)
            for start, end, each in zip(path.astype(int).tolist(), path[1:].astype(int).tolist(), widths, strict=False):
                cv2.line(page, start, end, 255, max(round(each), 1))
    return page


@cache
def _leaf(script: str, number: int) -> Leaf:
    dice = Dice(np.random.default_rng([number, *script.encode()]), _SIDE)
    page = _typeset(script, dice) if script in _SCRIPTS else _penned(dice, script)
    if script in ("hebrew", "greek") or (script != "hairline" and dice.chance(0.25)):
        page = cv2.dilate(page, disc(int(dice.between(2, 7 if script == "hebrew" else 4))))

    def wobble(knots: int) -> Array:
        return cv2.resize(dice.random.standard_normal((knots, knots), np.float32), page.shape, None, 0, 0, 2)

    sway = dice.between(0, 0.5) if script == "print" else dice.between(1, 4)
    places = [grid + _SIDE / 2 + sway * (wobble(36) + 0.2 * wobble(150)) for grid in (dice.columns, dice.rows)]
    page = cv2.remap(page, *places, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
    soft = cv2.GaussianBlur(page, (0, 0), dice.between(0.7, 1.6)) + dice.between(0, 28) * wobble(260)
    page = np.clip((soft - 115) * 4 + 128, 0, 255).astype(np.uint8) * (cv2.dilate(page, disc(5)) > 0)
    outlines = cv2.findContours((page > 127).view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    sizes = [cv2.resize(page, (_SIDE >> n,) * 2, interpolation=cv2.INTER_AREA) for n in range(5)]
    return Leaf(sizes, 2 * np.count_nonzero(page > 127) / sum(map(len, outlines)))


def writing(dice: Dice, script: str, stroke: float, turn: float) -> Array:
    """How much of each pixel is covered, by strokes of this width."""
    leaf = _leaf(script, int(dice.between(0, _LEAVES)))
    zoom = stroke / leaf.stroke
    halvings = min(max(round(-math.log2(zoom) - 0.2), 0), len(leaf.sizes) - 1)
    slant = dice.between(0, 1) if script in ("cursive", "loops", "hairline") else dice.between(-0.12, 0.12)
    return dice.view(leaf.sizes[halvings], zoom * 2**halvings, turn, slant) * np.float32(1 / 255)
