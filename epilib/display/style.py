"""One look per compartment throughout the course, told apart with or without colour."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import count

INK, GREY, GRID = "#222222", "#666666", "#e6e6e6"
SOLID: tuple[float, ...] = ()
DASHES = (SOLID, (6, 2), (1, 1.3), (5, 1.5, 1, 1.5), (2.5, 1.5), (5, 1.2, 1, 1.2, 1, 1.2), (9, 3), (1, 3))
MARKERS = ("o", "s", "^", "D", "v", "P")


@dataclass(frozen=True)
class Style:
    colour: str
    dash: tuple[float, ...] = SOLID
    hatch: str = ""
    width: float = 2.0
    opacity: float = 1.0
    marker: str = ""


# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
_BY_LETTER = {
    "S": Style("#0072B2", DASHES[1]),
    "E": Style("#E69F00", DASHES[2], ".."),
    "I": Style("#D55E00", DASHES[0], "////"),
    "R": Style("#009E73", DASHES[3]),
    "D": Style("#000000", DASHES[4], "xx"),
    "C": Style("#CC79A7", DASHES[5], "||||"),
    "V": Style("#56B4E9", DASHES[6], "--"),
}
# From Paul Tol's muted scheme: for scenarios and other series, so that none passes for a compartment.
_OTHER_COLOURS = ("#332288", "#44AA99", "#882255", "#999933", "#777777", "#AA4499", "#117733", "#CC6677")
REFERENCE = Style(INK, width=1.0)


def nth_style(index: int) -> Style:
    """The look of the `index`th series that is not a compartment."""
    lap, place = divmod(index, len(_OTHER_COLOURS))
    return Style(_OTHER_COLOURS[place], DASHES[(place + lap) % len(DASHES)], ("++", "///", "...")[index % 3])


def styles_for(names: Iterable[str], known: Mapping[str, Style] | None = None) -> dict[str, Style]:
    """Looks for series shown together: as `known`, or as the compartment of that letter, or a new one."""
    names, settled = list(names), {**_BY_LETTER, **(known or {})}
    taken = [settled[name] for name in names if name in settled]
    unused = (style for style in map(nth_style, count()) if style not in taken)
    return {name: settled.get(name) or next(unused) for name in names}


def dots(colour: str, how_many: int) -> Style:
    """Open circles for a few points, and small dots for many."""
    return Style(colour, width=2.8 if how_many <= 60 else 1.1)
