"""Colours for masks and errors, from Okabe and Ito's palette for colour-blind readers."""

ORANGE, SKY, GREEN, YELLOW, BLUE, VERMILION, PINK = (
    "#e69f00",
    "#56b4e9",
    "#009e73",
    "#f0e442",
    "#0072b2",
    "#d55e00",
    "#cc79a7",
)
GREY, VIOLET, MAGENTA = "#999999", "#b48cff", "#e000d0"

PARCHMENT_COLOUR, INK_COLOUR, CONTOUR_COLOUR = SKY, VERMILION, YELLOW
EDGE_COLOUR = "#1e8cff"  # of the fragment's outline; parchment's own pale blue would vanish on bright skin
CLEAN_CONTOUR_COLOUR, DROPPED_COLOUR, ADDED_COLOUR = MAGENTA, YELLOW, GREEN  # by a stage
CLASS_COLOURS = (PINK, GREEN, ORANGE)  # of a proposed background, parchment or ink, beside the outlines
ERROR_COLOURS = (PINK, BLUE, YELLOW, GREEN)  # in the order of scores.ERROR_KINDS
DIFFERENCE_COLOURS = (
    MAGENTA,
    GREEN,
    YELLOW,
    BLUE,
    "#909090",
)  # in the order of differences.KINDS, and what is left out
LETTER_COLOURS = (ORANGE, SKY, GREEN, PINK)  # in turn
MATERIAL_COLOURS = (INK_COLOUR, ORANGE, PARCHMENT_COLOUR, GREEN, PINK, GREY)  # of corrections.MATERIALS


def rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))
