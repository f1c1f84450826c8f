"""A table of numbers as a grid of shades."""

from typing import TYPE_CHECKING

import numpy as np

from epilib.core import wording
from epilib.display.figure import DescribedFigure
from epilib.display.series import capitalised
from epilib.display.style import INK
from epilib.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def draw_heatmap(table: "pd.DataFrame", title: str, unit: str) -> DescribedFigure:
    """Rows run down and columns across, as in print. Darker is more, so it reads without colour."""
    values = table.select_dtypes("number").to_numpy(dtype=float)
    if values.shape != table.shape or not np.isfinite(values).any():
        raise InputError("A heatmap needs a table of numbers only. Move any labels to its index.")
    figure = DescribedFigure()
    figure.set_size_inches(7.5, 5.2)
    axes = figure.add_axes((0.13, 0.15, 0.8, 0.76))
    image = axes.imshow(values, cmap="Purples", vmin=min(0, np.nanmin(values)))
    figure.colorbar(image, ax=axes).set_label(unit, parse_math=False)
    for axis, labels, rotation in ((axes.xaxis, table.columns, 60), (axes.yaxis, table.index, 0)):
        axis.set_ticks(
            range(len(labels)), [*map(str, labels)], rotation=rotation, fontsize=9, parse_math=False
        )
        axis.set_label_text(capitalised(str(labels.name or "")), parse_math=False)
    axes.set_title(title, loc="left", fontsize=12, weight="bold", color=INK, parse_math=False)
    row, column = np.unravel_index(np.nanargmax(values), values.shape)
    figure.description = (
        f"{title}. A grid of {len(table)} rows and {len(table.columns)} columns, shaded by {unit}. "
        "The largest, "
        f"{wording.number(values[row, column])}, is in row {table.index[row]} and column "
        f"{table.columns[column]}."
    )
    return figure
