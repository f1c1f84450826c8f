"""The result of running a model many times."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from epilib.core.ensemble import Ensemble
from epilib.core.run import Run
from epilib.core.schedules import Schedule, is_array
from epilib.core.summary import key_numbers, series_needed
from epilib.core.wording import people
from epilib.errors import InputError, finite_number
from epilib.progress import progress

if TYPE_CHECKING:
    import pandas as pd

# Fills an array of (rows, runs, days + 1 + SPARE_DAYS). Rows count the compartments, then the flows' totals.
Solver = Callable[[Ensemble, list[int], np.ndarray], None]

SPARE_DAYS = 24  # after the last, for a solver to scribble on
MOST_KEPT = 20_000_000  # numbers, or 160 MB; a larger result is solved afresh for each question
_MOST_IN_BATCH = 20_000_000  # numbers
_LARGEST_BATCH = 2_000  # runs; with more, the solver's arrays fall out of the processor's cache


class Runs:
    """Many runs of a model, made by `Model.sweep` or `Model.sample`.

    `many[name]` takes the names that a single run does, and gives a row for each run and a column for
    each day from 0. A result too large to keep is solved again, in batches, whenever it is read.
    """

    def __init__(self, ensemble: Ensemble, solver: Solver, *, stochastic: bool) -> None:
        self.settings = ensemble.settings
        self.model = self.settings.model
        self.population = self.settings.population
        self.start: dt.date | None = self.settings.start
        self.stochastic = stochastic
        self._ensemble, self._solver = ensemble, solver
        self._rows = [*self.model.compartments, *(f"cumulative {flow.name}" for flow in self.model.flows)]
        self._blank = _Batch(
            ensemble.take(slice(0)), dict.fromkeys(self._rows, np.empty((0, len(self.days))))
        )
        self._kept: list[_Batch] = []
        if len(self) * len(self._rows) * len(self.days) <= MOST_KEPT:
            self._kept = list(self._batches(self._rows, keep=True))

    @property
    def days(self) -> np.ndarray:
        """The day numbers 0, 1, … that every series follows."""
        return np.arange(self.settings.days + 1)

    @property
    def names(self) -> list[str]:
        """Everything that `many[name]` accepts."""
        return self._blank.names

    @property
    def swept(self) -> dict[str, np.ndarray]:
        """The values in which the runs differ, by names such as "r0", "r0.day" and "initial.E"."""
        return {name: array.copy() for name, array in self._ensemble.arrays.items()}

    def __len__(self) -> int:
        return len(self._ensemble)

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __getitem__(self, name: str) -> np.ndarray:
        self._check(name)
        return self.series(name)[name]

    def series(self, *names: str) -> dict[str, np.ndarray]:
        """The series named, or the compartments. A result too large to keep is solved once for them all."""
        names = names or tuple(self.model.compartments)
        self._check(*names)
        found = {name: np.empty((len(self), len(self.days))) for name in names}
        for batch in self._batches(names):
            for name, array in found.items():
                array[batch.places] = batch[name]
        return found

    def quantiles(self, name: str, levels: Any = (0.025, 0.25, 0.5, 0.75, 0.975)) -> "pd.DataFrame":
        """A series' quantiles across the runs: a row for each date or day, and a column for each level."""
        import pandas as pd  # slow to import

        self._check(name)
        levels = [finite_number("A level", level) for level in (levels if is_array(levels) else [levels])]
        if not levels or not all(0 <= level <= 1 for level in levels):
            raise InputError(f"levels are {levels}. Give shares between 0 and 1, such as [0.05, 0.5, 0.95].")
        width = min(max(MOST_KEPT // len(self), 1), len(self.days))
        block, parts = np.empty((width, len(self))), []
        for first in progress(range(0, len(self.days), width), description="Quantiles"):
            block = block[: len(self.days) - first]
            for batch in self._batches([name]):
                block[:, batch.places] = batch[name][:, first : first + width].T
            block.sort()  # several times quicker than leaving np.quantile to partition it
            parts.append(np.quantile(block, levels, axis=1, overwrite_input=True).T)
        return pd.DataFrame(np.concatenate(parts), self._index, pd.Index(levels, name="quantile"))

    def summary(self) -> "pd.DataFrame":
        """A row for each run: its swept values, then those numbers of `Run.summary` that the model has."""
        import pandas as pd

        parts = []
        for batch in self._batches(series_needed(self.model)):
            numbers = {name: value for name, value in key_numbers(batch).items() if value is not None}
            parts.append(pd.DataFrame(numbers, pd.Index(batch.ensemble.numbers, name="run")))
        table = pd.concat(parts)
        if self.start is not None and "peak_day" in table:
            table.insert(2, "peak_date", self._index[table["peak_day"]])
        for place, (name, array) in enumerate(self.swept.items()):
            table.insert(place, f"swept {name}" if name in table else name, array)
        return table

    @cached_property
    def _index(self) -> "pd.Index":
        """The dates or days, as a single run's table has them: here, a table of no columns."""
        bare = _Batch(self._blank.ensemble, {})
        bare._compartments = {}
        return bare.to_frame().index

    def _check(self, *names: str) -> None:
        for name in names:
            if not isinstance(name, str):
                raise InputError(f"Ask for a series by name and then for a run, as in many['I'][{name!r}].")
            self._blank[name]

    def _batches(self, names: Iterable[str], keep: bool = False) -> Iterator["_Batch"]:
        """The runs in batches that hold the series named. Each overwrites the last, unless to `keep`."""
        if self._kept:
            yield from self._kept
            return
        needed = {
            name.replace("daily ", "cumulative ", 1) if name.startswith("daily ") else name for name in names
        }
        needed |= self.model.inputs(
            *(self.model.derived[n].expression for n in needed & {*self.model.derived})
        )
        rows = {name: row for row, name in enumerate(self._rows) if name in needed}
        # The batches must not depend on what is asked for, or the answers would not fit together.
        length = len(self.days) + SPARE_DAYS
        largest = min(max(_MOST_IN_BATCH // (len(self._rows) * length), 1), _LARGEST_BATCH)
        parts = np.array_split(self._ensemble.numbers, -(-len(self) // largest))
        memory = np.empty(0)
        for part in progress(parts, description="Batches of runs") if len(parts) > 1 else parts:
            some, size = self._ensemble.take(part), len(rows) * len(part) * length
            if keep or size > len(memory):  # fresh memory takes as long to get as to fill
                memory = np.empty(size)
            room = memory[:size].reshape(len(rows), len(part), length)
            if rows:
                self._solver(some, list(rows.values()), room)
            yield _Batch(some, dict(zip(rows, room[:, :, : len(self.days)], strict=True)))

    def __repr__(self) -> str:
        kind = "random run" if self.stochastic else "run"
        return (
            f"<{len(self):,} {kind}{'s' * (len(self) != 1)} of {self.model.name}: "
            f"{people(self.population)} people, days 0 to {self.settings.days}>"
        )


class _Batch(Run):
    """Runs already solved, read as one whose every series has a row for each."""

    def __init__(self, ensemble: Ensemble, solved: dict[str, Any]) -> None:
        self.ensemble, self.settings, self.model = ensemble, ensemble.settings, ensemble.settings.model
        self.places = slice(ensemble.numbers[0], ensemble.numbers[-1] + 1) if len(ensemble) else slice(0)
        unasked = np.array(np.nan)
        self._compartments = {name: solved.get(name, unasked) for name in self.model.compartments}
        self._totals = {
            flow.name: solved.get(f"cumulative {flow.name}", unasked) for flow in self.model.flows
        }

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self._compartments:
            return self._compartments[name]  # `Runs` makes the copy
        if name not in self.model.derived and name not in self.model.parameters:
            return super().__getitem__(name)
        # By day and then by run, so that the arrays of swept values line up with the last axis.
        days = self.days[:, None].astype(float)
        values = {name: series.T for name, series in self._compartments.items()}
        values |= {"N": np.array(self.population), "t": days}
        for key, value in self.ensemble.values.items():
            values[key] = value.at_each(days) if isinstance(value, Schedule) else value
        if name in self.model.derived:
            needed = self.model.inputs(self.model.derived[name].expression) | {name}
            for key in filter(needed.__contains__, self.model.derived):
                values[key] = self.model.derived[key].expression.evaluate(values)
        return np.broadcast_to(values[name], (len(days), len(self.ensemble))).T
