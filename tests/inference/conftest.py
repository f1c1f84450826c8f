import pandas as pd
import pytest


@pytest.fixture(scope="session")
def reference(outside_data):
    """Reads a reference series, indexed by its first column."""
    folder = outside_data("reference")
    return lambda name: pd.read_csv(folder / f"{name}.csv", index_col=0)


@pytest.fixture(scope="session")
def indian_totals(reference):
    """Cumulative cases in the six regions of Behl and Mishra's study."""
    totals = reference("india_states_mohfw_2020").pivot(columns="state", values="confirmed")
    return totals.assign(India=reference("india_ecdc_2020")["confirmed"])
