"""The reproduction number by the next-generation method (van den Driessche and Watmough, 2002)."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from epilib.core.calendar import Moment, day_number
from epilib.core.expressions import Expression
from epilib.core.settings import Settings
from epilib.core.solve import check_formulas
from epilib.errors import InputError

if TYPE_CHECKING:
    from epilib.core.model import Model

_TRACE = 1e-30  # of the population: puts min(I, 0) and its like on the side where there are cases
_FUNCTIONS = {
    "min": sympy.Min,
    "max": sympy.Max,
    "abs": sympy.Abs,
    "pow": sympy.Pow,
    **{name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")},
}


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
    state = dict(settings.first_state)
    state[next(iter(state))] += sum(state[name] for name in infected)
    state |= dict.fromkeys(infected, _TRACE * settings.population)
    check_formulas(settings, state, day)
    values = settings.parameters_on(day) | state
    names, jacobian = _rate_jacobian(model)
    with np.errstate(all="ignore"):
        slopes = np.array(jacobian(*(np.float64(values[name]) for name in names)), dtype=float)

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


@lru_cache(maxsize=64)
def _rate_jacobian(model: "Model") -> tuple[list[str], Callable[..., Any]]:
    """How each flow responds to each infected compartment, as a function of the names returned."""
    names = [*model.compartments, *model.parameters, "N", "t"]
    symbols = {name: sympy.Symbol(f"x{index}", real=True) for index, name in enumerate(names)}
    known = dict(symbols)

    def symbolic(expression: Expression) -> Any:
        return sympy.S(expression.bound_to(_FUNCTIONS)(*(known[name] for name in expression.names)))

    for name, quantity in model.derived.items():
        known[name] = symbolic(quantity.expression)
    rates = sympy.Matrix([symbolic(flow.expression) for flow in model.flows])
    jacobian = rates.jacobian([symbols[name] for name in model.transmission.infected])
    return names, sympy.lambdify(list(symbols.values()), jacobian, modules="numpy", cse=True)
