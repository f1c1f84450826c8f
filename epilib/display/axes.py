"""Limits, ticks and labels of a panel."""

import datetime as dt
import math

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from epilib.core import wording
from epilib.display.scene import Axis, Panel
from epilib.display.style import GREY, GRID

Limits = tuple[float, float]


def value_limits(panel: Panel, current: Limits | None = None) -> Limits:
    """Round limits that hold the panel's curves. `current` is kept while it still serves.

    A steady axis lets the eye see a curve change, and spares a full redraw.
    """
    if panel.ceiling is not None:
        return 0.0, panel.ceiling
    edges = [edge for curve in panel.curves for edge in (curve.y, curve.base) if edge is not None]
    values = np.concatenate(edges)
    values = values[np.isfinite(values)]
    lowest, highest = float(values.min(initial=0)), float(values.max(initial=0))
    if panel.log:
        top = _round_up(highest * 1.3, (1, 3, 10)) if highest > 0 else 1.0
        smallest = float(values[values > 0].min(initial=top))
        # Far below one person there is nothing to learn, and room taken from what matters.
        floor = min(0.1, top / 1e3) if panel.unit.startswith("People") else top / 1e12
        wanted = max(10.0 ** math.floor(math.log10(min(smallest, top / 10))), floor), top
        serves = current and current[0] == wanted[0] and highest <= current[1] <= 10 * top
    else:
        steps = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if current is None else (1, 2, 3, 5, 10)
        top = _round_up(highest * 1.02, steps) if highest > 0 else float(lowest == 0)
        wanted = -_round_up(-lowest * 1.02, steps) if lowest < 0 else 0.0, top
        serves = current and current[0] == wanted[0] and 0.25 * current[1] <= highest <= current[1]
    return current if current and serves else wanted


def _round_up(value: float, steps: tuple[float, ...]) -> float:
    power = 10.0 ** math.floor(math.log10(max(value, 1e-200)))
    return next((step * power for step in steps if step * power >= value), 10 * power)


def dress(axes: Axes, panel: Panel, axis: Axis, inches_wide: float, label_x: bool) -> None:
    """Give a panel its scale, ticks, grid and labels."""
    axes.set_ylabel(panel.unit + (" (log scale)" if panel.log else ""), fontsize=10, parse_math=False)
    if panel.log:
        axes.set_yscale("log", nonpositive="clip")
        axes.yaxis.set_major_locator(ticker.LogLocator(numticks=7))
        axes.yaxis.set_minor_locator(ticker.NullLocator())
    else:
        axes.yaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(lambda value, _: _tick(value))
    axes.grid(axis="y", color=GRID, linewidth=0.8)
    axes.set_axisbelow(True)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)
    axes.tick_params(labelsize=9, color=GREY, left=False)
    name = _dress_horizontal(axes, axis, most_ticks=max(4, int(inches_wide / 0.75)))
    if label_x:
        axes.set_xlabel(name, fontsize=10, parse_math=False)


def _tick(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e6 else wording.number(value)


def _dress_horizontal(axes: Axes, axis: Axis, most_ticks: int) -> str:
    if axis.kind == "dates":
        locator = dates.AutoDateLocator(minticks=3, maxticks=most_ticks + 2)
        axes.xaxis.set_major_locator(locator)
        formats = ["%Y", "%b\n%Y", "%d %b", "%H:%M", "%H:%M", "%S"]
        zero_formats = ["", "%b\n%Y", "%d %b\n%Y", "%d %b", "%H:%M", "%H:%M"]
        axes.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(locator, formats=formats, zero_formats=zero_formats, show_offset=False)
        )
        return "Date"
    if axis.kind == "groups":
        axes.set_xticks(range(len(axis.groups)), axis.groups, parse_math=False)
        if sum(len(group) + 1 for group in axis.groups) > 9 * most_ticks:
            axes.tick_params(axis="x", labelrotation=45, labelsize=8, pad=0)
        return axis.label
    ticks = ticker.MaxNLocator(most_ticks, steps=[1, 2, 2.5, 5, 10], integer=axis.kind != "numbers")
    if axis.kind == "numbers":
        axes.xaxis.set_major_locator(ticks)
        axes.xaxis.set_major_formatter(lambda value, _: _tick(value))
        return axis.label
    unit = 7 if axis.kind == "weeks" else 1
    first, last = axes.get_xlim()
    days = [
        day for day in unit * np.asarray(ticks.tick_values(first / unit, last / unit)) if first <= day <= last
    ]
    labels = [f"{day / unit:,g}" for day in days]
    if axis.start:
        on = [wording.date(axis.start + dt.timedelta(float(day)), short=True) for day in days]
        if (last - first) / len(days) > 45:  # whole dates would run into each other
            on = [date.partition(" ")[2] for date in on]
        else:
            on = [date.rpartition(" ")[0] for date in on]
        labels = [f"{label}\n{date}" for label, date in zip(labels, on, strict=True)]
    axes.set_xticks(days, labels)
    return "Week" if axis.kind == "weeks" else "Day"
