"""`choose`: a dropdown or a slider for any function that draws a figure."""

import datetime as dt
import io
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ipywidgets as widgets

from epilib.core import wording
from epilib.display.cells import when_cell_runs_again
from epilib.display.controls import close_all
from epilib.display.figure import DescribedFigure
from epilib.display.markup import Rendered, escape, html_table, notice, text_table
from epilib.display.style import INK
from epilib.errors import InputError, unknown_name

_STILL = "A still picture. Choose Run ▸ Run All Cells to get the {}."


def choose(
    function: Callable[[Any], Any],
    options: Iterable[Any] | Mapping[str, Any],
    /,
    value: Any = None,
    *,
    name: str = "",
    slider: bool = False,
) -> "Chooser":
    """A dropdown of `options`, or with `slider` a slider along them, above what `function` makes of one.

    `function(option)` returns a figure from `plot` and a few words or a small pandas table, as a pair.
    `options` is a list, or a dictionary from labels to options. `value` is the option to start from, by
    default the first, and `name` is written beside the control. A slider redraws when it is let go.
    """
    if not callable(function):
        raise InputError(f"choose needs a function first, not a {type(function).__name__}.")
    if isinstance(options, str) or not isinstance(options, Iterable):
        raise InputError(f"options must be a list, such as [7, 14, 21], not {options!r}.")
    pairs = options.items() if isinstance(options, Mapping) else ((_label(one), one) for one in options)
    labelled = {str(label): option for label, option in pairs}
    if not labelled:
        raise InputError("options is empty. Give at least one thing to choose.")
    starts = [label for label, option in labelled.items() if value is None or option == value]
    if not starts and _label(value) not in labelled:
        raise unknown_name(name or "option", value, labelled)
    return Chooser(function, labelled, starts[0] if starts else _label(value), name, slider)


class Chooser:
    """Made by `choose`. `value` is the option on show, and `control` is the widget, which holds its label."""

    def __init__(
        self, function: Callable[[Any], Any], options: dict[str, Any], first: str, name: str, slider: bool
    ) -> None:
        self._function, self._options, self._name = function, options, name
        self._kind = "slider" if slider else "dropdown"
        self._open = True
        # Tried before any widget exists: if it fails, the cell fails and nothing is left open.
        self._compute(first)
        make, extra = (
            (widgets.SelectionSlider, {"continuous_update": False}) if slider else (widgets.Dropdown, {})
        )
        self.control = make(options=list(options), value=first, description=name, **extra)
        self.control.style.description_width = "initial"
        self.control.layout.width = "min(100%, 520px)"
        self.picture = widgets.Image(format="png", layout={"max_width": "100%", "align_self": "flex-start"})
        self.readout, self.message = widgets.HTML(), widgets.HTML()
        parts = [self.control, self.message, self.picture, self.readout]
        self.widget = widgets.VBox(parts, layout={"max_width": "910px"})
        for widget, role in ((self.widget, "explorer"), (self.picture, "picture"), (self.readout, "readout")):
            widget.add_class(f"epi-{role}")
        self.control.observe(self._on_choice, "value")
        self._draw()
        when_cell_runs_again(self.close)

    @property
    def value(self) -> Any:
        return self._options[self._label]

    def close(self) -> None:
        """Free the widgets. Running the cell again does this by itself."""
        if self._open:
            self._open = False
            close_all(self.widget)
            self.picture.value = b""

    def _compute(self, label: str) -> None:
        result = self._function(self._options[label])
        if not (isinstance(result, tuple) and len(result) == 2 and isinstance(result[0], DescribedFigure)):
            raise InputError('The function must end with two things, as in: return epi.plot(...), "words".')
        self._words, self._figure, self._label = _rendered(result[1]), result[0], label

    def _draw(self) -> None:
        png = io.BytesIO()
        self._figure.agg.print_png(png, pil_kwargs={"compress_level": 1})
        self.picture.value = png.getvalue()
        self.readout.value = self._words.html

    def _on_choice(self, _: object) -> None:
        try:
            self._compute(self.control.value)
            self._draw()
        except Exception as error:
            words = f"{error} The picture still shows the last choice that worked, {self._label}."
            self.message.value = notice(words, "#D55E00", role="alert")
            raise  # so that a headless run fails
        self.message.value = ""

    def __repr__(self) -> str:
        return f"{self._name or 'Chosen'}: {self._label}\n{self._words.text}"

    def _repr_mimebundle_(self, **_: object) -> tuple[Mapping[str, Any], Mapping[str, Any]]:
        """The live widget, and for readers with no kernel a still picture with the words under it."""
        caption = f"{self!r}\n{_STILL.format(self._kind)}"
        size = min(9, 1050 / max(map(len, caption.splitlines())))  # points; the words must fit the figure
        text = self._figure.text(
            0.01, 0, caption, va="top", family="monospace", size=size, color=INK, parse_math=False
        )
        data, metadata = self._figure.mime_bundle()
        text.remove()
        live = self.widget._repr_mimebundle_() if self._open else {}
        return {**live, **data, "text/plain": repr(self)}, metadata


def _label(option: object) -> str:
    if isinstance(option, float):
        return f"{option:.10g}"
    return wording.date(option, short=True) if isinstance(option, dt.date) else str(option)


def _rendered(words: Any) -> Rendered:
    import pandas as pd  # slow to import

    if isinstance(words, pd.Series):
        words = words.to_frame("" if words.name is None else words.name)
    if isinstance(words, pd.DataFrame):
        headings = [str(words.index.name or ""), *map(str, words.columns)]
        rows = [[_label(label), *map(_cell, row)] for label, *row in words.itertuples()]
        return Rendered(html_table(headings, rows, numbers=True), text_table(headings, rows))
    lines = str(words).splitlines()
    wrapped = "\n".join(textwrap.fill(line, 120) for line in lines)
    return Rendered(f'<div style="line-height:1.5">{"<br>".join(map(escape, lines))}</div>', wrapped)


def _cell(value: object) -> str:
    return wording.number(value) if isinstance(value, float) else _label(value)
