"""The key numbers of a run."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epilib.core import wording

if TYPE_CHECKING:
    from epilib.core.model import Model
    from epilib.core.run import Run


@dataclass(frozen=True, repr=False)
class Summary:
    """What a run came to by its last day. A number that the model does not have is None."""

    peak: float | None  # the most people infectious at once, on a whole day
    peak_day: int | None
    peak_date: dt.date | None
    infections: float  # the first cases and all that followed; a reinfection counts again
    attack_rate: float  # infections per head of population
    deaths: float | None
    days_over_capacity: int | None
    last_day: int
    unfinished: bool  # enough people are still infected to change these numbers

    def in_words(self) -> dict[str, str]:
        """The numbers rounded for reading, by heading."""
        words = {}
        if self.peak is not None:
            words["Peak infectious"] = wording.people(self.peak)
            words["Peak day"] = str(self.peak_day)
            if self.peak_day == self.last_day:
                words["Peak day"] += ", still rising"
            elif self.peak_date:
                words["Peak day"] += f" ({wording.date(self.peak_date, short=True)})"
            words["Infections"] = wording.people(self.infections)
            words["Attack rate"] = wording.percent(self.attack_rate)
        if self.deaths is not None:
            words["Deaths"] = wording.people(self.deaths)
        if self.days_over_capacity is not None:
            words["Days over capacity"] = str(self.days_over_capacity)
        return words

    def __repr__(self) -> str:
        words = self.in_words()
        width = max(map(len, words), default=0)
        lines = [f"{heading:<{width}}  {text}" for heading, text in words.items()]
        if self.unfinished:
            lines.append(f"The outbreak is not over on day {self.last_day}; these are the numbers so far.")
        return "\n".join(lines) or "This model has no infections or deaths to summarise."


def summarise(run: "Run") -> Summary:
    """See `Run.summary`."""
    found = {name: None if value is None else value.item() for name, value in key_numbers(run).items()}
    numbers: dict[str, Any] = found | {"peak_date": None, "last_day": run.settings.days}
    if numbers["peak_day"] is not None and run.start is not None:
        numbers["peak_date"] = run.start + dt.timedelta(numbers["peak_day"])
    return Summary(**numbers)


def series_needed(model: "Model") -> list[str]:
    """The series that `key_numbers` reads."""
    transmission = model.transmission
    infections = [f"cumulative {flow.name}" for flow in transmission.infections]
    return [
        *transmission.infected,
        *infections,
        *model.dead,
        *_leaving_the_dead(model),
        *(model.capacity or ()),
    ]


def _leaving_the_dead(model: "Model") -> list[str]:
    """Those who are buried, or replaced by births, have died all the same."""
    return [
        f"cumulative {f.name}" for f in model.flows if f.source in model.dead and f.target not in model.dead
    ]


def key_numbers(run: "Run") -> dict[str, Any]:
    """A summary's measured fields. The days are the last axis, so a batch of runs gives arrays."""
    model, transmission = run.model, run.model.transmission

    def total(names: Iterable[str], days: Any = slice(None)) -> np.ndarray:
        series = [run[name][..., days] for name in names] or [np.zeros(len(run.days))[days]]
        return sum(series[1:], series[0])

    infectious, infected = total(transmission.infectious), total(transmission.infected, [0, -2, -1])
    infections = infected[..., 0] + sum(run.cumulative(f.name)[..., -1] for f in transmission.infections)
    days_over = None
    if model.capacity:
        load, limit = model.capacity
        # Half a person keeps the endless thin tail of a finished outbreak from counting against no beds.
        days_over = (run[load] - run[limit] >= 0.5).sum(axis=-1)
    left = infected[..., -1]
    rising = left > np.maximum(infected[..., -2], 1e-6)
    return {
        "peak": infectious.max(axis=-1) if transmission.infectious else None,
        "peak_day": infectious.argmax(axis=-1) if transmission.infectious else None,
        "infections": infections,
        "attack_rate": infections / run.population,
        "deaths": total(model.dead, -1) + total(_leaving_the_dead(model), -1) if model.dead else None,
        "days_over_capacity": days_over,
        "unfinished": rising | (left > np.maximum(0.5, 0.002 * infections)),
    }
