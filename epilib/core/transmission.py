"""Reading a declaration for who infects whom, so that users need not say it twice."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from epilib.core.parts import Flow, Parameter
from epilib.core.schedules import Function, Schedule

if TYPE_CHECKING:
    from epilib.core.model import Model

_PROBE_DAYS = (0.5, 20.5, 100.5, 190.5, 280.5, 1000.5)  # a route may be open only in some season


@dataclass(frozen=True)
class Transmission:
    infections: tuple[Flow, ...]  # flows that are new infections
    infectious: tuple[str, ...]  # compartments that drive them
    infected: tuple[str, ...]  # the infectious, and those on their way there


def find_transmission(model: "Model") -> Transmission:
    """An infection takes the uninfected towards a compartment that in turn speeds infection up."""
    drivers, first = _drivers(model), next(iter(model.compartments))
    open_to_doubt = [flow for flow in model.flows if flow.infection is None]
    spreading = [flow for flow in model.flows if flow.infection or (flow in open_to_doubt and drivers[flow])]
    while True:
        # Dropping a false candidate (vaccination prompted by cases, say) can expose another.
        susceptible = {flow.source for flow in spreading}
        onward = [
            (flow.source, flow.target)
            for flow in model.flows
            if flow not in spreading and not (flow.target == first and first in susceptible)
        ]
        downstream = _reachable((flow.target for flow in spreading), onward)
        infectious = {name for flow in spreading for name in drivers[flow]} & downstream
        infected = downstream & _reachable(infectious, [(target, source) for source, target in onward])
        kept = [f for f in spreading if f.infection or (f.target in infected and f.source not in infected)]
        if kept == spreading:
            break
        spreading = kept

    def also_infects(flow: Flow) -> bool:
        """Cases from outside, and a branch of infection whose people infect nobody and then move on."""
        if flow.source not in susceptible or flow.source in infected:
            return False
        next_stops = {other.target for other in model.flows if other.source == flow.target}
        dead_end = (
            bool(drivers[flow] & infectious and next_stops) and not {flow.target, *next_stops} & susceptible
        )
        return dead_end or flow.target in infected

    return Transmission(
        tuple(
            flow
            for flow in model.flows
            if flow in spreading or (flow in open_to_doubt and also_infects(flow))
        ),
        tuple(name for name in model.compartments if name in infectious),
        tuple(name for name in model.compartments if name in infected),
    )


def _drivers(model: "Model") -> dict[Flow, set[str]]:
    """For each flow, the compartments besides its source whose growth makes it faster."""
    names, count = list(model.compartments), len(model.compartments)
    # The last axis has a base case, then more people in each compartment in turn, then none in each.
    changes = np.hstack([np.ones((count, 1)), 1 + np.eye(count), 1 - np.eye(count)])
    sizes = np.array([1e-6, 1.0])[:, None, None]  # a saturating rate responds only to small numbers
    values: dict[str, Any] = {name: sizes * row for name, row in zip(names, changes, strict=True)}
    values |= {"t": np.array(_PROBE_DAYS)[:, None], "N": float(count)}
    values |= {name: np.array(_probes(part))[:, None] for name, part in model.parameters.items()}
    quantities = model.with_derived(values)
    drivers = {}
    for flow in model.flows:
        rates = np.broadcast_to(flow.expression.evaluate(quantities), (2, len(_PROBE_DAYS), 1 + 2 * count))
        base = rates[..., :1]
        faster = ((rates[..., 1 : 1 + count] > base * (1 + 1e-12)) & (base >= 0)).any(axis=(0, 1))
        found = {name for name, yes in zip(names, faster, strict=True) if yes}
        if flow.infection:
            found = found - {flow.source} or model.inputs(flow.expression) & set(names)
        elif (rates[..., 1 + count + names.index(flow.source)] > 0).any():
            found = set()  # it runs with nobody in its source, as births do
        drivers[flow] = found - {flow.source}
    return drivers


def _probes(parameter: Parameter) -> list[float]:
    """A value for each probe. A default of 0 or 1 may switch off a route that other values would open."""
    default, ordinary = parameter.default, min(max(0.25, parameter.low), parameter.high / 2)
    if isinstance(default, Function):
        levels = [default.at(0.0)]
    elif isinstance(default, Schedule):
        levels = [value for name, value in default.fields().items() if default.kind(name) == "level"]
    else:
        levels = [parameter.check_number(default)]
    usable = [ordinary if level in (0, parameter.high) else level for level in levels]
    return list(islice(cycle(usable), len(_PROBE_DAYS)))


def _reachable(origins: Iterable[str], links: list[tuple[str, str]]) -> set[str]:
    found = set(origins)
    while new := {target for source, target in links if source in found} - found:
        found |= new
    return found
