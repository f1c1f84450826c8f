"""Data laid over a run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epilib.core.run import Run
from epilib.core.runs import Runs
from epilib.display.scene import Curve
from epilib.display.series import capitalised
from epilib.display.style import INK, dots
from epilib.errors import InputError, unknown_name

Data = Mapping[str, Any]


def check_data(run: Run, data: Data | None) -> list[str]:
    """The names of the series that `data` is for."""
    if data is None:
        return []
    if not isinstance(data, Mapping):
        raise InputError('data must say which series it belongs with, as in data={"D": deaths}.')
    for name in data:
        if name not in run:
            raise unknown_name("series", name, run.names)
    return list(data)


def observed_curve(run: Run | Runs, name: str, observed: Any) -> Curve:
    """Dots within the run's days. A plain array is days 0, 1, …; a pandas series goes by its index."""
    try:
        values = np.asarray(observed, dtype=float)
    except (TypeError, ValueError):
        values = np.array(0.0)
    if values.ndim != 1:
        raise InputError(f"The data for {name!r} must be one column of numbers, such as table['deaths'].")
    index = getattr(observed, "index", None)
    kind = getattr(getattr(index, "dtype", None), "kind", None)
    if index is None or kind is None:
        days = np.arange(len(values), dtype=float)
    elif kind in "iuf":
        days = index.to_numpy(dtype=float)
    elif kind != "M":
        raise InputError(f"The data for {name!r} must be indexed by day or by date. Try pd.to_datetime.")
    elif run.start is None:
        raise InputError(f"The data for {name!r} has dates, but the run has none. Give the run a start.")
    else:
        days = (index.tz_localize(None).to_numpy() - np.datetime64(run.start)) / np.timedelta64(1, "D")
    order = np.argsort(days)
    shown = order[(days[order] >= 0) & (days[order] <= run.settings.days)]
    own_name = getattr(observed, "name", None)
    label = f"{capitalised(own_name)} (data)" if isinstance(own_name, str) else "Data"
    return Curve(label, days[shown], values[shown], dots(INK, len(shown)), "points")
