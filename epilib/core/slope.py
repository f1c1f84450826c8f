"""The right-hand side that the solver calls, written out as one plain function per model.

Walking the formulas at every call would cost many times a hand-written function. The text compiled
here holds nothing of the user's but checked arithmetic, on variable names of our own.
"""

import ast
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from epilib.core.expressions import ARRAY_FUNCTIONS, SCALAR_FUNCTIONS, python_for

if TYPE_CHECKING:
    from epilib.core.model import Model

Slope = Callable[[np.ndarray, float], Any]


def make_slope(
    model: "Model", population: float, values: Mapping[str, float | Callable[[float], float]]
) -> Slope:
    """The derivative of the compartments, followed by that of each flow's running total."""
    varying = frozenset(name for name, value in values.items() if callable(value))
    return _compile(model, varying)(population, *(values[name] for name in model.parameters))


def make_rates(
    model: "Model", population: float, values: Mapping[str, Any]
) -> tuple[np.ndarray, Callable[..., None]]:
    """The flows' rates in many runs at once, as each flow's constant factor (a row) and a function.

    `fill(people, day, factors, rates)` writes a row of `rates` for each flow. A solver may fold its step
    size into the factors, and then a rate such as (1 - fatality) * gamma * I is one multiplication.
    """
    varying = frozenset(name for name, value in values.items() if callable(value))
    # As NumPy's numbers they give NaN where Python's would raise, which marks the runs at fault.
    given = (values[name] if name in varying else np.float64(values[name]) for name in model.parameters)
    factors, fill = _compile_rates(model, varying)(np.float64(population), *given)
    return np.array(np.broadcast_arrays(*map(np.atleast_1d, factors))), fill


def stoichiometry(model: "Model") -> np.ndarray:
    """What one person passing along each flow (column) does to each compartment (row)."""
    rows = [[(f.target == name) - (f.source == name) for f in model.flows] for name in model.compartments]
    return np.array(rows, dtype=float)


@lru_cache(maxsize=64)
def _compile(model: "Model", varying: frozenset[str]) -> Callable[..., Slope]:
    variables = _variables(model)
    rates = [f"rate{index}" for index in range(len(model.flows))]
    balances = [
        "".join(
            f"{'+' if flow.target == name else '-'}{rate}"
            for rate, flow in zip(rates, model.flows, strict=True)
            if name in (flow.source, flow.target)
        ).removeprefix("+")
        or "0.0"
        for name in model.compartments
    ]
    state = [variables[name] for name in model.compartments] + ["_"] * len(rates)
    body = [
        f"{rate} = {flow.expression.source(variables)}" for rate, flow in zip(rates, model.flows, strict=True)
    ]
    body.append(f"return {', '.join(balances + rates)}")
    opening = f"{', '.join(state)} = state.tolist()"
    return _define(model, varying, SCALAR_FUNCTIONS, "state, t", opening, body, "slope")


@lru_cache(maxsize=64)
def _compile_rates(model: "Model", varying: frozenset[str]) -> Callable[..., Any]:
    variables = _variables(model)
    changing = _changing(model, varying)
    constants, body = [], []
    for index, flow in enumerate(model.flows):
        constant, rest = "one", []
        for operator, factor in factors_of(flow.expression.tree):
            if _mentions(factor, changing):
                rest.append((operator, python_for(factor, variables)))
            else:
                constant += operator + python_for(factor, variables)
        constants.append(constant)
        operator, last = rest.pop() if rest else ("*", "1.0")
        others = f"factors[{index}]" + "".join(map("".join, rest))
        body.append(f"{'multiply' if operator == '*' else 'divide'}({others}, {last}, rates[{index}])")
    functions = ARRAY_FUNCTIONS | {"multiply": np.multiply, "divide": np.divide, "one": np.float64(1)}
    opening = f"{', '.join(variables[name] for name in model.compartments)} = state"
    result = f"[{', '.join(constants)}], slope"
    return _define(model, varying, functions, "state, t, factors, rates", opening, body, result)


def factors_of(node: ast.expr) -> list[tuple[str, ast.expr]]:
    """A product such as a * b / c as [("*", a), ("*", b), ("/", c)]."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
        return [*factors_of(node.left), ("*" if isinstance(node.op, ast.Mult) else "/", node.right)]
    return [("*", node)]


def has_corners(model: "Model", varying: frozenset[str]) -> bool:
    """Whether a rate can turn sharply during a run, through min, max or abs."""
    formulas = [flow.expression for flow in model.flows]
    formulas += [model.derived[name].expression for name in model.inputs(*formulas) & {*model.derived}]
    calls = (node for formula in formulas for node in ast.walk(formula.tree) if isinstance(node, ast.Call))
    changing = _changing(model, varying)
    return any(_mentions(call.func, {"min", "max", "abs"}) and _mentions(call, changing) for call in calls)


def _changing(model: "Model", varying: frozenset[str]) -> set[str]:
    """The names whose values change during a run."""
    names = {"t", *model.compartments, *varying}
    return names | {name for name, part in model.derived.items() if model.inputs(part.expression) & names}


def _mentions(tree: ast.expr, names: set[str]) -> bool:
    return any(isinstance(node, ast.Name) and node.id in names for node in ast.walk(tree))


def _variables(model: "Model") -> dict[str, str]:
    names = [*model.compartments, *model.parameters, *model.derived]
    return {"N": "N", "t": "t"} | {name: f"x{index}" for index, name in enumerate(names)}


def _define(
    model: "Model",
    varying: frozenset[str],
    functions: Mapping[str, Any],
    signature: str,
    opening: str,
    body: list[str],
    result: str,
) -> Callable[..., Any]:
    """A function of the population and the parameters, which defines `slope` and returns `result`."""
    variables = _variables(model)
    arguments = [variables[name] + "_at" * (name in varying) for name in model.parameters]
    needed = model.inputs(*(flow.expression for flow in model.flows))
    changing = _changing(model, varying)
    once: list[str] = []
    each_call = [f"{variables[name]} = {variables[name]}_at(t)" for name in sorted(varying)]
    for name, quantity in model.derived.items():
        if name in needed:
            line = f"{variables[name]} = {quantity.expression.source(variables)}"
            (each_call if name in changing else once).append(line)
    each_call += body
    if any("pow(" in line or "sqrt(" in line for line in each_call):
        # The solver's trial states dip a rounding error below zero, where roots are undefined.
        each_call = [f"{variables[n]} = max({variables[n]}, 0.0)" for n in model.compartments] + each_call
    lines = [
        f"def bind(N, {', '.join(arguments)}):",
        *(f"    {line}" for line in once),
        f"    def slope({signature}):",
        *(f"        {line}" for line in [opening, *each_call]),
        f"    return {result}",
    ]
    namespace: dict[str, Any] = {"__builtins__": {}, **functions}
    exec(compile("\n".join(lines), "<model equations>", "exec"), namespace)
    return namespace["bind"]
