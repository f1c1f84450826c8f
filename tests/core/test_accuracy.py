"""Runs against independent solutions."""

import json
from pathlib import Path

import numpy as np
import pytest

import epilib as epi
from tests import reference
from tests.declarations import sir_with

SCENARIOS = json.loads((Path(__file__).parents[1] / "scenarios.json").read_text())


def value_of(given):
    if not isinstance(given, dict):
        return given
    ((kind, fields),) = given.items()
    return epi.piecewise(fields) if kind == "piecewise" else getattr(epi, kind)(**fields)


def assert_close(run, expected, tolerance=1e-6):
    for name, series in expected.items():
        assert np.abs(run[name] - series).max() <= tolerance * series.max(), name


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario["name"])
def test_scenarios_match_to_one_part_in_a_million(scenario):
    parameters = {name: value_of(given) for name, given in scenario["parameters"].items()}
    model = getattr(epi.models, scenario["model"])
    run = model.simulate(scenario["days"], scenario["population"], scenario["initial"], **parameters)
    expected = scenario["expected"]
    assert run["I"].argmax() == expected["peak_day_I"]
    assert run["I"].max() == pytest.approx(expected["peak_I"], rel=1e-6)
    assert {name: run[name][-1] for name in expected["last_day"]} == pytest.approx(
        expected["last_day"], rel=1e-6
    )


@pytest.mark.parametrize("population", [100, 1e4, 1e6, 1.4e9])
@pytest.mark.parametrize("exposed", [1, 1e-6])
def test_whole_curves_are_accurate_at_every_size(population, exposed):
    run = epi.models.seird.simulate(1000, population, {"E": exposed})
    assert_close(run, reference.seird(population=population, exposed=exposed))


def test_a_flow_alone_decays_exponentially():
    run = epi.models.sir.simulate(30, 1000, {"I": 400}, r0=0, infectious_days=5)
    left = 400 * np.exp(-np.arange(31) / 5)
    assert run["I"] == pytest.approx(left, rel=1e-7)
    assert run.cumulative("recovery") == pytest.approx(400 - left, rel=1e-7)
    assert run.daily("recovery") == pytest.approx([0, *-np.diff(left)], rel=1e-6)


@pytest.mark.parametrize("day", [*range(0, 61, 3), 0.5, 17.25, 29.999999999999, 30.000000000001, 59.5])
def test_a_one_day_lockdown_is_never_stepped_over(day):
    expected = reference.sir(reference.step(2.5, 0, round(day, 6), length=1), 10, 1e6, 150)
    for schedule in (epi.step(2.5, 0, day, length=1), lambda t: 0 if day <= t < day + 1 else 2.5):
        assert_close(epi.models.sir.simulate(150, 1e6, r0=schedule, infectious_days=10), expected)


@pytest.mark.parametrize("steepness", [6, 1e3, 1e9, 1e308])
def test_a_steep_logistic_tends_to_the_step(steepness):
    run = epi.models.seird.simulate(1000, reference.INDIA, r0=epi.logistic(4, 1.5, 53.3, steepness))
    smooth = reference.logistic(4, 1.5, 53.3, steepness) if steepness < 10 else reference.step(4, 1.5, 53.3)
    assert_close(run, reference.seird(smooth))


@pytest.mark.parametrize("pause", [50, 200, 500])
def test_a_second_wave_regrows_from_the_faintest_remains(pause):
    # Cases shrink by a factor e each day, and then grow by it: after twice the pause there is one again.
    r0 = epi.step(0, 2, day=pause)
    run = epi.models.sir.simulate(2 * pause, 1e12, {"I": 1}, r0=r0, infectious_days=1)
    assert run["I"][pause] == pytest.approx(np.exp(-pause), rel=1e-6, abs=0)
    assert run["I"][-1] == pytest.approx(1, rel=1e-6)


def test_a_function_may_jump_after_the_exposed_have_all_but_vanished():
    run = epi.models.seir.simulate(1500, 1e9, r0=lambda day: 0 if 40 <= day < 640 else 4)
    assert_close(run, {"I": epi.models.seir.simulate(1500, 1e9, r0=epi.step(4, 0, 40, length=600))["I"]})


def test_a_trickle_of_cases_into_an_empty_population():
    model = sir_with(more=[("arrival", "S", "I", "k * S / N")], k=0)
    run = model.simulate(100, 1e12, {}, k=epi.step(0, 1e-12, day=50, length=1))
    assert run["I"][100] == pytest.approx(1e-12 * np.expm1(0.3) / 0.3 * np.exp(0.3 * 49), rel=1e-6, abs=0)


def test_a_stiff_model_approaches_its_limit():
    quick = epi.models.seir.simulate(400, 1e6, {"I": 1}, incubation_days=0.01)
    assert_close(quick, reference.sir(2.75, 14, 1e6, 400), tolerance=0.01)


def test_a_root_of_an_emptying_compartment_is_no_obstacle():
    flows = [epi.Flow("drain", "A", "B", "A ** 0.5")]
    run = epi.Model("Tank", {"A": "full", "B": "empty"}, flows).simulate(30, 100)
    assert run["A"] == pytest.approx(np.maximum(10 - run.days / 2, 0) ** 2, abs=1e-5)
