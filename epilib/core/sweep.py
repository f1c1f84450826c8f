"""Solving many runs side by side, each with its own step size and its own error control.

SciPy's solvers would treat the runs as one system, with one step size and an averaged error, in which
an odd run either slows all the others or is lost among them. So this takes SciPy's coefficients for
Dormand and Prince's eighth-order method, and applies them to arrays with a column for each run.
A run that is stiff or goes wrong is handed to the solver of `simulate`, which also explains failures.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import Polynomial
from scipy.integrate import DOP853

from epilib.core.ensemble import Ensemble
from epilib.core.runs import Runs
from epilib.core.slope import make_rates, stoichiometry
from epilib.core.solve import _EXTINCT, _TRUSTED_FALL, _Integrator, solve
from epilib.progress import progress

if TYPE_CHECKING:
    from epilib.core.model import Model

_TOLERANCE = 1e-8  # for each step, of each number in each run
_LONGEST_STEP = 24  # days
_WATCHFUL_STEP = 1  # day; its stages are at most 0.27 days apart, closer than `simulate` looks
_PATIENCE = 100  # steps before a run is judged by its pace
_STEPS_PER_SOLVE = 30  # solving a run alone costs about this many steps of a small batch
_RUNS_PER_OVERHEAD = 400  # a step for this many runs costs twice a step for one


def _tableau() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The stages' weights and times, and their weights in the coefficients of x to x⁷ within a step."""
    stages = np.zeros((16, 16))
    stages[:12, :12], stages[12, :12], stages[13:] = DOP853.A, DOP853.B, DOP853.A_EXTRA
    whole, first, last = stages[12], np.eye(16)[0], np.eye(16)[12]
    terms = [whole, first - whole, 2 * whole - first - last, *DOP853.D]
    x, curve = Polynomial([0, 1]), np.zeros((8, 16))
    for order, term in enumerate(terms):
        curve[: order + 2] += np.outer((x ** (order // 2 + 1) * (1 - x) ** ((order + 1) // 2)).coef, term)
    return stages, np.concatenate([DOP853.C, [1], DOP853.C_EXTRA]), curve[1:]


_STAGES, _TIMES, _CURVE = _tableau()
_ERRORS = np.array([DOP853.E5, DOP853.E3])
_POWERS = np.arange(_LONGEST_STEP, dtype=float) ** np.arange(8)[:, None]


def sweep(
    model: "Model", days: Any, population: Any, initial: Any, start: Any, given: Mapping[str, Any]
) -> Runs:
    """See `Model.sweep`."""
    return Runs(Ensemble.checked(model, days, population, initial, start, given), _solve, stochastic=False)


def _solve(ensemble: Ensemble, rows: list[int]) -> np.ndarray:
    days = ensemble.settings.days
    with np.errstate(all="ignore"):
        stepper = _Stepper(ensemble, rows)
        for day in progress(range(1, days + 1, 10), description="Solving"):
            while len(stepper.live) and stepper.day.min() < day + 9:
                stepper.step()
    solved = stepper.solved[:, :, : days + 1]
    for index in progress(sorted(stepper.left_over), description="Solving the difficult runs"):
        with ensemble.blaming(index):
            solved[:, index] = np.concatenate(solve(ensemble.one(index)))[rows]
    # As in a single run, rounding must not make people negative or turn a one-way series round.
    for series, changes in zip(solved, stepper.changes[rows], strict=True):
        if series.min() < 0:
            np.maximum(series, 0.0, out=series)
        if changes.min() >= 0 or changes.max() <= 0:
            _make_monotonic(series, rising=changes.min() >= 0)
    return solved


def _make_monotonic(series: np.ndarray, rising: bool) -> None:
    earlier, later = series[:, :-1], series[:, 1:]
    wrong = (later < earlier if rising else later > earlier).any(axis=1)
    series[wrong] = (np.maximum if rising else np.minimum).accumulate(series[wrong], axis=1)


class _Stepper:
    """The runs still under way, each on its own day. `state` holds the compartments, then the totals."""

    def __init__(self, ensemble: Ensemble, rows: list[int]) -> None:
        settings, model, count = ensemble.settings, ensemble.settings.model, len(ensemble)
        self.rows, self.last_day, self.people = rows, settings.days, len(model.compartments)
        self.changes = np.concatenate([stoichiometry(model), np.eye(len(model.flows))])
        self.longest = _WATCHFUL_STEP if ensemble.unannounced else _LONGEST_STEP
        self.embers = _Integrator(settings, list(ensemble.schedules.values())).embers
        self.solved = np.empty((len(rows), count, settings.days + 1 + self.longest))
        self.left_over: list[int] = []
        self.steps = 0

        first = ensemble.first_state()
        self.state = np.concatenate([first, np.zeros((len(model.flows), count))])
        self.floor = np.maximum(np.where(first > 0, first, 1.0).min(axis=0, initial=1.0), _EXTINCT)
        self.live, self.day, self.size = np.arange(count), np.zeros(count), np.full(count, 0.5)
        self._bind(ensemble)

    def _bind(self, ensemble: Ensemble) -> None:
        self.ensemble = ensemble
        self.held: dict[str, Any] = {}  # no step crosses a break, so a jump's value holds throughout
        values = ensemble.values | {
            name: (lambda _, name=name: self.held[name]) if schedule.jumps else schedule.at_each
            for name, schedule in ensemble.schedules.items()
        }
        self.rates = make_rates(ensemble.settings.model, ensemble.settings.population, values)
        self.moved = np.empty((16, self.changes.shape[1], len(ensemble)))

    def step(self) -> None:
        """Try one step in every run, and keep it in those where it is accurate enough."""
        day, state = self.day, self.state
        # A step passes over whole days only if it starts on one, so that all runs' days line up.
        today = np.floor(day)
        on_the_day = day == today
        reach = np.where(on_the_day & (self.size >= 1), today + np.floor(self.size), today + 1)
        end = np.minimum(np.minimum(reach, day + self.size), self.ensemble.next_break(day))
        size = end - day
        self._find_stages(size)
        after = state + self.changes @ self._weighted(_STAGES[12, :12])
        error = self._error(after)
        good = error <= 1
        self._record(np.where(on_the_day & good, today, self.last_day + 1).astype(int), size, good)

        proposed = size * np.fmin(np.fmax(0.9 * error**-0.125, 0.2), 5)
        cut_short = good & (size < self.size) & (proposed > size)
        self.size = np.minimum(np.where(cut_short, np.maximum(proposed, self.size), proposed), self.longest)
        self.state, self.day = np.where(good, after, state), np.where(good, end, day)
        self.steps += 1
        self._retire(self._troubled(good))

    def _find_stages(self, size: np.ndarray) -> None:
        """Fill `moved` with the people that each flow would move in the step, at each stage's rate."""
        for name, schedule in self.ensemble.schedules.items():
            if schedule.jumps:
                self.held[name] = schedule.at_each(self.day)
        people, changes = self.state[: self.people], self.changes[: self.people]
        times = self.day + _TIMES[:, None] * size
        for stage, moved in enumerate(self.moved):
            trial = people
            if stage:
                trial = changes @ self._weighted(_STAGES[stage, :stage])
                trial += people
            for rate, row in zip(self.rates(trial, times[stage]), moved, strict=True):
                np.multiply(rate, size, row)

    def _weighted(self, weights: np.ndarray) -> np.ndarray:
        stages = self.moved[: weights.shape[-1]]
        return (weights @ stages.reshape(len(stages), -1)).reshape(*weights.shape[:-1], *stages.shape[1:])

    def _error(self, after: np.ndarray) -> np.ndarray:
        """Each run's largest error, as a share of what is allowed."""
        scale = np.maximum(abs(self.state), abs(after))
        floor = np.tile(self.floor, (len(scale), 1))
        if self.embers:  # a second wave grows from whatever is left of the first, however little
            left = scale[self.embers].sum(axis=0)
            floor[self.embers] = np.minimum(self.floor, np.maximum(left * _TRUSTED_FALL, _EXTINCT))
        scale += floor
        fifth, third = (abs(self.changes @ self._weighted(_ERRORS)) / scale).max(axis=1) / _TOLERANCE
        return fifth**2 / np.sqrt(fifth**2 + 0.01 * third**2 + 1e-300)

    def _record(self, first_days: np.ndarray, size: np.ndarray, good: np.ndarray) -> None:
        """Write each run's days from `first_days` on. Later steps overwrite those beyond this one."""
        width = int(np.ceil(size.max(where=good, initial=1)))
        if width == 1:
            self.solved[:, self.live, first_days] = self.state[self.rows]
            return
        terms = np.empty((8, len(self.rows), len(size)))
        terms[0] = self.state[self.rows]
        np.matmul(self.changes[self.rows], self._weighted(_CURVE), out=terms[1:])
        terms[1:] *= np.cumprod(np.tile(1 / np.maximum(size, 1), (7, 1, 1)), axis=0)
        values = terms.reshape(8, -1).T @ _POWERS[:, :width]
        windows = sliding_window_view(self.solved, width, axis=2, writeable=True)
        windows[:, self.live, first_days] = values.reshape(len(self.rows), len(size), width)

    def _troubled(self, good: np.ndarray) -> np.ndarray:
        """The runs that have gone wrong, or that would be finished sooner alone."""
        noise = -_TOLERANCE * self.floor
        backwards = ~(self.moved[0].min(axis=0) >= noise)
        overdrawn = self.state[: self.people].min(axis=0) < noise
        troubled = backwards | overdrawn | (good & ~np.isfinite(self.moved[13:].sum(axis=(0, 1))))
        if self.steps >= _PATIENCE:
            to_go = self.steps * (self.last_day - self.day) / self.day
            worth = _STEPS_PER_SOLVE * (4 if self.ensemble.unannounced else 1)
            troubled |= to_go * (1 / len(self.live) + 1 / _RUNS_PER_OVERHEAD) > worth
        return troubled | (self.size < 1e-13 * self.day)

    def _retire(self, troubled: np.ndarray) -> None:
        if self.embers:
            embers = self.state[self.embers]
            self.state[self.embers] = np.where(embers.sum(axis=0) > _EXTINCT, embers, 0.0)
        over = troubled | (self.day >= self.last_day)
        if over.any():
            self.left_over += self.live[troubled].tolist()
            self.solved[:, self.live[over], self.last_day] = self.state[self.rows][:, over]
            stay = np.flatnonzero(~over)
            self.state = self.state.take(stay, axis=1)
            self.live, self.day, self.size, self.floor = (
                array[stay] for array in (self.live, self.day, self.size, self.floor)
            )
            self._bind(self.ensemble.take(stay))
