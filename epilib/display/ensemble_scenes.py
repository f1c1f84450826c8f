"""Scenes of many runs: bands of quantiles, or the paths themselves."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epilib.core.run import Run
from epilib.core.runs import Runs
from epilib.display.run_scenes import View, empty_panel, levels, shown_by_default
from epilib.display.scene import Curve, Scene
from epilib.display.series import arrange, names_in, styles_in_panel
from epilib.display.style import DASHES, INK, Style
from epilib.errors import InputError, finite_number

_BANDS = {"Middle 95% of runs": (0.025, 0.975, 0.15), "Middle 50%": (0.25, 0.75, 0.3)}


def ensemble_scene(many: Runs, view: View, others: Mapping[str, Run], paths: int) -> Scene:
    """A panel for each series: the first `paths` runs if any are asked for, and else median and bands."""
    if view.stacked:
        raise InputError("Many runs cannot be stacked on one another. Leave out stacked.")
    if finite_number("paths", paths) < 0 or paths != int(paths):
        raise InputError(f"paths is {paths}, but it is how many runs to draw. Try paths=50.")
    days, panels = many.days, []
    for items in arrange(view.show or list(view.data or ()) or shown_by_default(many.model), group=str):
        name, *rest = names_in(items)
        if rest:
            raise InputError(f"With many runs, {name} needs a panel to itself. Give show a plain list.")
        values = many[name][: int(paths)] if paths else many.quantiles(name)
        style, panel = styles_in_panel(many.model, [name])[name], empty_panel(many.model, [name], view)
        if isinstance(values, np.ndarray):
            thin = Style(style.colour, width=0.8, opacity=0.6)
            # One line with gaps in it draws far more quickly than many lines.
            x, y = (
                np.pad(rows, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
                for rows in (values * 0.0 + days, values * 1.0)
            )
            panel.curves.append(Curve(f"{len(values):,} runs", x, y, thin, "paths"))
        else:
            for label, (low, high, opacity) in _BANDS.items():
                shade = Style(style.colour, opacity=opacity)
                panel.curves.append(
                    Curve(label, days, values[high].to_numpy(), shade, "band", values[low].to_numpy())
                )
            panel.curves.append(Curve("Median", days, values[0.5].to_numpy(), replace(style, dash=())))
        for index, (label, other) in enumerate(others.items()):
            panel.curves.append(
                Curve(label, other.days, other[name], Style(INK, DASHES[(index + 1) % len(DASHES)]))
            )
        panel.curves += levels(items, days) + view.observed(many, [name])
        panels.append(panel)
    return Scene(
        panels, view.axis([many, *others.values()]), many.model.name if view.title is None else view.title
    )
