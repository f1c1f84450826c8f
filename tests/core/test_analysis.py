"""R₀, final size and fatality against their closed forms."""

import math

import pandas as pd
import pytest
from scipy.special import lambertw

import epilib as epi
from tests.declarations import SIRS, sir_with

VACCINATED = {"V": "vaccinated"}


@pytest.mark.parametrize(
    ("model", "arguments", "expected"),
    [
        (SIRS, {"beta": 0.4}, 2),
        (epi.models.seir, {"r0": 0}, 0),
        (epi.models.seird, {}, 2.75 / 14 / (0.966 / 14 + 0.034 / 19.5)),
        (epi.models.sird, {}, 0.14 / 0.0826),
        (epi.models.secird, {"carrier_infectiousness": 0}, 0.8 * 2.4),
        (epi.models.secird, {"day": 84}, 0.8 * 2.4),
        (
            epi.models.critical_care,
            {"r0": 3, "days_to_critical": 2, "beds_per_100k": 0},
            3 / 12 / (0.99 / 12 + 0.005),
        ),
        (
            epi.models.sir,
            {"r0": epi.step(4, 1.5, "2020-03-25"), "start": "2020-01-30", "day": "2020-04-01"},
            1.5,
        ),
        (epi.models.sir, {"population": 100, "initial": {"R": 40, "I": 5}}, 4 * 0.6),
        (sir_with("beta * S * I / (S + I + R)"), {}, 2.5),
        (sir_with("S * (1 - exp(-beta * I / N))"), {}, 2.5),
        (sir_with("S * (beta * abs(I) / N + 0.001)"), {}, 2.5),
        (sir_with(recovery="gamma * I + min(I, 10)"), {"population": 1e6}, 0.5 / 1.2),
        (sir_with("beta * S * I"), {"population": 10}, 25),
        (sir_with(beta=0), {"beta": 1}, 5),
        (
            sir_with(
                more=[("relapse", "R", "I", "0.1 * R"), ("cure", "R", "V", "0.1 * R")], boxes=VACCINATED
            ),
            {},
            5,
        ),
    ],
)
def test_next_generation_r0(model, arguments, expected):
    assert model.reproduction_number(**arguments) == pytest.approx(expected, rel=1e-12)


def test_r0_through_a_second_host():
    boxes = {name: name for name in ("S", "I", "R", "U", "W")}
    flows = [("bite", "S", "I", "0.3 * S * W / N"), ("feed", "U", "W", "0.8 * U * I / N")]
    flows += [("recovery", "I", "R", "0.1 * I"), ("replacement", "W", "U", "0.2 * W")]
    model = epi.Model("Vector", boxes, [epi.Flow(*flow) for flow in flows])
    expected = math.sqrt(0.3 * 0.5 / 0.2 * 0.8 * 0.5 / 0.1)
    assert model.reproduction_number(population=100, initial={"U": 50}) == pytest.approx(expected)


def test_vaccination_prompted_by_cases_is_not_taken_for_infection():
    more = [("alarm", "S", "V", "0.3 * S * I / N"), ("breakthrough", "V", "I", "0.1 * V * I / N")]
    model = sir_with(more=more, boxes=VACCINATED)
    assert [flow.name for flow in model.transmission.infections] == ["infection", "breakthrough"]
    assert model.reproduction_number() == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (sir_with("beta * S * I"), "Pass population"),
        (sir_with(gamma=0), "for ever"),
        (sir_with("beta * S"), "no flow passes"),
    ],
)
def test_a_model_without_an_r0_says_why(model, message):
    with pytest.raises(ValueError, match=message):
        model.reproduction_number()


@pytest.mark.parametrize("r0", [1.001, 1.5, 4, 18, 1000])
def test_final_size_is_lamberts_solution(r0):
    assert epi.final_size(r0) == pytest.approx(1 + lambertw(-r0 * math.exp(-r0)).real / r0, rel=1e-9)
    assert epi.herd_immunity_threshold(r0) == pytest.approx((r0 - 1) / r0)


def test_at_and_below_the_threshold_there_is_no_epidemic():
    assert [epi.final_size(0), epi.final_size(1), epi.final_size(4, immune=0.75)] == [0, 0, 0]
    assert epi.final_size(1 + 1e-9) == pytest.approx(2e-9, rel=1e-4)
    assert epi.final_size(0.5, infected=1e-9) == pytest.approx(2e-9, rel=1e-6)  # 1 + 1/2 + 1/4 + …
    assert epi.herd_immunity_threshold(0) == epi.herd_immunity_threshold(0.9) == 0


def test_age_weighted_fatality_pairs_groups_by_name():
    shares = {"a": 0.572, "b": 0.345, "c": 0.08, "d": 0.003}
    risks = pd.Series({"d": 0.219, "c": 0.116, "b": 0.019, "a": 0.004})
    assert epi.age_weighted_fatality(shares, risks) == pytest.approx(0.01878)


@pytest.mark.parametrize(
    ("shares", "risks", "message"),
    [
        ({"a": 0.5, "b": 0.4}, {"a": 0.1, "b": 0.1}, "add up to 0.9"),
        ({"0-29": 1}, {"0-30": 0.1}, "only risks has '0-30'.*Choose from: 0-29"),
        ({"a": 0.5, "b": 0.5}, {"a": 0.1}, "only shares has 'b'"),
        ({"a": 1}, {"a": 11.6}, "did you mean 0.116"),
        ([1], [0.1], "must name each group"),
        (pd.Series([0.5, 0.5], ["a", "a"]), {"a": 0.1}, "twice"),
    ],
)
def test_tables_that_do_not_fit_are_refused(shares, risks, message):
    with pytest.raises(ValueError, match=message):
        epi.age_weighted_fatality(shares, risks)
