"""Tools for the lessons that load data."""

import pandas as pd


def run_in_process(lesson, **parameters):
    """The lesson's variables after Run All."""
    namespace = {"display": lambda *_: None}
    for cell in lesson.notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, namespace)
        if cell in lesson.tagged("parameters"):
            namespace |= parameters
    return namespace


def noted(lesson, key):
    """The lesson's "results" or "data_source"."""
    notes = (output.get("metadata", {}).get("epilib", {}) for output in lesson.outputs)
    (found,) = (note[key] for note in notes if key in note)
    return found


def figures(lesson):
    """The alternative text of each figure, which begins with its title."""
    return [out.metadata["image/png"]["alt"] for out in lesson.outputs if "image/png" in out.get("data", {})]


def raw_counts(folder, file, region):
    """A region's rows of a published file, read with nothing of epilib's."""
    table = pd.read_csv(folder / file, index_col="Date", parse_dates=True)
    return table[table.iloc[:, 0] == region].iloc[:, 1:]
