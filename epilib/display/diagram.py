"""`diagram`: a model as boxes and arrows."""

import textwrap
from itertools import accumulate

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from matplotlib.text import Text

from epilib.core.model import Model
from epilib.core.parts import Flow
from epilib.core.run import Run
from epilib.display.declaration import model_of
from epilib.display.figure import DescribedFigure
from epilib.display.layout import Layout, lay_out
from epilib.display.notation import latex
from epilib.display.style import GREY, INK, styles_for

# In inches, which are also the units of the axes.
_BOX_HEIGHT, _BENDING_GUTTER, _PLAIN_GUTTER, _LABEL_GAP = 0.72, 0.42, 0.14, 0.06


def diagram(model: Model | Run) -> DescribedFigure:
    """The flow diagram: a box for each compartment, and an arrow with its name and rate for each flow."""
    model = model_of(model, "diagram").whole  # every group has the same one
    figure = DescribedFigure()
    _Drawing(model, lay_out(model), figure).draw()
    arrows = (f"{flow.name} from {flow.source} to {flow.target} at {flow.rate}" for flow in model.flows)
    boxes = (f"{name}, {words}" for name, words in model.compartments.items())
    figure.description = (
        f"Flow diagram of {model.name}. Boxes: {'; '.join(boxes)}. Arrows: {'; '.join(arrows)}."
    )
    return figure


class _Drawing:
    """Measures the labels first, and then sizes the grid to hold them."""

    def __init__(self, model: Model, layout: Layout, figure: DescribedFigure) -> None:
        self.model, self.layout, self.figure = model, layout, figure
        self.axes: Axes = figure.add_axes((0, 0, 1, 1))
        self.axes.set_axis_off()
        self.labels: dict[str | Flow, tuple[Text, Text]] = {}  # above and below the middle of the row
        for name, words in model.compartments.items():
            letter = self._text(name, "bottom", 17, INK, weight="bold")
            self.labels[name] = letter, self._text(textwrap.fill(words, 14), "top", 9.5, INK)
        for flow in model.flows:
            rate = self._text(f"${latex(model, flow.expression.tree)}$", "bottom", 12, INK, parse_math=True)
            self.labels[flow] = rate, self._text(textwrap.fill(flow.name, 22), "top", 9.5, GREY)
        self.sizes = {part: [figure.inches(text) for text in pair] for part, pair in self.labels.items()}
        self._size_columns()
        self._size_rows()

    def draw(self) -> None:
        for name, style in styles_for(self.model.compartments).items():
            column, y = self.layout.columns[name][0], self.y[self.layout.rows[name]]
            box = FancyBboxPatch(
                (self.left[column], y - self.box_height / 2),
                self.right[column] - self.left[column],
                self.box_height,
                boxstyle="round,pad=0,rounding_size=0.08",
                facecolor=to_rgba(style.colour, 0.16),
                edgecolor=style.colour,
                linewidth=2,
            )
            self.axes.add_artist(box)
            self._put_labels(name, y + self.box_height / 2 - 0.39, 0.02)
        for flow in self.model.flows:
            arrow = FancyArrowPatch(
                path=self._route(flow), arrowstyle="-|>", mutation_scale=15, color=INK, lw=1.3
            )
            self.axes.add_artist(arrow)
            self._put_labels(flow, self.y[self.layout.rows[flow]], _LABEL_GAP)

    def _text(
        self, words: str, va: str, size: float, colour: str, weight: str = "normal", parse_math: bool = False
    ) -> Text:
        return self.axes.text(
            0, 0, words, ha="center", va=va, size=size, color=colour, weight=weight, parse_math=parse_math
        )

    def _size_columns(self) -> None:
        columns, rows = self.layout.columns, self.layout.rows
        count = max(last for _, last in columns.values()) + 1
        gutters = [_PLAIN_GUTTER] * (count + 1)  # gutters[c] lies to the left of column c
        for flow in self.model.flows:
            for box, offset in ((flow.source, 1), (flow.target, 0)):
                if rows[box] != rows[flow]:
                    gutters[columns[box][0] + offset] = _BENDING_GUTTER
        widths = [0.0] * count
        for part in sorted(columns, key=lambda part: columns[part][1] - columns[part][0]):
            first, last = columns[part]
            needed = max(width for width, _ in self.sizes[part])
            needed = max(needed + 0.16, 0.95) if isinstance(part, str) else needed + 0.04
            room = sum(widths[first : last + 1]) + sum(gutters[first + 1 : last + 1])
            widths[(first + last) // 2] += max(0.0, needed - room)
        self.right = list(accumulate(gutter + width for gutter, width in zip(gutters, widths, strict=False)))
        self.left = [right - width for right, width in zip(self.right, widths, strict=True)]
        self.width = self.right[-1] + gutters[-1]

    def _size_rows(self) -> None:
        self.box_height = max(
            _BOX_HEIGHT, *(0.5 + self.sizes[name][1][1] for name in self.model.compartments)
        )
        self.y: dict[int, float] = {}
        edge = 0.0
        for row in sorted(set(self.layout.rows.values())):
            reaches = [
                (self.box_height / 2,) * 2
                if isinstance(part, str)
                else [h + _LABEL_GAP for _, h in self.sizes[part]]
                for part, own in self.layout.rows.items()
                if own == row
            ]
            self.y[row] = edge - 0.08 - max(up for up, _ in reaches)
            edge = self.y[row] - max(down for _, down in reaches) - 0.08
        self.figure.set_size_inches(self.width, -edge)
        self.axes.set(xlim=(0, self.width), ylim=(edge, 0))

    def _put_labels(self, part: str | Flow, y: float, gap: float) -> None:
        first, last = self.layout.columns[part]
        middle = (self.left[first] + self.right[last]) / 2
        above, below = self.labels[part]
        above.set_position((middle, y + gap))
        below.set_position((middle, y - gap))

    def _port(self, flow: Flow, box: str, neighbours: list[Flow]) -> float:
        """The height at which a flow meets a box: the middle if it runs straight, and else in turn."""
        rows = self.layout.rows
        offsets = sorted(rows[other] - rows[box] for other in neighbours)
        own = rows[flow] - rows[box]
        if own == 0 or len(offsets) == 1:
            return self.y[rows[box]]
        same_way = sorted((offset for offset in offsets if offset * own > 0), key=abs)
        share = (same_way.index(own) + 1) / (len(same_way) + 0.7)
        return self.y[rows[box]] + self.box_height / 2 * share * (-1 if own > 0 else 1)

    def _route(self, flow: Flow) -> Path:
        columns, flows = self.layout.columns, self.model.flows
        start = self.right[columns[flow.source][0]]
        end = self.left[columns[flow.target][0]]
        y_start = self._port(flow, flow.source, [other for other in flows if other.source == flow.source])
        y_end = self._port(flow, flow.target, [other for other in flows if other.target == flow.target])
        y = self.y[self.layout.rows[flow]]
        first, last = columns[flow]
        if flow in self.layout.loops:
            enter, leave = start, end
            out, back, neck = start + 0.9 * _BENDING_GUTTER, end - _BENDING_GUTTER, end - 0.12
        else:
            enter, leave = self.left[first], self.right[last]
            neck = end - 0.12  # the last stretch is level, for the arrowhead
            out, back = (start + enter) / 2, (leave + neck) / 2
        points = [(start, y_start), (out, y_start), (out, y), (enter, y), (leave, y)]
        points += [(back, y), (back, y_end), (neck, y_end), (end, y_end)]
        bend = [Path.CURVE4] * 3
        return Path(points, [Path.MOVETO, *bend, Path.LINETO, *bend, Path.LINETO])
