"""Imports point one way, and what is exported is used and documented."""

import ast
import re
import subprocess
import sys

import pytest

import epilib as epi
from tests.lessons.tools import LESSONS, ROOT, Lesson

# A part may import itself and the parts of lower rank.
RANK = {
    "errors": 0,
    "files": 1,
    "progress": 1,
    "core": 2,
    "data": 2,
    "models": 3,
    "inference": 4,
    "display": 5,
    "course": 6,
}
SOURCES = [
    path.relative_to(ROOT)
    for path in (ROOT / "epilib").rglob("*.py")
    if path != ROOT / "epilib" / "__init__.py"
]


def imports_of(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_point_one_way():
    for path in SOURCES:
        own = path.parts[1].removesuffix(".py")
        for package, *inner in imports_of(path):
            if package == "epilib":
                other = (
                    inner[0] if inner and inner[0] in RANK else "course"
                )  # the top level reaches everything
                assert other == own or RANK[other] < RANK[own], f"{path} imports {other}"
            elif own in ("core", "data", "inference", "models"):
                assert package not in ("matplotlib", "ipywidgets", "IPython"), f"{path} imports {package}"


def test_solving_a_model_loads_no_plotting_widgets_or_tables():
    script = "import sys, epilib; epilib.models.sir.simulate(9, 99).summary(); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"matplotlib", "ipywidgets", "pandas", "tqdm"}


@pytest.mark.parametrize("name", epi.__all__)
def test_each_export_is_documented_and_needed(name):
    exported = getattr(epi, name)
    assert exported.__doc__
    assert re.search(rf"`(epi\.)?{name}\b", (ROOT / "docs" / "reference.md").read_text(encoding="utf-8"))
    is_exception = isinstance(exported, type) and issubclass(exported, Exception)
    assert is_exception or any(
        f"epi.{name}" in cell.source for path in LESSONS for cell in Lesson(path).notebook.cells
    )
