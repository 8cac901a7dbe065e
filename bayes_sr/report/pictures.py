"""Draw plots as pictures for a page."""

import math
from collections.abc import Callable, Iterable

from matplotlib.figure import Figure

from bayes_sr.plots import style
from bayes_sr.report.document import Picture
from bayes_sr.report.pixels import png

SIZE = (4.9, 3.4)
"""Of a figure, in inches. Its text can still be read on a phone."""


def _rendered(caption: str, fig: Figure) -> Picture:
    width, height = fig.get_size_inches()
    return Picture(caption, png(fig), round(96 * width), round(96 * height))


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
