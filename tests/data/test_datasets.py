"""The published data sets, compared with a plain reading of their files."""

import inspect

import numpy as np
import pandas as pd
import pytest

from epilib.data import datasets
from epilib.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path):
    monkeypatch.setenv("EPILIB_OFFLINE", "1")
    monkeypatch.setenv("EPILIB_CACHE", str(tmp_path))
    monkeypatch.delenv("EPILIB_DATA", raising=False)


@pytest.fixture
def published(offline, outside_data, monkeypatch):
    monkeypatch.setenv("EPILIB_DATA", str(outside_data("published")))
    return outside_data("published")


def rows_of(path, region):
    table = pd.read_csv(path, index_col="Date", parse_dates=True)
    return table[table.iloc[:, 0] == region]


@pytest.mark.parametrize("name", sorted(set(datasets.__all__) - {"DataUnavailable"}))
def test_without_a_copy_or_a_network_the_data_is_unavailable(name):
    function = getattr(datasets, name)
    arguments = ["India"] if "name" in inspect.signature(function).parameters else []
    with pytest.raises(datasets.DataUnavailable, match="EPILIB_DATA") as caught:
        function(*arguments)
    assert not isinstance(caught.value, InputError)


@pytest.mark.parametrize("name", ["India", "Korea, South"])
def test_a_country_is_as_published(published, name):
    rows, cases = rows_of(published / "countries-aggregated.csv", name), datasets.country(name)
    assert list(cases.columns) == ["confirmed", "deaths", "recovered"]
    assert list(cases.index) == list(pd.date_range("2020-01-22", "2021-10-10"))
    assert np.array_equal(cases.fillna(0), rows[["Confirmed", "Deaths", "Recovered"]])


@pytest.mark.parametrize("name", ["India", "Kerala", "Dadra and Nagar Haveli and Daman and Diu"])
def test_a_state_is_as_published_and_the_nation_is_not_counted_twice(published, name):
    rows, cases = rows_of(published / "states.csv", name), datasets.state(name)
    assert list(cases.index) == list(rows.index)
    assert np.array_equal(cases, rows[["Confirmed", "Deceased", "Recovered"]])


@pytest.mark.parametrize(
    ("name", "since"),
    [
        ("India", "2021-08-05"),
        ("US", "2020-12-14"),
        ("United Kingdom", "2020-01-22"),
        ("Sweden", "2020-01-22"),
    ],
)
def test_unreported_recoveries_are_missing_rather_than_zero(published, name, since):
    cases = datasets.country(name)
    assert list(cases.index[cases["recovered"].isna()]) == list(pd.date_range(since, "2021-10-10"))
    assert any("NaN" in problem for problem in cases.attrs["problems"])


def test_faults_are_listed_and_not_mended(published):
    india = datasets.country("India")
    problems = " ".join(india.attrs["problems"])
    assert (india.diff().loc["2020-03-21"] < 0).any()
    assert "2020-03-21" in problems
    assert "repeats the day before" in problems
    assert "under-reported" not in problems
    assert "under-reported" in " ".join(datasets.country("Netherlands").attrs["problems"])


@pytest.mark.parametrize("read", [datasets.country, datasets.state])
def test_changing_a_result_does_not_change_the_next(published, read):
    first = read("India")
    problems = list(first.attrs["problems"])
    first.iloc[:] = -1
    first.attrs["problems"].append("mine")
    assert read("India")["confirmed"].min() >= 0
    assert read("India").attrs["problems"] == problems


def test_the_lists_hold_real_places_that_have_populations(published):
    states, countries = datasets.states(), datasets.countries()
    assert len(states) == 28 + 8
    assert not {"India", "State Unassigned", "Diamond Princess"} & set(states)
    assert "Diamond Princess" not in countries
    assert set(countries) <= set(
        pd.read_csv(published / "reference.csv").dropna(subset="Population")["Combined_Key"]
    )
    # Both publishers' figures for India are projections, which differ by a few per cent.
    assert sum(map(datasets.population, states)) == pytest.approx(datasets.population("India"), rel=0.04)


def test_populations_belong_to_the_place_that_the_counts_do(published):
    by_place = pd.read_csv(published / "reference.csv", index_col="Combined_Key")["Population"]
    by_state = pd.read_csv(published / "states_meta.csv", index_col="State UT")["Population"]
    assert datasets.population("India") == by_place["India"] != by_state["India"]
    assert datasets.population("Georgia") == by_place["Georgia"] != by_place["Georgia, US"]
    assert datasets.population("Punjab") == by_state["Punjab"] != by_place["Punjab, Pakistan"]
    assert datasets.population("taiwan") == by_place["Taiwan*"]


@pytest.mark.parametrize(
    ("read", "typed", "name"),
    [
        (datasets.country, "south korea", "Korea, South"),
        (datasets.country, "U.S.A.", "US"),
        (datasets.state, " jammu & kashmir ", "Jammu and Kashmir"),
        (datasets.state, "Orissa", "Odisha"),
    ],
)
def test_other_spellings_find_the_same_counts_and_population(published, read, typed, name):
    assert read(typed).equals(read(name))
    assert datasets.population(typed) == datasets.population(name)


@pytest.mark.parametrize(
    ("read", "name", "message"),
    [
        (datasets.country, "Inida", "Did you mean 'India'"),
        (datasets.country, "Kerala", "Unknown country"),
        (datasets.country, None, "by name"),
        (datasets.state, "Maharastra", "Did you mean 'Maharashtra'"),
        (datasets.state, "State Unassigned", "Unknown Indian state"),
        (datasets.state, "", "Unknown Indian state"),
        (datasets.population, "Gujrat", "Did you mean 'Gujarat'"),
        (datasets.population, "Diamond Princess", "no published population"),
        (datasets.contact_matrix, "office", "home, school, work, community, all"),
    ],
)
def test_an_unknown_name_is_an_input_error(published, read, name, message):
    with pytest.raises(InputError, match=message):
        read(name)


def test_contact_matrices_keep_their_orientation_and_add_up(published):
    first_row = (published / "contacts_matrix_home.csv").read_text().splitlines()[0]
    assert list(datasets.contact_matrix("home").loc["0-4"]) == [float(cell) for cell in first_row.split(",")]
    parts = [datasets.contact_matrix(setting) for setting in ("work", "school", "home", "community")]
    pd.testing.assert_frame_equal(datasets.contact_matrix(), sum(parts))


def test_age_bands_match_the_matrices_and_lose_nobody(published):
    by_year, people = pd.read_csv(published / "age_distribution.csv")["value"], datasets.age_distribution()
    assert people.index.equals(datasets.contact_matrix().index)
    assert people["5-9"] == by_year[5:10].sum()
    assert people["75+"] == by_year[75:].sum()
    assert people.sum() == by_year.sum()


def test_download_all_finds_every_file_without_copying_it(published, tmp_path):
    assert set(datasets.download_all()) == set(published.glob("*.csv"))
    assert list(tmp_path.iterdir()) == []
