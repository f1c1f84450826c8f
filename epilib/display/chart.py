"""Drawing a scene: once for a still figure, or again and again on the same figure for the explorer."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from epilib.display.arrangement import arrange_figure
from epilib.display.axes import value_limits
from epilib.display.figure import DescribedFigure
from epilib.display.png import quick_png
from epilib.display.scene import Curve, Scene
from epilib.display.style import GREY, INK

_MOST_MARKS = 6


class Chart:
    """One figure, which redraws only its curves for as long as the rest of the scene stays the same."""

    def __init__(self, scene: Scene) -> None:
        self.figure = DescribedFigure()
        self._frame: object = None
        self._background: Any = None
        self.update(scene)
        self.figure.description = scene.in_words()

    def update(self, scene: Scene) -> None:
        """Show another scene."""
        frame = _frame_of(scene)
        rebuilt = frame != self._frame
        if rebuilt:
            self._frame = None  # stays so if building fails half way
            self._build(scene)
            self._frame = frame
        for axes, artists, panel in zip(self._axes, self._curves, scene.panels, strict=True):
            limits = value_limits(panel, None if rebuilt else axes.get_ylim())
            if rebuilt or limits != axes.get_ylim():
                axes.set_ylim(limits)
                self._background = None
            for artist, curve in zip(artists, panel.curves, strict=True):
                _set_points(artist, curve)
        self._place_marks(scene)

    def png(self) -> bytes:
        """The picture at screen size, quickly: curves over a saved background, lightly compressed."""
        canvas = self.figure.agg
        moving: list[Artist] = [artist for artists in self._curves for artist in artists]
        moving += [*(line for lines in self._mark_lines for line in lines), *self._mark_labels]
        if self._background is None:
            for artist in moving:
                artist.set_animated(True)
            canvas.draw()
            self._background = canvas.copy_from_bbox(self.figure.bbox)
        else:
            canvas.restore_region(self._background)
        for artist in sorted(moving, key=Artist.get_zorder):
            self.figure.draw_artist(artist)
        return quick_png(np.asarray(canvas.buffer_rgba()))

    def _build(self, scene: Scene) -> None:
        self.figure.clear()
        self._axes = [self.figure.add_axes((0, 0, 1, 1)) for _ in scene.panels]
        self._curves = [
            [_new_artist(axes, curve) for curve in panel.curves]
            for axes, panel in zip(self._axes, scene.panels, strict=True)
        ]
        self._mark_lines = [
            [axes.axvline(0, color=GREY, linewidth=1, dashes=(3, 2), zorder=1.5) for axes in self._axes]
            for _ in scene.marks[:_MOST_MARKS]
        ]
        first = self._axes[0]
        top = 0.3 if scene.panels[0].ceiling else 0.985  # in a full stack, the lowest band has the most room
        self._mark_labels = [
            first.text(0, top - 0.1 * (index % 3), "", transform=first.get_xaxis_transform(), va="top")
            for index in range(len(self._mark_lines))
        ]
        for label in self._mark_labels:
            label.set(fontsize=9, color=INK, parse_math=False)
            label.set_bbox({"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1})
        arrange_figure(self.figure, scene, self._axes, self._curves)

    def _place_marks(self, scene: Scene) -> None:
        first, last = self._axes[0].get_xlim()
        for lines, label, (x, text) in zip(self._mark_lines, self._mark_labels, scene.marks, strict=False):
            for line in lines:
                line.set_xdata([x, x])
            room_right = x < first + 0.7 * (last - first)
            label.set(x=x + (last - first) * (0.01 if room_right else -0.01), text=text)
            label.set(ha="left" if room_right else "right", visible=first <= x <= last)


def _frame_of(scene: Scene) -> object:
    """Everything about a scene that cannot be changed by moving points."""
    panels = [
        (
            panel.title,
            panel.unit,
            panel.log,
            [(curve.label, curve.style, curve.kind) for curve in panel.curves],
        )
        for panel in scene.panels
    ]
    return scene.title, scene.axis, scene.extent(), len(scene.marks), panels


def _new_artist(axes: Axes, curve: Curve) -> Line2D | Polygon:
    style = curve.style
    if curve.kind in ("area", "bars", "band"):
        area = Polygon(np.zeros((3, 2)), facecolor=to_rgba(style.colour, style.opacity), linewidth=0)
        area.set(hatch=style.hatch or None, edgecolor=to_rgba(style.colour, min(1, 1.6 * style.opacity)))
        axes.add_artist(area)
        return area
    line = Line2D([], [], color=style.colour, alpha=style.opacity, linewidth=style.width)
    if curve.kind == "points":
        line.set(linestyle="none", marker=style.marker or "o", markersize=2 * style.width, zorder=3)
        line.set(
            markerfacecolor="white" if style.width > 2 else style.colour, markeredgewidth=style.width / 2
        )
    else:
        line.set(linestyle=(0, style.dash) if style.dash else "-", zorder=2 + style.width / 10)
        if style.marker:
            line.set(marker=style.marker, markersize=4.5, markevery=0.09, markerfacecolor="white")
    axes.add_artist(line)
    return line


def _set_points(artist: Line2D | Polygon, curve: Curve) -> None:
    if isinstance(artist, Line2D):
        artist.set_data(curve.x, curve.y)
        return
    base = np.zeros(len(curve.x)) if curve.base is None else curve.base
    known = np.isfinite(curve.y) & np.isfinite(base)
    x, top, base = curve.x[known], curve.y[known], base[known]
    if curve.kind == "bars":  # one outline for them all, which runs along the floor between bars
        x = (x[:, None] + curve.bar_width / 2 * np.array([-1, -1, 1, 1])).ravel()
        top, base = (top[:, None] * np.array([0, 1, 1, 0])).ravel(), np.zeros(len(x))
    outline = np.column_stack((np.concatenate((x, x[::-1])), np.concatenate((top, base[::-1]))))
    artist.set_xy(outline if len(outline) else np.zeros((3, 2)))
