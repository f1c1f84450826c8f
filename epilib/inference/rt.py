"""The reproduction number day by day (Cori, Ferguson, Fraser and Cauchemez 2013)."""

from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from epilib.errors import InputError
from epilib.inference.counts import as_series, between, check_counts
from epilib.inference.cumulative import warn_if_cumulative
from epilib.inference.generation import (
    COVID_MEAN_DAYS,
    COVID_SD_DAYS,
    checked_weights,
    serial_interval_weights,
)

# EpiEstim's prior: a gamma distribution with mean 5 and standard deviation 5.
_PRIOR_SHAPE = 1.0
_PRIOR_RATE = 0.2


def cori_rt(
    counts: ArrayLike | pd.Series,
    serial_mean: float | None = None,
    serial_sd: float | None = None,
    *,
    serial_weights: ArrayLike | None = None,
    window: int = 7,
) -> pd.DataFrame:
    """Estimates Rt from daily new cases in a sliding window, as `estimate_R` in R's EpiEstim does.

    `counts` is a dated Series, or an array for days 0, 1, … Give the serial interval as a mean and a
    standard deviation in days (6.3 and 4.2 if you give nothing), or as `serial_weights`: the
    probabilities of 0, 1, 2, … days.

    Returns a row for the last day of each window: the posterior mean `estimate`, its 95% interval from
    `low` to `high`, and `sd`. A row is NaN where hardly anyone was infectious, since it would only echo
    the prior. Cases before the first day count as none, which makes the first rows too high in an
    epidemic already under way: pass the whole series, and slice the result.
    """
    if isinstance(window, bool) or not isinstance(window, Integral) or window < 1:
        raise InputError(f"window is {window!r}. Give a whole number of days, 1 or more, such as 7.")
    series = between(as_series(counts), None, None)
    check_counts(series, window + 1, f"Estimating Rt in a {window}-day window")
    cases = series.to_numpy()
    weights = _weights(serial_mean, serial_sd, serial_weights, days=len(cases))
    warn_if_cumulative(series)

    infectivity = np.convolve(cases, weights)[: len(cases)]
    # Windows start on the second day: nobody in the series can have infected the first day's cases.
    infected, infectious = (
        np.convolve(daily[1:], np.ones(window), "valid") for daily in (cases, infectivity)
    )
    posterior = stats.gamma(_PRIOR_SHAPE + infected, scale=1 / (_PRIOR_RATE + infectious))
    table = pd.DataFrame(
        {
            "estimate": posterior.mean(),
            "low": posterior.ppf(0.025),
            "high": posterior.ppf(0.975),
            "sd": posterior.std(),
        },
        index=series.index[window:],
    )
    # The estimate averages the prior's mean and infected / infectious, weighted by these two numbers.
    table.loc[infectious < _PRIOR_RATE] = np.nan
    return table


def _weights(mean: float | None, sd: float | None, given: ArrayLike | None, days: int) -> np.ndarray:
    if given is not None:
        if mean is not None or sd is not None:
            raise InputError("Give either serial_weights, or serial_mean and serial_sd, but not both.")
        return checked_weights(given)
    return serial_interval_weights(
        COVID_MEAN_DAYS if mean is None else mean, COVID_SD_DAYS if sd is None else sd, days
    )
