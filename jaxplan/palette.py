"""The colours of every output: Okabe and Ito's, which colour-blind readers can tell apart."""

from collections.abc import Sequence

INK, GREY, PALE = "#1B2430", "#6B7480", "#EEF0F3"
BLUE, SKY, GREEN, YELLOW = "#0072B2", "#56B4E9", "#009E73", "#F0E442"
ORANGE, VERMILION, PINK = "#E69F00", "#D55E00", "#CC79A7"

MISSION_COLOURS = (SKY, ORANGE, GREEN, YELLOW, PINK, BLUE, VERMILION)
LINE_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, INK)


def action_colours(missions: Sequence[str]) -> list[str]:
    """A colour for each action code. With more mission types than colours, they all share one."""
    distinct = len(missions) <= len(MISSION_COLOURS)
    return [PALE, INK, *(MISSION_COLOURS[: len(missions)] if distinct else [SKY] * len(missions))]


def grounded_colour(colours: Sequence[str]) -> str:
    """The colour of grounded cells, beside these colours of the actions."""
    return GREY if VERMILION in colours else VERMILION


def text_colour(background: str) -> str:
    """The colour that reads best on one of the action colours."""
    return "#FFFFFF" if background in (INK, BLUE, GREY) else "#000000"
