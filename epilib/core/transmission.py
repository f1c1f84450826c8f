"""Reading a declaration for who infects whom, so that users need not say it twice."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from epilib.core.parts import Flow

if TYPE_CHECKING:
    from epilib.core.model import Model


@dataclass(frozen=True)
class Transmission:
    infections: tuple[Flow, ...]  # flows that are new infections
    infectious: tuple[str, ...]  # compartments that drive them
    infected: tuple[str, ...]  # the infectious, and those on their way there


def find_transmission(model: "Model") -> Transmission:
    """An infection is a flow that speeds up with another compartment, and leads on to such a compartment."""
    drivers = _drivers(model)
    infections = [
        flow for flow in model.flows if (drivers[flow] if flow.infection is None else flow.infection)
    ]
    while True:
        # Dropping a false candidate (vaccination prompted by cases, say) can expose another.
        others = [flow for flow in model.flows if flow not in infections]
        infectious = {name for flow in infections for name in drivers[flow]}
        sources = {flow.source for flow in infections}
        onward = [(flow.source, flow.target) for flow in others if flow.target not in sources]
        kept = [
            flow for flow in infections if flow.infection or _reachable([flow.target], onward) & infectious
        ]
        if kept == infections:
            break
        infections = kept
    downstream = _reachable((flow.target for flow in infections), onward)
    infectious &= downstream
    infected = downstream & _reachable(infectious, [(target, source) for source, target in onward])
    return Transmission(
        tuple(infections),
        tuple(name for name in model.compartments if name in infectious),
        tuple(name for name in model.compartments if name in infected),
    )


def _drivers(model: "Model") -> dict[Flow, set[str]]:
    """For each flow, the compartments besides its source whose growth makes it faster."""
    names = list(model.compartments)
    values = {"t": 0.5, "N": float(len(names))}
    for name, parameter in model.parameters.items():
        # A default of 0 or 1 may switch a route off that other values would open.
        default = parameter.default
        usable = isinstance(default, float) and default not in (0, parameter.high)
        values[name] = default if usable else min(max(0.25, parameter.low), parameter.high / 2)  # type: ignore[assignment]
    drivers: dict[Flow, set[str]] = {flow: set() for flow in model.flows}
    for size in (1e-6, 1.0):  # a saturating rate responds only to small numbers, a threshold only to large
        # Column 0 is the base case, and column j has more people in compartment j.
        states = size * (1 + np.eye(len(names), len(names) + 1, k=1))
        quantities = model.with_derived(values | dict(zip(names, states, strict=True)))
        for flow in model.flows:
            rates = np.broadcast_to(flow.expression.evaluate(quantities), len(names) + 1)
            faster = rates[1:] > rates[0] + 1e-12 * abs(rates[0])
            drivers[flow] |= {name for name, yes in zip(names, faster, strict=True) if yes} - {flow.source}
    return drivers


def _reachable(origins: Iterable[str], links: list[tuple[str, str]]) -> set[str]:
    found = set(origins)
    while new := {target for source, target in links if source in found} - found:
        found |= new
    return found
