"""A model, declared once. Solving, equations, diagrams and sliders all read this declaration."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from epilib.core.calendar import Moment
from epilib.core.expressions import Expression
from epilib.core.parts import Derived, Flow, Parameter, Value, check_name
from epilib.core.reproduction import reproduction_number
from epilib.core.run import Run
from epilib.core.settings import Settings
from epilib.core.transmission import Transmission, find_transmission
from epilib.errors import InputError, unknown_name

if TYPE_CHECKING:
    from epilib.core.runs import Runs

_MEANS_DEAD = re.compile(
    r"^(?!.*\b(or|risk|recovered|removed)\b).*\b(dead|deaths?|deceased|died)\b", re.IGNORECASE
)


class Model:
    """A closed population divided into compartments, with flows between them.

    `compartments` maps each name to a few words on who is in it. People start in the first.
    Formulas may use compartments, parameters, derived quantities, the population `N` and the day `t`.
    `dead` names the compartments that count as deaths; by default, those described as dead or deceased.
    `capacity` is (compartment, quantity): a load and the limit it may exceed, such as ("C", "beds").
    """

    def __init__(
        self,
        name: str,
        compartments: Mapping[str, str],
        flows: Iterable[Flow],
        parameters: Iterable[Parameter] = (),
        derived: Iterable[Derived] = (),
        *,
        dead: str | Sequence[str] | None = None,
        capacity: tuple[str, str] | None = None,
    ) -> None:
        if not isinstance(compartments, Mapping) or len(compartments) < 2:
            raise InputError(
                "compartments must describe two or more by name, such as "
                f'{{"S": "susceptible", "I": "infectious"}}, not {compartments!r}.'
            )
        for compartment in compartments:
            check_name("compartment", compartment)
        declared_parameters = _all_of_type("parameters", parameters, Parameter)
        declared_derived = _all_of_type("derived", derived, Derived)
        self.name = str(name)
        self.compartments = {compartment: str(words) for compartment, words in compartments.items()}
        self.flows: tuple[Flow, ...] = _all_of_type("flows", flows, Flow)
        self.parameters: dict[str, Parameter] = {part.name: part for part in declared_parameters}
        self.derived: dict[str, Derived] = {part.name: part for part in declared_derived}
        if dead is None:
            dead = [name for name, words in self.compartments.items() if _MEANS_DEAD.search(words)]
        self.dead = tuple(dict.fromkeys(map(str, dead if isinstance(dead, list | tuple) else [dead])))
        self.capacity = capacity
        self.groups: dict[str, float] = {}  # their shares of the population, once `stratify` has made some

        _refuse_repeats([*compartments, *(part.name for part in declared_parameters + declared_derived)])
        _refuse_repeats([flow.name for flow in self.flows])
        self._check_references()

    def simulate(
        self,
        days: int,
        population: float,
        initial: Mapping[str, float] | None = None,
        start: str | dt.date | None = None,
        **parameters: Value,
    ) -> Run:
        """Solve the model from day 0 to day `days`.

        Whoever is not in `initial` starts in the first compartment; without it there is one first case.
        `start` is the date of day 0. A parameter may be a number, a schedule or a function of the day.
        """
        return Run(Settings.checked(self, days, population, initial, start, parameters))

    def sweep(
        self,
        days: int,
        population: float,
        initial: Mapping[str, Any] | None = None,
        start: str | dt.date | None = None,
        **parameters: Any,
    ) -> "Runs":
        """Like `simulate`, with a run for each position in the arrays given, which are of one length.

        An array may stand for a parameter, a count in `initial` or a field of a schedule, as in
        `r0=epi.step(4, 1.5, day=array)` or `**{"r0.day": array}`.
        """
        from epilib.core.sweep import sweep  # brings in tqdm

        return sweep(self, days, population, initial, start, parameters)

    def sample(
        self,
        days: int,
        population: float,
        initial: Mapping[str, float] | None = None,
        start: str | dt.date | None = None,
        *,
        runs: int = 100,
        seed: int | None = None,
        exact: bool | None = None,
        **parameters: Value,
    ) -> "Runs":
        """Like `simulate`, with whole people who move at random. The same `seed` gives the same runs.

        Up to 10,000 people every event is drawn, which is exact; with more, people move in small leaps
        once 100 are infected, which is a close approximation. `exact` overrules that choice.
        """
        from epilib.core.chance import sample

        return sample(self, (days, population, initial, start), parameters, runs, seed, exact)

    def reproduction_number(
        self,
        *,
        population: float | None = None,
        initial: Mapping[str, float] | None = None,
        start: str | dt.date | None = None,
        day: Moment = 0,
        **parameters: Value,
    ) -> float:
        """R₀ by the next-generation method, with schedules read on `day`.

        Everyone is in the first compartment, except for the uninfected that `initial` puts elsewhere.
        """
        return reproduction_number(self, population, initial, start, day, parameters)

    @cached_property
    def whole(self) -> "Model":
        """The model before it was divided into groups, or this one if it never was."""
        return self

    def parts(self, name: str) -> list[str]:
        """The series that a total over groups is the sum of; for any other, just itself."""
        return [name]

    def place(self, population: float, initial: Mapping[str, Any]) -> dict[str, Any]:
        """The people in each compartment on day 0. Counts may be arrays, with a value for each run."""
        rest = np.maximum(population - sum(initial.values()), 0.0)
        return dict.fromkeys(self.compartments, 0.0) | {next(iter(self.compartments)): rest} | dict(initial)

    @cached_property
    def transmission(self) -> Transmission:
        """The flows that are new infections, and the compartments that are infected and infectious."""
        return find_transmission(self)

    def with_derived(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Compartments, parameters, `N` and `t`, completed by the derived quantities."""
        complete = dict(values)
        for name, quantity in self.derived.items():
            complete[name] = quantity.expression.evaluate(complete)
        return complete

    def inputs(self, *expressions: Expression) -> set[str]:
        """Every name that the formulas use, directly or through derived quantities."""
        names = {name for expression in expressions for name in expression.names}
        for name in reversed(self.derived):
            if name in names:
                names.update(self.derived[name].expression.names)
        return names

    def _check_references(self) -> None:
        if not self.flows:
            raise InputError(f"Model {self.name!r} has no flows, so nothing can happen. Add an epi.Flow.")
        for flow in self.flows:
            for end in (flow.source, flow.target):
                if end not in self.compartments:
                    hint = unknown_name("compartment", end, self.compartments)
                    raise InputError(f"Flow {flow.name!r} cannot be connected. {hint}")
        known = [*self.compartments, *self.parameters, "N", "t"]
        for name, quantity in self.derived.items():
            self._check_names(quantity.expression, known)
            known.append(name)
        for flow in self.flows:
            self._check_names(flow.expression, known)
        if self.capacity is not None:
            if not isinstance(self.capacity, tuple | list) or [*map(type, self.capacity)] != [str, str]:
                raise InputError(f"capacity must be a pair such as ('C', 'beds'), not {self.capacity!r}.")
            if self.capacity[1] not in (limits := [*self.parameters, *self.derived]):
                raise unknown_name("capacity", self.capacity[1], limits)
        for name in (*self.dead, *(self.capacity or ())[:1]):
            if name not in self.compartments:
                raise unknown_name("compartment", name, self.compartments)

    def _check_names(self, expression: Expression, known: list[str]) -> None:
        for name in expression.names:
            if name in known:
                continue
            if name in self.derived:
                raise expression.error(f"uses {name!r} before it is defined. Move {name!r} up the list.")
            for part in (self.parameters | self.derived).values():
                if part.symbol == name:
                    raise expression.error(
                        f"uses the symbol {name!r}. Formulas use names: write {part.name}."
                    )
            raise expression.error(
                f"uses an undefined name. {unknown_name('name', name, known)} "
                f"If it is new, declare it: epi.Parameter({name!r}, ...)."
            )

    def __repr__(self) -> str:
        return (
            f"<Model {self.name}: compartments {', '.join(self.compartments)}; "
            f"parameters {', '.join(self.parameters) or 'none'}>"
        )


def _all_of_type(argument: str, items: Any, kind: type) -> tuple[Any, ...]:
    if isinstance(items, Mapping):  # another model's `parameters` or `derived`
        items = items.values()
    found = tuple(items) if isinstance(items, Iterable) else (items,)
    for item in found:
        if not isinstance(item, kind):
            raise InputError(f"{argument} must be a list of epi.{kind.__name__}(...), but it holds {item!r}.")
    return found


def _refuse_repeats(names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"The name {name!r} is declared {count} times. Give each its own name.")
