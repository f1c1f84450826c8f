"""Free parameters. The search sees each as a position from 0, its lower bound, to 1, its upper."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from epilib.core.calendar import as_moment, day_number
from epilib.core.schedules import Schedule
from epilib.core.settings import Settings
from epilib.errors import InputError, finite_number

_WIDE = 10  # bounds this many times apart are searched by ratio, not by difference


@dataclass(frozen=True)
class Unknown:
    name: str
    low: float
    high: float
    guess: float
    is_day: bool = False
    dated: bool = False  # bounded by dates, so it stays put when the outbreak's start moves

    @property
    def _by_ratio(self) -> bool:
        return not self.is_day and 0 < self.low <= self.high / _WIDE

    def value(self, position: float) -> float:
        if self._by_ratio:
            value = self.low * (self.high / self.low) ** position
        else:
            value = self.low + (self.high - self.low) * position
        return float(min(max(value, self.low), self.high))

    def position(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self._by_ratio:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def read_free(free: Any, settings: Settings) -> list[Unknown]:
    """The free parameters, with their values in `settings` as the first guess."""
    if not isinstance(free, Mapping) or not free:
        raise InputError(f'free must give the bounds of what to fit, such as {{"r0": (1, 6)}}, not {free!r}.')
    return [_unknown(str(name), bounds, settings) for name, bounds in free.items()]


def _unknown(name: str, bounds: Any, settings: Settings) -> Unknown:
    if name in ("days", "initial"):
        raise InputError(
            f'{name} cannot be fitted. Free a parameter, "start", or first cases as "initial.I".'
        )
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise InputError(f"The bounds of {name} are {bounds!r}. Give (lowest, highest), such as (1, 6).")
    owner, _, field = name.partition(".")
    current: Any = settings.values.get(owner)
    if isinstance(current, Schedule) and not field:
        fields = " or ".join(f'"{name}.{field}"' for field in current.fields())
        raise InputError(
            f"{name} changes with the day, so it has no one value to fit. "
            f"{f'Free {fields}, or give' if fields else 'Give'} it a number to start from, as in {name}=1."
        )
    is_day = name == "start" or (isinstance(current, Schedule) and current.kind(field) == "day")
    label = f"A bound of {name}"
    ends = [as_moment(label, end) if is_day else finite_number(label, end) for end in bounds]
    dated = [isinstance(end, dt.date) for end in ends]
    if any(dated) != all(dated):
        raise InputError(f"The bounds of {name} mix a date with a day number. Give two of the same kind.")
    low, high = (day_number(label, end, settings.start) for end in ends)
    if low >= high:
        cure = "Swap them" if low > high else "Move them apart, or take it out of free"
        raise InputError(f"The bounds of {name} are {bounds!r}, but the lowest must come first. {cure}.")
    # This refuses an unknown name, and a bound outside the parameter's limits.
    for end in ends:
        settings.changed({name: end})
    if owner == "initial":
        current = settings.initial.get(field, low)
    elif field:
        current = current.fields()[field]
    elif current is None:
        current = settings.population if name == "population" else 0.0
    return Unknown(name, low, high, current, is_day, all(dated))
