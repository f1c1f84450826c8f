"""The explorer's widgets, and closing them again."""

import datetime as dt
from decimal import Decimal

import ipywidgets as widgets
import traitlets

from epilib.core import wording
from epilib.display.dials import Dial
from epilib.display.markup import escape


class _Slider(widgets.FloatSlider):
    # By default each move is echoed back to the browser, which delays the picture queued behind it.
    value = traitlets.CFloat(0.0).tag(sync=True, echo_update=False)


class Control:
    """A slider with its name, unit and meaning."""

    def __init__(self, dial: Dial, start: dt.date | None) -> None:
        self.dial, self._start = dial, start
        low, high, step = dial.grid()
        self._step = step
        decimals = max(0, -int(Decimal(f"{step:.6g}").normalize().as_tuple().exponent))
        self.slider = _Slider(
            value=dial.value,
            min=low,
            max=high,
            step=step,
            description=dial.name,
            tooltip=f"{dial.name}: {dial.meaning}",
            readout_format=f".{decimals}f",
            style={"description_width": f"{max(120, 7.5 * len(dial.name)):.0f}px"},
            layout={"width": "auto", "margin": "0"},
        )
        self._caption = widgets.HTML(layout={"margin": "-6px 0 0 0", "height": "22px"})
        self.widget = widgets.VBox([self.slider, self._caption], layout={"overflow": "hidden"})
        self.describe()

    @property
    def value(self) -> float:
        """The slider's position, or the exact starting value while it rests as near to that as it can."""
        near_start = abs(self.slider.value - self.dial.value) <= self._step / 2
        return self.dial.value if near_start else float(f"{self.slider.value:.12g}")

    def describe(self) -> None:
        """Write the meaning and the unit under the slider; for a day in a dated run, its date."""
        unit = self.dial.unit
        if self.dial.is_day and self._start:
            unit = wording.date(self._start + dt.timedelta(self.value), short=True)
        words = f"{self.dial.meaning} ({unit})" if self.dial.meaning and unit else self.dial.meaning or unit
        style = "font-size:12px;line-height:20px;text-align:right;padding-right:14px;opacity:0.8"
        self._caption.value = f'<div style="{style}">{escape(words)}</div>'


def close_all(widget: widgets.Widget) -> None:
    """Close a widget and all it holds. Layouts and styles are widgets too, and would otherwise stay."""
    widget.unobserve_all()
    for part in (
        *getattr(widget, "children", ()),
        getattr(widget, "layout", None),
        getattr(widget, "style", None),
    ):
        if isinstance(part, widgets.Widget):
            close_all(part)
    widget.close()
