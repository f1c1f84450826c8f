"""Reported series, lined up with the days of a run."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epilib.core.run import Run
from epilib.errors import InputError
from epilib.inference.counts import as_series, day_name


@dataclass(frozen=True, eq=False)
class Observed:
    """The values that were reported for one series of a run, and the day of each."""

    name: str
    days: np.ndarray
    values: np.ndarray
    since: np.ndarray | None = None  # if given, each value is the series' rise from this day

    def expected(self, run: Run, delay: int = 0) -> np.ndarray:
        """What a run says of these days, if it begins `delay` days late and stands still until then."""
        series = run[self.name]
        values = series[np.maximum(self.days - delay, 0)]
        return values if self.since is None else values - series[np.maximum(self.since - delay, 0)]


def read_data(data: Any) -> dict[str, pd.Series]:
    """Each series as floats, by date or by day. Blanks stay as NaN."""
    if not isinstance(data, Mapping | pd.DataFrame) or not len(data.keys()):
        raise InputError(
            'data must say which series of the model was observed, as in {"D": deaths} or '
            '{"daily infection": new_cases}.'
        )
    found = {}
    for name, counts in data.items():
        try:
            found[str(name)] = as_series(counts)
        except InputError as error:
            raise InputError(f"The data for {name!r} cannot be used. {error}") from None
        numbered = isinstance(counts, pd.Series) and pd.api.types.is_numeric_dtype(counts.index)
        if numbered and set(counts.index) != set(found[str(name)].index):
            raise InputError(
                f"The data for {name!r} are not numbered 0, 1, 2, … If their numbers are days, say so with "
                '.rename_axis("day"). If they are only row labels, pass .to_numpy() for days 0, 1, 2, …'
            )
    return found


def first_date(data: Mapping[str, pd.Series]) -> dt.date | None:
    """The earliest date in any series, or None if none is dated."""
    dated = [series.index[0] for series in data.values() if isinstance(series.index, pd.DatetimeIndex)]
    return min(dated).date() if dated else None


def observe(name: str, series: pd.Series, start: dt.date | None, start_is_free: bool) -> Observed:
    """The days of `series` that a run from `start` can be held to."""
    series = series.dropna()
    if np.isinf(series).any():
        where = day_name(series.index[np.isinf(series)][0])
        raise InputError(f"The data for {name!r} are infinite on {where}. Correct that day, or make it NaN.")
    dated = isinstance(series.index, pd.DatetimeIndex)
    days = np.asarray((series.index - pd.Timestamp(start)).days if dated else series.index)
    values = series.to_numpy()
    if not start_is_free and values[days < 0].any():
        raise InputError(
            f"The data for {name!r} have counts from {day_name(series.index[values != 0][0])}, before the "
            f"model's day 0{f' ({start})' if start else ''}. Start earlier, or leave those days out."
        )
    # A run has no daily count on day 0, as that would cover the 24 hours before it began.
    used = start_is_free | (days >= (1 if name.startswith("daily ") else 0))
    if not values[used].any():
        found = "all zero" if used.any() else "all missing"
        raise InputError(
            f"The data for {name!r} are {found}, so there is nothing to fit. Give days with counts."
        )
    return Observed(name, days[used], values[used])
