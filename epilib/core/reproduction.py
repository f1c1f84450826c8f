"""The reproduction number by the next-generation method (van den Driessche and Watmough, 2002)."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from epilib.core.calendar import Moment, day_number
from epilib.core.settings import Settings
from epilib.core.solve import check_formulas
from epilib.errors import InputError

if TYPE_CHECKING:
    from epilib.core.model import Model

_TRACE = 1e-30  # of the population: puts min(I, 0) and its like on the side where there are cases


def reproduction_number(
    model: "Model",
    population: float | None,
    initial: Mapping[str, float] | None,
    start: object,
    day: Moment,
    parameters: Mapping[str, Any],
) -> float:
    """See `Model.reproduction_number`."""
    if not model.transmission.infected:
        raise InputError(
            f"{model.name} has no R₀, because no flow passes infection on. One must speed up with the "
            "number infected, like beta * S * I / N; mark it with infection=True if it is not recognised."
        )
    if population is None and initial:
        raise InputError("initial needs a population to be a part of. Pass population as well.")
    results = []
    for size in (1e3, 1e6) if population is None else (population,):
        settings = Settings.checked(model, 1, size, initial or {}, start, parameters)
        results.append(_spectral_radius(settings, day_number("day", day, settings.start)))
    if not math.isclose(results[0], results[-1], rel_tol=1e-9):
        raise InputError(f"The R₀ of {model.name} depends on how many people there are. Pass population.")
    return results[-1]


def _spectral_radius(settings: Settings, day: float) -> float:
    model = settings.model
    infected = model.transmission.infected
    uninfected = {*model.compartments} - {*infected, *model.parts(next(iter(model.whole.compartments)))}
    state = model.place(
        settings.population,
        {name: settings.first_state[name] for name in model.compartments if name in uninfected},
    )
    radius = _radius_at(settings, state, day)
    empty = sorted({flow.source for flow in model.transmission.infections if not state[flow.source]})
    first = model.parts(next(iter(model.whole.compartments)))
    emptied_on_purpose = settings.initial and not any(state[name] for name in first)
    if radius > 1e-9 or not empty or emptied_on_purpose:
        return radius
    if _radius_at(settings, state | dict.fromkeys(empty, settings.population), day) > 1e-9:
        raise InputError(
            f"Nobody is in {' or '.join(empty)}, so {model.name} cannot spread. Everyone starts in the "
            "first compartment: list the susceptible first, or pass population and initial."
        )
    return radius


def _radius_at(settings: Settings, state: dict[str, float], day: float) -> float:
    model, infected = settings.model, settings.model.transmission.infected
    state = state | dict.fromkeys(infected, _TRACE * settings.population)
    check_formulas(settings, state, day)
    slopes, nearer_zero = _rate_slopes(model, settings.parameters_on(day) | state)
    for flow, slope, other in zip(model.flows, slopes, nearer_zero, strict=True):
        if np.isfinite(slope).all() and not np.allclose(slope, other, rtol=1e-6, atol=1e-12):
            raise flow.expression.error(
                "is not proportional to the number infected when that is small, so there is no R₀."
            )

    new_cases, transfers = np.zeros((2, len(infected), len(infected)))
    for flow, slope in zip(model.flows, slopes, strict=True):
        if flow.target in infected:
            if flow in model.transmission.infections:
                new_cases[infected.index(flow.target)] += slope
            else:
                transfers[infected.index(flow.target)] -= slope
        if flow.source in infected:
            transfers[infected.index(flow.source)] += slope
    if not np.isfinite(slopes).all() or np.linalg.matrix_rank(transfers) < len(infected):
        raise InputError(
            f"{model.name} has no finite R₀ with these values: some of the infected "
            f"({', '.join(infected)}) stay so for ever. Give each a way out at a rate above zero."
        )
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(transfers, new_cases))).max())


def _rate_slopes(model: "Model", values: dict[str, float]) -> np.ndarray:
    """How each flow (row) responds to each infected compartment (column): here, and nearer to zero.

    By the complex-step method: f'(x) = Im f(x + ih) / h subtracts nothing, so it is exact to rounding.
    """
    infected = model.transmission.infected
    traces = values[infected[0]] * np.array([[1], [1e-10]])
    nudges = 1e-20 * traces
    nudged = {
        name: traces + 1j * nudges * row for name, row in zip(infected, np.eye(len(infected)), strict=True)
    }
    quantities = model.with_derived(values | nudged)
    rates = [
        np.broadcast_to(flow.expression.evaluate(quantities), (2, len(infected))) for flow in model.flows
    ]
    return (np.imag(rates) / nudges).swapaxes(0, 1)
