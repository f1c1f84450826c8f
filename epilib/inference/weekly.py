"""Reports as weekly counts. Mending looks at neighbouring days, so cut the data at an origin first."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

_FEWEST_DAYS = 4  # of a week's seven, to estimate its count from
_BACKLOG = 2  # times the second-highest count in the week before and the week after
_CHANCE = 5  # Poisson standard deviations on top of that, so that small counts are left alone


def daily_counts(reports: pd.Series, are_totals: bool) -> pd.Series:
    """New counts for every day number. The rise of a total is spread evenly over the days since the last."""
    reports = reports.reindex(pd.RangeIndex(reports.index[0], reports.index[-1] + 1))
    return reports.interpolate(limit_area="inside").diff() if are_totals else reports


def without_backlogs(daily: pd.Series) -> pd.Series:
    """NaN for a day that is negative or far above its neighbours: its count belongs to other weeks."""
    # A report after silent days, such as a weekend, is judged as covering them too.
    pace = daily.groupby(daily.ne(0)[::-1].cumsum()).transform("mean")
    around = np.sort(np.delete(sliding_window_view(np.pad(pace.fillna(0), 7), 15), 7, axis=1))
    usual = np.maximum(around[:, -2], 0)
    backlog = pace > _BACKLOG * usual + _CHANCE * np.sqrt(usual + 1)
    return daily.mask(backlog | (daily < 0))


def weekly_counts(daily: pd.Series, origin: int, fewest_days: int = 7) -> pd.Series:
    """The count of each week, by its last day, with one week ending on `origin`.

    A week with days missing is scaled up to seven, or is NaN if it has under `fewest_days`.
    """
    weeks = daily.groupby(daily.index + (origin - daily.index) % 7)
    return (weeks.sum() * 7 / weeks.count()).where(weeks.count() >= fewest_days)


def mended_weeks(daily: pd.Series, origin: int) -> pd.Series:
    """The weekly counts that a forecast is made from."""
    return weekly_counts(without_backlogs(daily), origin, _FEWEST_DAYS)
