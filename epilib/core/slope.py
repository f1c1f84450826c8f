"""The right-hand side that the solver calls, written out as one plain function per model.

Walking the formulas at every call would cost ten times a hand-written function. The text compiled
here holds nothing of the user's but checked arithmetic, on variable names of our own.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from epilib.core.expressions import ARRAY_FUNCTIONS, SCALAR_FUNCTIONS

if TYPE_CHECKING:
    from epilib.core.model import Model

Slope = Callable[[np.ndarray, float], Any]


def make_slope(
    model: "Model", population: float, values: Mapping[str, float | Callable[[float], float]]
) -> Slope:
    """The derivative of the compartments, followed by that of each flow's running total."""
    varying = frozenset(name for name, value in values.items() if callable(value))
    return _compile(model, varying)(population, *(values[name] for name in model.parameters))


def make_rates(model: "Model", population: float, values: Mapping[str, Any]) -> Callable[..., Any]:
    """The rate of each flow in many runs, from a row of people for each compartment and each run's day."""
    varying = frozenset(name for name, value in values.items() if callable(value))
    # As NumPy's numbers they give NaN where Python's would raise, which marks the runs at fault.
    given = (values[name] if name in varying else np.float64(values[name]) for name in model.parameters)
    return _compile(model, varying, many=True)(np.float64(population), *given)


def stoichiometry(model: "Model") -> np.ndarray:
    """What one person passing along each flow (column) does to each compartment (row)."""
    rows = [[(f.target == name) - (f.source == name) for f in model.flows] for name in model.compartments]
    return np.array(rows, dtype=float)


@lru_cache(maxsize=64)
def _compile(model: "Model", varying: frozenset[str], many: bool = False) -> Callable[..., Slope]:
    names = [*model.compartments, *model.parameters, *model.derived]
    variables = {"N": "N", "t": "t"} | {name: f"x{index}" for index, name in enumerate(names)}
    compartments = [variables[name] for name in model.compartments]
    rates = [f"rate{index}" for index in range(len(model.flows))]
    arguments = [variables[name] + "_at" * (name in varying) for name in model.parameters]
    needed = model.inputs(*(flow.expression for flow in model.flows))

    once: list[str] = []
    each_call = [f"{variables[name]} = {variables[name]}_at(t)" for name in sorted(varying)]
    for name, quantity in model.derived.items():
        if name in needed:
            changes = model.inputs(quantity.expression) & {"t", *model.compartments, *varying}
            line = f"{variables[name]} = {quantity.expression.source(variables)}"
            (each_call if changes else once).append(line)
    each_call += [
        f"{rate} = {flow.expression.source(variables)}" for rate, flow in zip(rates, model.flows, strict=True)
    ]
    if any("pow(" in line or "sqrt(" in line for line in each_call):
        # The solver's trial states dip a rounding error below zero, where roots are undefined.
        each_call = [f"{name} = max({name}, 0.0)" for name in compartments] + each_call

    balances = [
        "".join(
            f"{'+' if flow.target == name else '-'}{rate}"
            for rate, flow in zip(rates, model.flows, strict=True)
            if name in (flow.source, flow.target)
        ).removeprefix("+")
        or "0.0"
        for name in model.compartments
    ]
    state = compartments if many else compartments + ["_"] * len(rates)
    lines = [
        f"def bind(N, {', '.join(arguments)}):",
        *(f"    {line}" for line in once),
        "    def slope(state, t):",
        f"        {', '.join(state)} = {'state' if many else 'state.tolist()'}",
        *(f"        {line}" for line in each_call),
        f"        return {', '.join(rates if many else balances + rates)},",
        "    return slope",
    ]
    namespace: dict[str, Any] = {"__builtins__": {}, **(ARRAY_FUNCTIONS if many else SCALAR_FUNCTIONS)}
    exec(compile("\n".join(lines), "<model equations>", "exec"), namespace)
    return namespace["bind"]
