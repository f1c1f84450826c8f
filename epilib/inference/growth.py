"""The reproduction number from the rate of exponential growth (Wallinga and Lipsitch 2007)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from epilib.inference.counts import Day, as_series, between, check_counts, day_name
from epilib.inference.cumulative import warn_if_cumulative
from epilib.inference.generation import COVID_MEAN_DAYS, COVID_SD_DAYS, generation_weights
from epilib.inference.trend import ExponentialTrend

_FEWEST_DAYS = 3  # any two days lie on an exponential
_FLAT_RATE = 1e-12  # below this, a rate is the solver's rounding


@dataclass(frozen=True, eq=False, repr=False)
class GrowthEstimate:
    """A reproduction number, its 95% interval, and the exponential curve that they come from."""

    estimate: float
    low: float
    high: float
    growth_rate: float
    """Per day: counts are proportional to exp(growth_rate * day)."""
    r_squared: float
    """The share of the Poisson deviance that the curve explains."""
    fitted: pd.Series
    """The curve on each day of the window."""

    @property
    def doubling_time(self) -> float:
        """In days. Negative when counts fall, and then its size is the halving time."""
        return math.log(2) / self.growth_rate if self.growth_rate else math.inf

    @property
    def begin(self) -> int | pd.Timestamp:
        """The first day used."""
        return self.fitted.index[0]

    @property
    def end(self) -> int | pd.Timestamp:
        """The last day used."""
        return self.fitted.index[-1]

    def __repr__(self) -> str:
        change = "doubling" if self.growth_rate > 0 else "halving"
        pace = f"{change} every {abs(self.doubling_time):,.1f} days" if self.growth_rate else "no change"
        return (
            f"R = {self.estimate:.3f} (95% interval {self.low:.3f} to {self.high:.3f})\n"
            f"growth rate {self.growth_rate:z.4f} a day, {pace}\n"
            f"fitted to {len(self.fitted)} days, {day_name(self.begin)} to {day_name(self.end)}, "
            f"R² = {self.r_squared:.3f}"
        )


def growth_r0(
    counts: ArrayLike | pd.Series,
    generation_mean: float = COVID_MEAN_DAYS,
    generation_sd: float = COVID_SD_DAYS,
    *,
    begin: Day | None = None,
    end: Day | None = None,
) -> GrowthEstimate:
    """Estimates the reproduction number from daily new cases, as `est.R0.EG` in R's R0 package does.

    `counts` is a dated Series, or an array for days 0, 1, … The generation time is a gamma
    distribution, with its mean and standard deviation in days.

    Every day given is used, unless `begin` and `end` (dates or day numbers, both included) narrow the
    window. Choose days on which growth is close to exponential: across a whole wave, the rise and the
    fall cancel. `end="peak"` stops on the first day with the highest count, which is R's default.

    The interval allows for Poisson noise only, so on real counts it is too narrow.
    """
    weights = generation_weights(generation_mean, generation_sd)
    series = as_series(counts)
    if isinstance(end, str) and end == "peak":
        end = between(series, begin, None).fillna(-math.inf).idxmax()
        purpose = "Estimating growth up to the peak"
    else:
        purpose = "Estimating growth"
    window = between(series, begin, end)
    check_counts(window, _FEWEST_DAYS, purpose)
    trend = ExponentialTrend(np.arange(len(window)), window.to_numpy())
    slowest, fastest = trend.rate_interval()
    # The days outside the window are evidence too.
    warn_if_cumulative(series)
    return GrowthEstimate(
        estimate=_reproduction_number(trend.rate, weights),
        low=_reproduction_number(slowest, weights),
        high=_reproduction_number(fastest, weights),
        growth_rate=trend.rate if abs(trend.rate) > _FLAT_RATE else 0.0,
        r_squared=trend.r_squared(),
        fitted=pd.Series(trend.fitted, index=window.index, name="fitted"),
    )


def _reproduction_number(rate: float, weights: np.ndarray) -> float:
    """The Euler-Lotka equation, with day k's weight spread over [k, k + 1) as the R0 package has it."""
    days = np.flatnonzero(weights)
    log_discount = special.logsumexp(np.log(weights[days]) - rate * days)
    # exprel(-r) is (1 - exp(-r)) / r, without the 0/0 at r = 0.
    return float(np.exp(-log_discount) / special.exprel(-rate))
