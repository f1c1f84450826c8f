"""What a run's series are called, what they are measured in, and which share a panel."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real

from epilib.core.model import Model
from epilib.core.run import Run
from epilib.display.notation import symbol_of
from epilib.display.style import DASHES, INK, SOLID, Style, nth_style, styles_for
from epilib.errors import InputError

Item = str | float  # a series by name, or a level to draw a line at
Show = str | Sequence[Item | Sequence[Item]] | None
_VANISHING = 0.04  # of the population: a curve that stays below it cannot be read beside S


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def label_of(model: Model, name: str) -> str:
    if name in (compartments := model.whole.compartments | model.compartments):
        return f"{capitalised(compartments[name])} ({name})"
    if part := model.parameters.get(name) or model.derived.get(name):
        symbol = f" ({symbol_of(model, name)})" if part.symbol else ""
        return capitalised(part.meaning or name.replace("_", " ")) + symbol
    kind, _, flow = name.partition(" ")
    return f"{capitalised(flow)}, {'per day' if kind == 'daily' else 'running total'}"


def unit_of(model: Model, name: str) -> str:
    """The label of a series' axis. Series with the same one can share a panel."""
    if part := model.parameters.get(name) or model.derived.get(name):
        return capitalised(part.unit) or str(symbol_of(model, name))
    return "People per day" if name.startswith("daily ") else "People"


def styles_in_panel(model: Model, names: list[str]) -> dict[str, Style]:
    """Compartments keep their look, and a flow takes the colour of the compartment it fills."""
    compartments = styles_for(model.whole.compartments | model.compartments)
    styles = {name: compartments[name] for name in names if name in compartments}
    targets = {flow.name: flow.target for flow in (*model.whole.flows, *model.flows)}
    quantities = [*model.parameters, *model.derived]
    for name in names:
        if name in styles:
            continue
        if model.capacity and name == model.capacity[1]:
            style = Style(INK, width=1.4)
        elif name in quantities:
            style = nth_style(sum(other in quantities for other in styles))
        else:
            style = compartments[targets[name.partition(" ")[2]]]
        taken = {other.dash for other in styles.values()}
        styles[name] = replace(style, dash=next((dash for dash in DASHES if dash not in taken), SOLID))
    return styles


def default_panels(run: Run) -> list[list[Item]]:
    """All compartments, and a second look at any that would vanish beside the others."""
    model, load = run.model.whole, list(run.model.capacity or ())
    small = [
        name
        for name in model.compartments
        if name not in load and (name in model.dead or run[name].max() < _VANISHING * run.population)
    ]
    return [list(names) for names in (list(model.compartments), load, small) if names]


def arrange(show: Show, group: Callable[[str], str]) -> list[list[Item]]:
    """Panels from a user's `show`: a list within it is one panel, and plain names gather by `group`."""
    entries = [show] if isinstance(show, str) else show
    if not isinstance(entries, list | tuple) or not entries:
        raise InputError(
            f'show must name what to draw, such as "I" or ["I", "daily infection"], not {show!r}.'
        )
    nested = any(isinstance(entry, list | tuple) for entry in entries)
    panels: dict[object, list[Item]] = {}
    for index, entry in enumerate(entries):
        items = list(entry) if isinstance(entry, list | tuple) else [entry]
        if not all(isinstance(item, str | Real) for item in items):
            raise InputError(
                f"show holds {entry!r}. Give names of series, or lists of them for a panel each."
            )
        if nested or isinstance(entry, str):
            key: object = index if nested else group(str(entry))
        else:
            key = next(reversed(panels), None)  # a level belongs with the series before it
        panels.setdefault(key, []).extend(items)
    if not all(any(isinstance(item, str) for item in items) for items in panels.values()):
        raise InputError('Every panel in show needs a series by name, as in ["effective_r", 1].')
    return list(panels.values())


def names_in(items: list[Item]) -> list[str]:
    return [item for item in items if isinstance(item, str)]
