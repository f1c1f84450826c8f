"""A matplotlib figure that shows itself in a notebook, with its description, and needs no pyplot."""

import base64
import io
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from epilib.display.markup import escape

DPI = 100
_SHARPNESS = 1.5  # saved pixels for each one shown


class DescribedFigure(Figure):
    """`description` is the alternative text. Use `savefig` and the rest as for any figure."""

    def __init__(self) -> None:
        super().__init__(dpi=DPI, facecolor="white")
        self.set_layout_engine("none")  # whatever the user's matplotlib settings say
        self.agg = FigureCanvasAgg(self)
        self.description = ""

    def inches(self, artist: Artist) -> tuple[float, float]:
        """The width and height that a text or legend will take."""
        box = artist.get_window_extent(self.agg.get_renderer())
        return box.width / DPI, box.height / DPI

    def mime_bundle(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The picture and its description, as a notebook stores them."""
        png = io.BytesIO()
        self.savefig(
            png, format="png", dpi=DPI * _SHARPNESS, bbox_inches="tight", metadata={"Software": None}
        )
        pixels_wide = int.from_bytes(png.getvalue()[16:20])
        data = {"image/png": base64.b64encode(png.getvalue()).decode(), "text/plain": self.description}
        return data, {"image/png": {"alt": self.description, "width": round(pixels_wide / _SHARPNESS)}}

    def _ipython_display_(self) -> None:
        from IPython.display import display

        data, metadata = self.mime_bundle()
        display(data, metadata=metadata, raw=True)
        # JupyterLab drops a picture's alt text, so it is offered again where a screen reader finds it.
        summary = "<summary><small>This figure in words</small></summary>"
        display({"text/html": f"<details>{summary}{escape(self.description)}</details>"}, raw=True)
