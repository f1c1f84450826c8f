"""Reading a run, and schedules by day and by date."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest

import epilib as epi
from tests import reference
from tests.declarations import SIRS


@pytest.fixture(scope="module")
def india():
    return epi.models.seird.simulate(1000, reference.INDIA, {"E": 1}, start="2020-01-30")


def test_summary(india):
    expected, summary = reference.seird(), india.summary()
    assert (summary.peak_day, summary.peak_date) == (319, dt.date(2020, 12, 14))
    assert summary.peak == pytest.approx(expected["I"].max())
    assert summary.deaths == pytest.approx(expected["D"][-1])
    assert summary.attack_rate == pytest.approx(1 - expected["S"][-1] / reference.INDIA)
    assert not summary.unfinished


def test_a_summary_says_when_the_run_stopped_too_soon(india):
    words = repr(india.vary(days=100).summary())
    assert "100, still rising" in words
    assert "not over on day 100" in words


def test_days_over_capacity():
    expected = reference.critical_care()
    summary = epi.models.critical_care.simulate(500, 1_379_956_000).summary()
    assert summary.days_over_capacity == np.count_nonzero(expected["C"] > expected["B"])


def test_by_day_and_by_date(india):
    table = india.to_frame()
    assert list(table) == list("SEIRD")
    assert (
        india.on("2020-03-25")
        == india.on(55)
        == india.on(pd.Timestamp(2020, 3, 25))
        == table.loc["2020-03-25"].to_dict()
    )
    assert india.vary(start=None).to_frame("daily death").index.name == "day"
    with pytest.raises(ValueError, match="no day -1"):
        india.on("2020-01-29")


def test_changing_a_series_does_not_change_the_run(india):
    india["I"][:] = 0
    india.cumulative("death")[:] = 0
    assert min(india["I"].max(), india["cumulative death"].max()) > 1e6


@pytest.mark.parametrize(
    ("name", "message"),
    [("death", "'daily death'"), ("effective_R", "Did you mean 'effective_r'"), (3, "run.on")],
)
def test_an_unknown_series(india, name, message):
    with pytest.raises(ValueError, match=message):
        india[name]


def test_the_default_first_case_is_newly_infected():
    assert epi.models.seir.simulate(1, 100).on(0) == {"S": 99, "E": 1, "I": 0, "R": 0}
    assert SIRS.simulate(1, 100, {}).on(1) == {"S": 100, "I": 0, "R": 0}


def test_waning_immunity_settles_at_its_endemic_level():
    last = SIRS.simulate(5000, 10_000, {"I": 1}, beta=0.4).on(5000)
    assert last["S"] == pytest.approx(10_000 / 2)
    assert last["R"] / last["I"] == pytest.approx(0.2 * 90)


def test_a_run_survives_pickling(india):
    assert pickle.loads(pickle.dumps(india)).vary(r0=2)["I"] == pytest.approx(india.vary(r0=2)["I"])


def test_schedule_values():
    assert list(epi.step(4, 1, 10, length=5, then=2)([9.9, 10, 14.9, 15])) == [4, 1, 1, 2]
    assert list(epi.piecewise({53: 0.9, 0: 4, 120: 1.6})([0, 52.9, 53, 500])) == [4, 4, 0.9, 1.6]
    days = np.arange(100)
    assert epi.logistic(4, 1.5, 53, 0.5)(days) == pytest.approx(1.5 + 2.5 / (1 + np.exp(0.5 * (days - 53))))
    assert list(epi.logistic(4, 1.5, 53, 1e308)([-1e9, 53, 1e9])) == [4, 2.75, 1.5]


@pytest.mark.parametrize(
    ("dated", "counted"),
    [
        (epi.step(4, 1, dt.date(2020, 3, 25)), epi.step(4, 1, 55)),
        (epi.logistic(4, 1, np.datetime64("2020-03-25"), 0.5), epi.logistic(4, 1, 55, 0.5)),
        (epi.piecewise({"2020-03-25": 1, 100: 2, "2020-01-01": 4}), epi.piecewise({0: 4, 55: 1, 100: 2})),
    ],
)
def test_dates_count_from_the_start(india, dated, counted):
    assert np.array_equal(india.vary(r0=dated)["I"], india.vary(r0=counted)["I"])


def test_any_parameter_may_be_scheduled_and_any_field_changed():
    run = epi.models.sir.simulate(20, 1000, {"I": 100}, r0=0, infectious_days=epi.step(10, 2, day=5))
    assert run.vary(**{"infectious_days.day": 7.5})["I"][10] == pytest.approx(
        100 * np.exp(-7.5 / 10 - 2.5 / 2)
    )
    assert list(run["gamma"][4:6]) == [0.1, 0.5]


@pytest.mark.parametrize(
    ("count", "words"),
    [
        (2.6e8, "260 million"),
        (999_999, "1 million"),
        (1_387_297_452, "1.39 billion"),
        (65_076.7, "65,100"),
        (403.3, "403"),
        (0.524, "0.52"),
        (-1e-9, "0"),
    ],
)
def test_numbers_are_said_as_people_say_them(count, words):
    assert epi.people(count) == words
