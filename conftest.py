"""Options and fixtures for the tests and for nbval's runs of the lessons."""

import os
from pathlib import Path

import pytest

# The tests, and the kernels they start, use published data only if a copy is already at hand.
os.environ["EPILIB_OFFLINE"] = "1"


def pytest_addoption(parser):
    parser.addoption("--install", action="store_true", help="also run the tests that build an environment")
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--install"):
        slow = [item for item in items if item.get_closest_marker("install")]
        items[:] = [item for item in items if item not in slow]
        config.hook.pytest_deselected(items=slow)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"Skipped under --no-skips: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def outside_data():
    """Finds a folder of other people's data, which this repository does not carry, or skips."""

    def find(folder):
        root = os.environ.get("EPILIB_TEST_DATA")
        if not root or not (Path(root) / folder).is_dir():
            pytest.skip(f"needs third-party data: set EPILIB_TEST_DATA to a folder that holds {folder}/")
        return Path(root) / folder

    return find
