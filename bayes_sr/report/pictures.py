"""Draw plots as pictures for a page."""

import math
import pickle
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache

from matplotlib.figure import Figure

from bayes_sr.plots import style
from bayes_sr.report.blocks import Picture
from bayes_sr.report.painter import painter
from bayes_sr.report.pixels import png

SIZE = (4.9, 3.4)
"""Of a figure, in inches. Its text can still be read on a phone."""


def _painted(fig: Figure) -> Callable[[], bytes]:
    """Begin the figure's PNG file, here or in the painter. Returns a function that waits for it."""
    helper = painter.get()
    pickled = None
    if helper and not helper.busy:
        with suppress(pickle.PicklingError, AttributeError, TypeError):  # A bar's labels hold a lambda.
            pickled = pickle.dumps(fig)
    if helper is None or pickled is None:
        content = png(fig)
        return lambda: content
    file = helper.begin(pickled)
    return cache(lambda: png(pickle.loads(pickled)) if file.exception() else file.result())


def _rendered(caption: str, fig: Figure) -> Picture:
    width, height = fig.get_size_inches()
    return Picture(caption, _painted(fig), round(96 * width), round(96 * height))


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
