"""A forecast: a fitted model's next weeks, with the uncertainty about them."""

import copy
import datetime as dt
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from epilib.core import wording
from epilib.errors import InputError, finite_number
from epilib.inference.fitted import Fit
from epilib.inference.search import Point, Problem, slopes
from epilib.inference.uncertainty import Curvature

# The 23 quantiles of the COVID-19 Forecast Hub: the median, and the ends of eleven central bands.
LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
_COLUMNS = {"forecast": 0.5, "low 50": 0.25, "high 50": 0.75, "low 95": 0.025, "high 95": 0.975}
_FEWEST_EXPECTED = 1e-6  # keeps the logarithm finite in a week when the model has nobody


class Forecast:
    """Made by `forecast`. `origin` is the last day it knew of, and `fit` the fit behind it."""

    def __init__(
        self, problem: Problem, best: Point, ahead: np.ndarray, history: pd.DataFrame, labels: Callable
    ) -> None:
        """`ahead` holds the run's days on which the origin's week, and each later one, ends."""
        self.fit = Fit(problem, best, int(ahead[-1]))
        self.fade = self.drift = 0.0
        self._history, self._index = history, labels(ahead[1:])
        origin = labels(ahead[:1])[0]
        self.origin: dt.date | int = origin.date() if isinstance(origin, pd.Timestamp) else int(origin)
        (window,) = problem.observed
        self._fitted = pd.Series(window.expected(self.fit.run), labels(window.days))
        future = replace(window, days=ahead, values=np.zeros(len(ahead)), since=ahead - 7)

        def log_counts(position: np.ndarray) -> np.ndarray:
            counts = replace(problem, observed=[future]).expected(position)
            return np.log(np.maximum(counts, 0) + _FEWEST_EXPECTED)

        self._path = log_counts(best.position)
        effects = slopes(log_counts, best.position)[1:]
        self._from_parameters = np.sum(effects @ Curvature(problem, best).covariance * effects, axis=1)
        self._from_reporting = np.full(len(effects), np.log1p(best.scatter[0]))

    def vary(self, *, fade: float | None = None, drift: float | None = None) -> "Forecast":
        """The forecast from the same fit with another `fade` or `drift`; both 0 leave the model alone."""
        other = copy.copy(self)
        for name, value in (("fade", fade), ("drift", drift)):
            if value is not None:
                if not 0 <= finite_number(name, value) <= 1:
                    raise InputError(
                        f"{name} is {value:g}, but it is a share a week. Give 0 to 1, such as 0.1."
                    )
                setattr(other, name, float(value))
        return other

    @property
    def quantiles(self) -> pd.DataFrame:
        """A row for each week ahead, by its last day, and a column for each of 23 levels."""
        centre, variances = self._centre_and_variances()
        # A gamma-distributed mean with this variance in its logarithm, and `centre` as its median.
        size = 1 / np.sum(list(variances.values()), axis=0)[:, None] + 0.5
        scale = centre[:, None] / stats.gamma.median(size)
        counts = np.minimum(stats.nbinom.ppf(LEVELS, size, 1 / (1 + scale)), self.fit.run.population * 7)
        return pd.DataFrame(counts, self._index, pd.Index(LEVELS, name="quantile"))

    @property
    def spread(self) -> pd.DataFrame:
        """The share of each week's variance that comes from `parameters`, `reporting` and `change`."""
        centre, variances = self._centre_and_variances()
        variances["reporting"] = variances["reporting"] + np.log1p(1 / centre)  # the Poisson part
        table = pd.DataFrame(variances, pd.RangeIndex(1, len(centre) + 1, name="weeks ahead"))
        return table.div(table.sum(axis=1), axis=0)

    @property
    def table(self) -> pd.DataFrame:
        """Weekly counts by each week's last day, ready to plot.

        The columns are `reported` and `fitted`, then the median `forecast` with its bands, from `low 50` to
        `high 50` and from `low 95` to `high 95`, and, where the data go on, what was `reported later`.
        """
        quantiles = self.quantiles
        bands = pd.DataFrame({name: quantiles[level] for name, level in _COLUMNS.items()})
        parts = [
            self._history["reported"],
            self._fitted.rename("fitted"),
            bands,
            self._history["reported later"],
        ]
        return pd.concat(parts, axis=1, sort=True).dropna(how="all")

    def _centre_and_variances(self) -> tuple[np.ndarray, dict[str, Any]]:
        """The middle of each week's forecast, and the variances of its logarithm by source."""
        weeks = np.arange(1, len(self._path))
        faded = np.cumsum(np.maximum(np.diff(self._path), 0) * (1 - (1 - self.fade) ** weeks))
        # A step in the growth rate k weeks before a week moves it k times as far. And the rise may not
        # fade at all, so the model's own path is kept within two standard deviations.
        change = self.drift**2 * np.cumsum(weeks**2) + (faded / 2) ** 2
        variances = {"parameters": self._from_parameters, "reporting": self._from_reporting, "change": change}
        return np.exp(self._path[1:] - faded), variances

    def __repr__(self) -> str:
        lines = [
            f"Weekly counts forecast by {self.fit.run.model.name}, from data up to {day_words(self.origin)}"
        ]
        for end, row in self.table.loc[self._index].iterrows():
            middle, low, high = (_two_figures(row[name]) for name in ("forecast", "low 95", "high 95"))
            later = "" if np.isnan(row["reported later"]) else f"; {row['reported later']:,.0f} reported"
            lines.append(f"  week to {day_words(end)}: {middle} (95% band {low} to {high}){later}")
        return "\n".join(lines + [f"Note: {note}" for note in self.fit.notes])


def day_words(day: Any) -> str:
    return wording.date(day) if isinstance(day, dt.date) else f"day {day}"


def _two_figures(count: float) -> str:
    return wording.people(float(f"{count:.2g}"))
