"""What every lesson must have, as committed."""

import ast
import re

import nbformat
import papermill
import pytest

from tests.lessons.tools import LESSONS, Lesson


@pytest.fixture(params=LESSONS, ids=lambda path: path.stem)
def lesson(request):
    return Lesson(request.param)


def test_is_saved_executed_in_order_and_without_widgets(lesson):
    nbformat.validate(lesson.notebook)
    counts = [cell.execution_count for cell in lesson.notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert lesson.notebook.metadata.kernelspec.name == "python3"
    assert "widgets" not in lesson.notebook.metadata
    assert "widget-view" not in lesson.path.read_text(encoding="utf-8")
    assert not [out for out in lesson.outputs if out.output_type == "error" or out.get("name") == "stderr"]
    assert not re.search(r"(?<![\w.])/(home|Users|root|tmp|work)/", lesson.printed)


def test_has_one_parameters_cell_of_plain_literals_that_papermill_reads(lesson):
    (cell,) = lesson.tagged("parameters")
    values = {line.targets[0].id: ast.literal_eval(line.value) for line in ast.parse(cell.source).body}
    assert list(papermill.inspect_notebook(str(lesson.path))) == list(values)
    below = [
        other.source for other in lesson.notebook.cells if other.cell_type == "code" and other is not cell
    ]
    used = {node.id for source in below for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)}
    assert set(values) <= used


def test_has_exercises_each_with_a_hint_and_a_folded_solution(lesson):
    exercises, hints, solutions = (lesson.tagged(tag) for tag in ("exercise", "hint", "solution"))
    assert 3 <= len(exercises) <= 5
    assert len(exercises) == len(hints) == len(solutions)
    assert all(cell.source.startswith("<details>") for cell in hints + solutions)
    assert all(cell.outputs[-1].data["text/plain"].startswith("Unanswered") for cell in exercises)


def test_asks_for_a_prediction_and_sums_up(lesson):
    lesson.says("**Predict.**", "## What to remember", "**Source", " out.**")


def test_every_picture_has_alternative_text(lesson):
    pictures = [output for output in lesson.outputs if "image/png" in output.get("data", {})]
    assert pictures
    assert all(len(picture.metadata["image/png"]["alt"]) > 20 for picture in pictures)


def test_links_lead_somewhere_and_on_to_the_next_lesson(lesson):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", lesson.prose)
    assert not [target for target in targets if not (lesson.path.parent / target).exists()]
    later = [path.name for path in LESSONS[LESSONS.index(lesson.path) + 1 :]]
    assert set(later if lesson.path == LESSONS[0] else later[:1]) <= set(targets)
