"""The characters that the letter network knows, and the layout of its answer."""

from functools import cache

HEBREW = "אבגדהוזחטיךכלםמןנסעףפץצקרשת"
GREEK = "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ"
CHARACTERS = HEBREW + GREEK
# Two classes follow those: a letter of another script, and ink that is no letter.
OTHER_SCRIPT, NO_LETTER = len(CHARACTERS), len(CHARACTERS) + 1
CLASS_COUNT = NO_LETTER + 1

HEIGHT = 22  # of an ordinary letter, in the pixels that the network sees
LETTER_AREA = 0.42  # of the ink of one, in square letter heights
STEP = 2  # it answers for every second of those pixels
# Its planes after the classes. Lengths are in letter heights.
TO_CENTRE = slice(CLASS_COUNT, CLASS_COUNT + 2)  # down and right, to the centre of the pixel's letter
TO_LINE = CLASS_COUNT + 2  # down, to the middle of its line
UP = slice(CLASS_COUNT + 3, CLASS_COUNT + 5)  # down and right: the way to the top of the page
SIZE = CLASS_COUNT + 5  # the logarithm to base 2 of the letters' height over HEIGHT
PLANE_COUNT = CLASS_COUNT + 6


# In one hand or another, the letters of each of these can hardly be told apart.
_ALIKE = ("ויזןףר", "דרך", "החת", "בכמםנ", "סם", "עצ", "ΑΔΛ", "ΕΘΟΣ", "ΓΠΡΤΥ", "ΗΚΜΝ")


@cache
def unlike(classes: tuple[int, ...]) -> tuple[int, ...]:
    """Return the classes of the letters that look like none of some others."""
    own = {CHARACTERS[each] for each in classes if each < OTHER_SCRIPT}
    alike = own.union(*(group for group in _ALIKE if own.intersection(group)))
    return tuple(each for each in range(OTHER_SCRIPT) if CHARACTERS[each] not in alike)
