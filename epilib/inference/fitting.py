"""`fit`: the parameters with which a model comes closest to the data."""

import datetime as dt
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import pandas as pd

from epilib.core.calendar import as_date
from epilib.core.model import Model
from epilib.core.run import Run
from epilib.core.settings import Settings
from epilib.errors import InputError, unknown_name
from epilib.inference.fitted import Fit
from epilib.inference.losses import LOSSES
from epilib.inference.observations import first_date, observe, read_data
from epilib.inference.search import Problem
from epilib.inference.unknowns import read_free

_STARTS = 6


def fit(
    subject: Model | Run,
    data: Mapping[str, Any] | pd.DataFrame,
    /,
    free: Mapping[str, tuple[Any, Any]],
    *,
    loss: str | None = None,
    starts: int | None = None,
    seed: int = 0,
    **settings: Any,
) -> Fit:
    """Fits a model to reported series, such as {"D": deaths} or {"daily infection": new_cases}.

    A dated Series is aligned by date, and a plain array is days 0, 1, … Missing days and NaN are skipped.
    `free` gives (lowest, highest) for each unknown: a parameter, a schedule's field such as "r0.midpoint",
    first cases such as "initial.E", "population", or "start", the date of day 0, between two dates.
    `settings` are arguments of `simulate`; given a run in place of a model, they are changes to it.
    Without a `start`, day 0 is the first date in the data.

    `loss` is "squares" (the default), "poisson" or "negative binomial". The search sets out from `starts`
    points (6 by default): the values in `settings`, and others drawn with `seed`.
    """
    refuse_clashes(subject, loss=loss, starts=starts)
    loss = "squares" if loss is None else loss
    if not isinstance(loss, str) or loss not in LOSSES:
        raise unknown_name("loss", loss, LOSSES)
    starts = whole_number("starts", _STARTS if starts is None else starts, least=1)
    seed = whole_number("seed", seed, least=0)
    series = read_data(data)
    start_is_free = isinstance(free, Mapping) and "start" in free
    if start_is_free and not all(isinstance(one.index, pd.DatetimeIndex) for one in series.values()):
        raise InputError(
            'A free start needs dated data. Give them dates, or free the first cases: "initial.I".'
        )
    if isinstance(subject, Model) and isinstance(free, Mapping) and settings.get("initial") is None:
        seeded = {*subject.whole.transmission.infected, *subject.transmission.infected}
        if any(f"initial.{name}" in free for name in seeded):
            settings["initial"] = {}  # the default first case would hide beside the fitted ones
    base = base_settings(subject, settings, first_date(series))
    unknowns = read_free(free, base)
    observed = [observe(name, one, base.start, start_is_free) for name, one in series.items()]
    problem = Problem(base, observed, unknowns, LOSSES[loss])
    check_problem(problem)
    return Fit(problem, problem.idle_at_guess(problem.search(starts, seed)), settings.get("days"))


def base_settings(subject: Model | Run, given: Mapping[str, Any], first: dt.date | None) -> Settings:
    """The settings that the free parameters will change. Day 0 is `first`, unless it has a date already."""
    if not isinstance(subject, Model | Run):
        raise InputError(f"The first argument must be a model or a run, not a {type(subject).__name__}.")
    start = given.get("start") or (subject.start if isinstance(subject, Run) else None) or first
    changes = {"days": 1, **given, "start": start and as_date("start", start)}
    if isinstance(subject, Run):
        return subject.settings.changed(changes)
    if "population" not in given:
        raise InputError("The model needs a population. Add one, such as population=1_000_000.")
    return Settings.checked(subject, 1, given["population"], given.get("initial"), None, {}).changed(changes)


def check_problem(problem: Problem) -> None:
    """Refuses data that the model does not have, that the loss cannot take, or that are too few."""
    if problem.spare < 0:
        raise InputError(
            f"There are {len(problem.unknowns)} free parameters but only {len(problem.seen)} observations. "
            "Give more days, or free fewer parameters."
        )
    for series in problem.observed:
        if problem.loss.counts and (series.values < 0).any():
            raise InputError(
                f"The data for {series.name!r} are negative on {(series.values < 0).sum()} of the days, as "
                "happens when a total is corrected downwards. Leave those out with counts.mask(counts < 0), "
                'or use loss="squares".'
            )
    run = Run(problem.settings.changed({"days": 1}))
    for series in problem.observed:
        run[series.name]


def refuse_clashes(subject: Model | Run, **options: Any) -> None:
    """A keyword that is both ours and the model's could mean either, so it is never guessed at."""
    for name, value in options.items():
        if value is not None and isinstance(subject, Model) and name in subject.parameters:
            raise InputError(
                f"{name} is both an option here and a parameter of {subject.name}. Set the parameter in a "
                f"run, and pass that in place of the model: model.simulate(..., {name}=...)."
            )


def whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)
