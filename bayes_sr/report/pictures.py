"""Draw a document's pictures, without pyplot."""

import io
from base64 import b64encode
from dataclasses import dataclass

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from PIL import Image

from bayes_sr.plots import style
from bayes_sr.report.document import Picture

_DPI = 140
_WIDTH = 4.9
"""Of a figure, in inches. Its text can still be read on a phone."""


@dataclass(frozen=True)
class Painted:
    caption: str
    png: bytes
    width: int
    height: int
    kind = "picture"

    @property
    def encoded(self) -> str:
        return b64encode(self.png).decode()


def painted(picture: Picture) -> list[Painted]:
    fig = style.Narrow(
        figsize=(_WIDTH, picture.height), layout=None if picture.drawn_on == "panels" else "constrained"
    )
    sheets: list[Figure] = [fig]
    if picture.drawn_on == "panels":
        sheets = fig.apart = []
    if picture.drawn_on == "ax":
        picture.plot(ax=fig.add_subplot())
    else:
        picture.plot(fig=fig)
    found = []
    for caption, sheet in zip(picture.captions, sheets, strict=False):
        if picture.reworded is not str:
            for label in sheet.findobj(Text):
                label.set_text(picture.reworded(label.get_text()))
        width, height = sheet.get_size_inches()
        found.append(Painted(caption, png(sheet), round(96 * width), round(96 * height)))
    return found


def _fit_margins(fig: Figure, canvas: FigureCanvasAgg) -> None:
    """What constrained layout does for one pair of axes, with half the measuring."""
    (ax,) = fig.axes
    pad = 0.06 * _DPI
    fig.set_layout_engine("none")
    ax.set_position((0.17, 0.17, 0.8, 0.68))
    inner = ax.get_window_extent()
    outer = ax.get_tightbbox(canvas.get_renderer(), for_layout_only=True)
    assert outer is not None
    corners = (
        inner.get_points() - outer.get_points() + np.array([[pad, pad], np.subtract(fig.bbox.size, pad)])
    )
    if (corners[1] > corners[0]).all():
        ax.set_position(Bbox(corners / fig.bbox.size))


def png(fig: Figure) -> bytes:
    fig.set_dpi(_DPI)
    canvas = FigureCanvasAgg(fig)
    if len(fig.axes) == 1 and not fig.legends and not fig.texts:
        _fit_margins(fig, canvas)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    out = io.BytesIO()
    image.save(out, "png", compress_level=4, dpi=(_DPI, _DPI))
    return out.getvalue()
