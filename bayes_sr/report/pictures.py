"""Draw plots as pictures for a page."""

import io
import math
from collections.abc import Callable, Iterable

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from bayes_sr.plots import style
from bayes_sr.report.blocks import Picture

_DPI = 140
SIZE = (4.9, 3.4)
"""Of a figure, in inches. Its text can still be read on a phone."""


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


def _png(canvas: FigureCanvasAgg) -> bytes:
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    out = io.BytesIO()
    image.save(out, "png", compress_level=4, dpi=(_DPI, _DPI))
    return out.getvalue()


def _rendered(caption: str, fig: Figure) -> Picture:
    fig.set_dpi(_DPI)
    canvas = FigureCanvasAgg(fig)
    width, height = fig.get_size_inches()
    if len(fig.axes) == 1 and not fig.legends and not fig.texts:
        _fit_margins(fig, canvas)
    return Picture(caption, _png(canvas), round(96 * width), round(96 * height))


def picture(
    caption: str, plot: Callable[..., object], height: float = SIZE[1], whole: bool = False
) -> Picture:
    """Draw `plot(ax=...)`, or with `whole` `plot(fig=...)`, without pyplot."""
    fig = style.Narrow(figsize=(SIZE[0], height), layout="constrained")
    if whole:
        plot(fig=fig)
    else:
        plot(ax=fig.add_subplot())
    return _rendered(caption, fig)


def pictures(captions: Iterable[str], plot: Callable[..., object], height: float = 2.9) -> list[Picture]:
    """A picture for each panel of `plot(fig=...)`."""
    fig = style.Narrow(figsize=(SIZE[0], height))
    fig.apart = []
    plot(fig=fig)
    return [_rendered(caption, sheet) for caption, sheet in zip(captions, fig.apart, strict=False)]


def grid_height(panels: int) -> float:
    """In inches, for panels set two to a row."""
    return 0.5 + 1.6 * math.ceil(panels / 2)
