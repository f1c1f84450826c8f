"""What a model is made of: flows, parameters and derived quantities."""

import keyword
import math
import unicodedata
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from epilib.core.expressions import FUNCTION_NAMES, Expression
from epilib.core.schedules import Function, Schedule, Several
from epilib.errors import InputError, finite_number

Value = float | Schedule | Callable[[float], float]

_BUILT_IN = {"N": "the population", "t": "the day", "pi": "3.14159…"}
_RUN_SETTINGS = ("days", "population", "initial", "start", "day", "self", "runs", "seed", "exact")


def check_name(kind: str, name: object) -> None:
    """Refuse a name that a formula could not refer to."""
    if isinstance(name, str) and (read := unicodedata.normalize("NFKC", name)) != name:
        raise InputError(f"{name!r} cannot name a {kind}, as Python reads it as {read!r}. Use that instead.")
    if not isinstance(name, str) or not name.isidentifier():
        raise InputError(
            f"{name!r} cannot name a {kind}. Use letters, digits and underscores, beginning with a letter."
        )
    if name in _BUILT_IN:
        raise InputError(f"{name!r} cannot name a {kind}: in formulas it is {_BUILT_IN[name]}. Rename it.")
    if keyword.iskeyword(name) or name in FUNCTION_NAMES or name in _RUN_SETTINGS:
        raise InputError(f"{name!r} is reserved and cannot name a {kind}. Rename it, say to {name + '_'!r}.")


@dataclass(frozen=True)
class Flow:
    """People moving from compartment `source` to `target`, at `rate` people per day.

    The model works out which flows are new infections; `infection` overrules it for this flow.
    """

    name: str
    source: str
    target: str
    rate: str
    _: KW_ONLY
    infection: bool | None = None
    expression: Expression = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A flow needs a name, such as 'infection', not {self.name!r}.")
        if not isinstance(self.source, str) or not isinstance(self.target, str):
            raise InputError(
                f"Flow {self.name!r} must name a compartment at both ends, as the population is closed. "
                "For births that replace deaths, add flows back to the first compartment."
            )
        if self.source == self.target:
            raise InputError(f"Flow {self.name!r} leads from {self.source!r} to itself. Change one end.")
        object.__setattr__(self, "expression", Expression(self.rate, f"The rate of flow {self.name!r}"))


@dataclass(frozen=True)
class Derived:
    """A quantity computed from parameters, compartments, `N`, `t` and the derived quantities before it."""

    name: str
    formula: str
    _: KW_ONLY
    symbol: str = ""
    unit: str = ""
    meaning: str = ""
    expression: Expression = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_name("derived quantity", self.name)
        object.__setattr__(self, "expression", Expression(self.formula, f"The formula of {self.name!r}"))


@dataclass(frozen=True)
class Parameter:
    """A number that a user of the model may set.

    `limits` are the lowest and highest valid values, with None for no limit.
    `slider` is (lowest, highest) or (lowest, highest, step) for the explorer.
    """

    name: str
    default: Value
    _: KW_ONLY
    symbol: str = ""
    unit: str = ""
    meaning: str = ""
    limits: tuple[float | None, float | None] = (0, None)
    slider: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        check_name("parameter", self.name)
        if not isinstance(self.limits, tuple | list) or len(self.limits) != 2 or self.low >= self.high:
            raise InputError(
                f"The limits of {self.name} are {self.limits!r}. Give (lowest, highest), such as (0, 1)."
            )
        if self.slider is not None:
            check_slider(self.name, self.slider)
            for end in self.slider[:2]:
                self.check_number(end, "'s slider end")
        object.__setattr__(self, "default", self.check(self.default))

    @property
    def low(self) -> float:
        return self._limit(self.limits[0], -math.inf)

    @property
    def high(self) -> float:
        return self._limit(self.limits[1], math.inf)

    def _limit(self, given: float | None, unlimited: float) -> float:
        return unlimited if given in (None, unlimited) else finite_number(f"A limit of {self.name}", given)

    def check(self, value: object) -> float | Schedule:
        """`value` as a valid number or schedule for this parameter."""
        if isinstance(value, Several):
            raise value.error()
        if isinstance(value, Function):
            value = value.function
        if isinstance(value, Schedule):
            for name, level in value.fields().items():
                if value.kind(name) == "level":
                    self.check_number(level, f".{name}")
            return value
        if callable(value):
            return Function(value, self.check_number)
        return self.check_number(value)

    def check_number(self, value: object, where: str = "") -> float:
        """`value` as a number within the limits. `where` follows the name in an error."""
        name = self.name + where
        number = finite_number(name, value)
        low, high = self.low, self.high
        if low <= number <= high:
            return number
        if low >= 0 and high == 1 and 1 < number <= 100:
            raise InputError(
                f"{name} is {number:g}, but it is a share between 0 and 1, not a percentage: "
                f"did you mean {number / 100:g}?"
            )
        if math.isinf(high):
            valid = f"{low:g} or more"
        else:
            valid = f"{high:g} or less" if math.isinf(low) else f"between {low:g} and {high:g}"
        problem = "cannot be negative" if number < 0 <= low else "that is out of range"
        unit = f" ({self.unit})" if self.unit else ""
        raise InputError(f"{name} is {number:g}, but {problem}. It must be {valid}{unit}.")


def check_slider(name: str, span: Any) -> None:
    """Refuse a slider range that is not (lowest, highest) or (lowest, highest, step)."""
    if isinstance(span, tuple | list) and len(span) in (2, 3):
        low, high, *step = (finite_number(f"The slider range of {name}", number) for number in span)
        if low < high and all(0 < size <= high - low for size in step):
            return
    raise InputError(
        f"The slider range of {name} is {span!r}. Give (lowest, highest) or (lowest, highest, step)."
    )
