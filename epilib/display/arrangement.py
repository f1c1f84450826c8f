"""Placing a scene's title, legends and panels on the figure.

Margins are fixed, in inches, because a layout engine would double the cost of each redraw.
"""

import math
from collections.abc import Mapping, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend

from epilib.display.axes import dress
from epilib.display.figure import DescribedFigure
from epilib.display.scene import Scene
from epilib.display.style import INK

_WIDTH, _LEFT, _RIGHT, _BOTTOM = 9.0, 1.1, 0.4, 0.25
_TITLE, _PANEL_TITLE, _GAP = 0.36, 0.24, 0.1


def arrange_figure(
    figure: DescribedFigure, scene: Scene, all_axes: Sequence[Axes], artists: Sequence[Sequence[Artist]]
) -> None:
    """Panels go two to a row; an odd one out takes the whole first row."""
    count = len(scene.panels)
    odd = count % 2
    rows = [[0]] * odd + [[first, first + 1] for first in range(odd, count, 2)]
    rows = [[index] for index in range(count)] if scene.one_column else rows
    keys = [
        {
            curve.label: artist
            for curve, artist in zip(panel.curves, own, strict=True)
            if curve.label != panel.title
        }
        for panel, own in zip(scene.panels, artists, strict=True)
    ]
    # What every panel has, such as the scenarios, is explained once at the top.
    shared = {label: artist for label, artist in keys[0].items() if all(label in key for key in keys)}
    panel_height = 2.5 if len(rows) == 1 else 1.7
    ticks_height = 0.45 if scene.axis.start or scene.axis.kind in ("dates", "groups") else 0.3

    # Positions are (from the left, from the top) until the figure's height is known.
    texts, legends, boxes = [], [], []
    down = 0.04
    if scene.title:
        texts.append((0.1, 0.08, scene.title, {"fontsize": 12, "weight": "bold"}))
        down = _TITLE
    legend, height = _legend(figure, shared, _WIDTH - _LEFT)
    legends.append((legend, _LEFT, down))
    down += height
    for row in rows:
        slot = (_WIDTH - _RIGHT / 2) / len(row)
        width = slot - _LEFT - _RIGHT / 2
        headers = []
        for column, index in enumerate(row):
            own = {label: artist for label, artist in keys[index].items() if label not in shared}
            legend, height = _legend(figure, own, width + 0.85)
            headers.append((column * slot + _LEFT, scene.panels[index].title, legend, height))
        down += max(height + _PANEL_TITLE * bool(title) for _, title, _, height in headers) + _GAP
        for index, (left, title, legend, height) in zip(row, headers, strict=True):
            texts.append((left, down - _GAP - height - _PANEL_TITLE + 0.07, title, {"fontsize": 10.5}))
            overhang = max(0.0, figure.inches(legend)[0] - width - 0.1) if legend else 0.0
            legends.append((legend, left - overhang, down - _GAP - height))
            boxes.append((left, down + panel_height, width))
            all_axes[index].set_xlim(scene.extent())
            dress(all_axes[index], scene.panels[index], scene.axis, width, label_x=row is rows[-1])
        down += panel_height + ticks_height + _GAP * (row is not rows[-1])

    total = math.ceil((down + _BOTTOM) * 4) / 4  # quarter inches come to whole pixels
    figure.set_size_inches(_WIDTH, total)
    for left, top, words, font in texts:
        figure.text(left / _WIDTH, 1 - top / total, words, font, va="top", color=INK, parse_math=False)
    for legend, left, top in legends:
        if legend:
            legend.set_bbox_to_anchor((left / _WIDTH, 1 - top / total), figure.transFigure)
    for axes, (left, bottom, width) in zip(all_axes, boxes, strict=True):
        axes.set_position((left / _WIDTH, 1 - bottom / total, width / _WIDTH, panel_height / total))


def _legend(
    figure: DescribedFigure, entries: Mapping[str, Artist], room: float
) -> tuple[Legend | None, float]:
    """A legend in as few rows as fit in `room` inches, and its height."""
    entries = {label: artist for label, artist in entries.items() if label}
    for columns in sorted(
        {math.ceil(len(entries) / (rows + 1)) for rows in range(len(entries))}, reverse=True
    ):
        # matplotlib fills columns first, but people read along the rows.
        labels = [label for column in range(columns) for label in list(entries)[column::columns]]
        legend = figure.legend(
            [entries[label] for label in labels],
            labels,
            loc="upper left",
            ncols=columns,
            frameon=False,
            fontsize=9.5,
            handlelength=2.6,
            handletextpad=0.5,
            columnspacing=1.2,
            labelspacing=0.25,
            borderpad=0.15,
            borderaxespad=0,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        width, height = figure.inches(legend)
        if width <= room or columns == 1:
            return legend, height
        legend.remove()
    return None, 0.0
