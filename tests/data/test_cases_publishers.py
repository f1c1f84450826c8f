"""Publishers' own files, against the figures in their folder's SOURCES.md."""

import io

import pytest

from epilib.data.cases import read_cases, regions_in
from epilib.errors import InputError

pytestmark = pytest.mark.filterwarnings("error", "ignore::epilib.data.cases.CaseFileWarning")

JUNE = "2020-06-20"
JHU = "jhu_time_series_covid19_deaths_global.csv"
ITALY = "italy_dpc_andamento_nazionale.csv"
ITALIAN = {"confirmed": "totale_casi", "deaths": "deceduti"}


@pytest.mark.parametrize(
    ("name", "arguments", "date", "confirmed", "deaths"),
    [
        (JHU, {"region": "India"}, JUNE, None, 13254),
        (JHU, {"region": "China"}, JUNE, None, 4639),
        ("owid_ecdc_full_data.csv", {"region": "India"}, JUNE, 395048, 12948),
        ("covid19india_case_time_series.csv", {"year": 2020}, JUNE, 411753, 13278),
        ("kaggle_covid_19_india.csv", {"region": "Maharashtra"}, JUNE, 124331, 5893),
        ("ecdc_casedistribution.csv", {"region": "India"}, JUNE, 395048, 12948),
        ("ecdc_geographic_distribution.xlsx", {"region": "Italy"}, "2020-03-29", 92472, 10023),
        ("who_global_data_bom.csv", {"region": "India"}, JUNE, 395048, 12948),
        (ITALY, {"columns": ITALIAN}, "2020-03-31", 105792, 12428),
    ],
)
def test_truths(outside_data, name, arguments, date, confirmed, deaths):
    day = read_cases(outside_data("layouts") / name, **arguments).loc[date]
    assert (day.get("confirmed"), day["deaths"]) == (confirmed, deaths)


@pytest.mark.parametrize(
    ("name", "argument"),
    [("covid19india_case_time_series.csv", "year="), (ITALY, "columns="), (JHU, "columns=")],
)
def test_what_the_bytes_do_not_say_is_asked_for(outside_data, name, argument):
    with pytest.raises(InputError, match=argument):
        read_cases(io.BytesIO((outside_data("layouts") / name).read_bytes()))


def test_a_state_with_four_spellings(outside_data):
    path = outside_data("layouts") / "kaggle_covid_19_india.csv"
    assert [name for name in regions_in(path) if name.startswith("Tel")] == ["Telangana", "Telengana"]
    assert "'Telengana' on other dates" in read_cases(path, "Telangana").attrs["problems"][0]
    assert read_cases(path, ["Telangana", "Telengana"]).attrs["problems"] == []


def test_falling_totals_in_the_published_countries(outside_data):
    frame = read_cases(outside_data("published") / "countries-aggregated.csv", "India")
    assert "deaths falls on 2 days (2020-03-21 and 2021-01-02)" in " ".join(frame.attrs["problems"])


def test_the_national_total_is_not_added_to_its_states(outside_data):
    path = outside_data("published") / "states.csv"
    assert read_cases(path, columns={"province": "State"}).equals(read_cases(path, "India"))
