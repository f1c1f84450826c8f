"""Scenes of a pandas table: its index along the bottom, and its columns as curves."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from epilib.display.run_scenes import View, levels
from epilib.display.scene import EPOCH, Axis, Curve, Panel, Scene
from epilib.display.series import arrange, capitalised, names_in
from epilib.display.style import styles_for
from epilib.errors import InputError, unknown_name

if TYPE_CHECKING:
    import pandas as pd


def table_scene(table: "pd.DataFrame", view: View, unit: str, points: Collection[str]) -> Scene:
    """All columns in one panel, unless `view.show` arranges them."""
    if table.empty:
        raise InputError("The table is empty, so there is nothing to plot. Check how it was filtered.")
    table = table.rename(columns=str).sort_index()
    x, axis = _horizontal(table.index)
    styles = styles_for(table.columns)
    for name in points:
        if name not in styles:
            raise unknown_name("column", name, styles)
    panels = []
    for items in arrange(list(table.columns) if view.show is None else view.show, lambda _: unit):
        names = names_in(items)
        panel = Panel(names[0] if len(names) == 1 else "", unit, log=view.log)
        for name in names:
            y = _column(table, name)
            if name in points:
                style = replace(styles[name], width=2.8 if np.isfinite(y).sum() <= 60 else 1.1)
                panel.curves.append(Curve(name, x, y, style, "points"))
            else:
                panel.curves.append(Curve(name, x, y, styles[name]))
        panel.curves += levels(items, x)
        panels.append(panel)
    return Scene(panels, axis, view.title or "")


def _column(table: "pd.DataFrame", name: str) -> np.ndarray:
    if name not in table.columns:
        raise unknown_name("column", name, table.columns)
    try:
        return table[name].to_numpy(dtype=float, na_value=np.nan).reshape(len(table))
    except (TypeError, ValueError):
        raise InputError(f"{name!r} is not one column of numbers. Choose the columns with show=[...].") from None


def _horizontal(index: "pd.Index") -> tuple[np.ndarray, Axis]:
    if index.dtype.kind == "M":
        days = (index.tz_localize(None).to_numpy() - np.datetime64(EPOCH)) / np.timedelta64(1, "D")
        return days, Axis("dates")
    if index.dtype.kind not in "iuf":
        raise InputError("The table's index must hold numbers or dates. Choose one with table.set_index(...).")
    if index.name in (None, "day"):
        return index.to_numpy(dtype=float), Axis("days")
    return index.to_numpy(dtype=float), Axis("numbers", label=capitalised(str(index.name)))
