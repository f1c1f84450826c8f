"""Scenes of one run, alone or against others, and of named scenarios side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epilib.core import wording
from epilib.core.model import Model
from epilib.core.run import Run
from epilib.core.runs import Runs
from epilib.core.schedules import Schedule
from epilib.display.notation import symbol_of
from epilib.display.observations import Data, check_data, observed_curve
from epilib.display.scene import Axis, Curve, Panel, Scene
from epilib.display.series import (
    Item,
    Show,
    arrange,
    default_panels,
    label_of,
    names_in,
    styles_in_panel,
    unit_of,
)
from epilib.display.style import DASHES, INK, MARKERS, REFERENCE, Style, nth_style
from epilib.errors import InputError

_OVERFLOW = Style("#882255", hatch="////", opacity=0.22)


@dataclass(frozen=True)
class View:
    """How to show runs; see `plot` for the meaning of each field."""

    show: Show = None
    log: bool = False
    stacked: bool = False
    weeks: bool = False
    title: str | None = None
    data: Data | None = None

    def panels(self, run: Run) -> list[list[Item]]:
        observed = check_data(run, self.data)
        if self.show is not None:
            panels = arrange(self.show, lambda name: unit_of(run.model, name))
        elif self.stacked:
            panels = [list(run.model.whole.compartments)]
        else:
            panels = [] if observed else default_panels(run)
        return panels + [[name] for name in observed if not any(name in items for items in panels)]

    def observed(self, run: Run | Runs, names: list[str]) -> list[Curve]:
        data = self.data or {}
        return [observed_curve(run, name, data[name]) for name in names if name in data]

    def axis(self, runs: Sequence[Run | Runs]) -> Axis:
        starts = {run.start for run in runs}
        return Axis("weeks" if self.weeks else "days", starts.pop() if len(starts) == 1 else None)


def run_scene(run: Run, view: View, others: Mapping[str, Run]) -> Scene:
    """One run in full, with `others` as thin lines behind it."""
    panels = [_run_panel(run, items, view, others) for items in view.panels(run)]
    title = run.model.name if view.title is None else view.title
    return Scene(panels, view.axis([run, *others.values()]), title, _jumps(run))


def _run_panel(run: Run, items: list[Item], view: View, others: Mapping[str, Run]) -> Panel:
    model, days, names = run.model, run.days, names_in(items)
    values = {name: run[name] for name in names}
    styles = styles_in_panel(model, names)
    panel = empty_panel(model, names, view)
    layers = (
        [name for name in names if name in model.whole.compartments | model.compartments]
        if view.stacked and not view.log
        else []
    )
    layers = layers if len(layers) > 1 else []
    if set(layers) == set(model.whole.compartments):
        panel.ceiling = run.population
    floor = np.zeros(len(days))
    for name in names:
        label = label_of(model, name)
        if name in layers:
            style = replace(styles[name], opacity=0.45)
            panel.curves.append(Curve(label, days, floor + values[name], style, "area", floor))
            floor = floor + values[name]
        else:
            panel.curves.append(Curve(label, days, values[name], styles[name]))
    if model.capacity and set(model.capacity) <= set(names):
        load, limit = (values[name] for name in model.capacity)
        panel.curves.append(Curve("Over capacity", days, np.maximum(load, limit), _OVERFLOW, "area", limit))
    panel.curves += levels(items, days) + view.observed(run, names)

    for index, (scenario, other) in enumerate(others.items()):
        marker = MARKERS[index % len(MARKERS)]
        key = Style(INK, width=1.1, opacity=0.7, marker=marker)
        # In a stack only the lowest layer has an edge that a single line can be compared with.
        shared = [name for name in layers[:1] or names if name in other]
        for name in shared:
            style = key if layers else replace(styles[name], width=1.1, opacity=0.7, marker=marker)
            panel.curves.append(Curve("", other.days, other[name], style))
        panel.curves.append(Curve(scenario, days[:0], days[:0], key))
    return panel


def scenarios_scene(runs: Mapping[str, Run], view: View) -> Scene:
    """A panel for each series, with a line for each scenario."""
    if view.stacked:
        raise InputError("Scenarios cannot be stacked on one another. Plot one run with stacked=True.")
    first = next(iter(runs.values()))
    model, show = first.model, view.show
    show = show or check_data(first, view.data) or None
    if show is None:
        wanted = shown_by_default(model)
        show = [name for name in wanted if all(name in run for run in runs.values())] or wanted
    panels = []
    for items in arrange(show, group=str):
        main, *companions = names_in(items)
        panel = empty_panel(model, [main], view)
        if companions:
            panel.title += f"; dotted: {', '.join(str(symbol_of(model, name)) for name in companions)}"
        for index, (scenario, run) in enumerate(runs.items()):
            style = nth_style(index)
            panel.curves.append(Curve(scenario, run.days, run[main], style))
            thin = replace(style, width=1.2, dash=DASHES[2])
            panel.curves += [Curve("", run.days, run[name], thin) for name in companions]
        panel.curves += levels(items, max((run.days for run in runs.values()), key=len))
        panel.curves += view.observed(first, [main])
        panels.append(panel)
    return Scene(panels, view.axis(list(runs.values())), view.title or "")


def shown_by_default(model: Model) -> list[str]:
    """The series to show when each takes a whole panel: the infectious and the dead."""
    whole = model.whole
    return [*whole.transmission.infectious, *whole.dead] or list(whole.compartments)


def empty_panel(model: Model, names: list[str], view: View) -> Panel:
    unit = ", ".join(dict.fromkeys(unit_of(model, name) for name in names))
    title = label_of(model, names[0]) if len(names) == 1 else ""
    return Panel(title, unit, log=view.log and unit.startswith("People"))


def levels(items: list[Item], days: np.ndarray) -> list[Curve]:
    """Horizontal lines for the plain numbers among a panel's items."""
    return [
        Curve("", days[[0, -1]], np.full(2, item), REFERENCE) for item in items if not isinstance(item, str)
    ]


def _jumps(run: Run) -> list[tuple[float, str]]:
    """The days on which a schedule jumps, each with what it changes to."""
    return [
        (day, f"{symbol_of(run.model, name)} → {wording.number(value.at(day))}")
        for name, value in run.settings.values.items()
        if isinstance(value, Schedule) and value.jumps
        for day in value.breaks()
        if day > 0
    ]
