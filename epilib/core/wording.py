"""Numbers as people say them: 260 million, not 2.6e8."""

import datetime as dt
import math

_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


def people(count: float) -> str:
    """A head count to three figures: 1.39 billion, 257 million, 65,100, 403, 0.52."""
    if not math.isfinite(count):
        return str(count)
    rounded = float(f"{count:.3g}")
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(rounded) >= size:
            return f"{rounded / size:,g} {word}"
    if abs(count) >= 10:
        return f"{rounded if abs(count) >= 10_000 else count:,.0f}"
    return f"{round(float(f'{count:.2g}'), 2) + 0.0:g}"  # adding 0.0 turns -0 into 0


def number(value: float) -> str:
    """Any other quantity, to three figures."""
    return people(value) if abs(value) >= 100 else f"{round(float(f'{value:.3g}'), 9) + 0.0:g}"


def percent(share: float) -> str:
    """A share as a percentage, without letting a small one pass for nothing."""
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def date(day: dt.date, short: bool = False) -> str:
    """15 December 2020, or 15 Dec 2020, whatever the computer's language."""
    return f"{day.day} {_MONTHS[day.month - 1][: 3 if short else None]} {day.year}"
