"""A hands-on course on epidemic models, and the small library behind it.

import epilib as epi

run = epi.models.sir.simulate(days=50, population=1000, initial={"I": 1}, r0=4)
epi.plot(run)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epilib import models
from epilib.core.analysis import age_weighted_fatality, final_size, herd_immunity_threshold
from epilib.core.model import Model
from epilib.core.parts import Derived, Flow, Parameter
from epilib.core.schedules import logistic, piecewise, step
from epilib.core.strata import stratify
from epilib.core.wording import people
from epilib.errors import InputError, SolverError

if TYPE_CHECKING:
    from epilib.course.checks import check
    from epilib.course.dashboard.board import dashboard
    from epilib.course.lesson_contacts import lesson_contacts
    from epilib.course.lesson_data import lesson_data
    from epilib.course.results import record
    from epilib.data import datasets
    from epilib.data.cases import CaseFileWarning, read_cases
    from epilib.display.chooser import choose
    from epilib.display.comparison import compare
    from epilib.display.declaration import equations, parameter_table
    from epilib.display.diagram import diagram
    from epilib.display.explorer import explore
    from epilib.display.plot import plot
    from epilib.inference.backtesting import backtest
    from epilib.inference.cumulative import CumulativeCountsWarning
    from epilib.inference.fitting import fit
    from epilib.inference.forecasting import forecast
    from epilib.inference.growth import growth_r0
    from epilib.inference.rt import cori_rt

__version__ = "0.1.0"
__all__ = [
    "CaseFileWarning",
    "CumulativeCountsWarning",
    "Derived",
    "Flow",
    "InputError",
    "Model",
    "Parameter",
    "SolverError",
    "age_weighted_fatality",
    "backtest",
    "check",
    "choose",
    "compare",
    "cori_rt",
    "dashboard",
    "datasets",
    "diagram",
    "equations",
    "explore",
    "final_size",
    "fit",
    "forecast",
    "growth_r0",
    "herd_immunity_threshold",
    "lesson_contacts",
    "lesson_data",
    "logistic",
    "models",
    "parameter_table",
    "people",
    "piecewise",
    "plot",
    "read_cases",
    "record",
    "step",
    "stratify",
]

# These bring in matplotlib, ipywidgets or pandas, so each is imported when it is first used.
_ON_FIRST_USE = {
    "lesson_contacts": "course.lesson_contacts",
    "dashboard": "course.dashboard.board",
    "CaseFileWarning": "data.cases",
    "record": "course.results",
    "lesson_data": "course.lesson_data",
    "choose": "display.chooser",
    "fit": "inference.fitting",
    "forecast": "inference.forecasting",
    "backtest": "inference.backtesting",
    "check": "course.checks",
    "compare": "display.comparison",
    "cori_rt": "inference.rt",
    "CumulativeCountsWarning": "inference.cumulative",
    "growth_r0": "inference.growth",
    "read_cases": "data.cases",
    "diagram": "display.diagram",
    "equations": "display.declaration",
    "explore": "display.explorer",
    "parameter_table": "display.declaration",
    "plot": "display.plot",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "datasets":
            return import_module("epilib.data.datasets")
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'epilib' has no attribute {name!r}")
        return getattr(import_module(f"epilib.{_ON_FIRST_USE[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
