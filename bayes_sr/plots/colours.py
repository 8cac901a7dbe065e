"""Each curve's colour and dashes, which are the same in every plot."""

import zlib
from collections.abc import Sequence
from typing import TypeAlias

from bayes_sr.curves.library import CURVES
from bayes_sr.plots.style import INK, Look

Dashes: TypeAlias = str | tuple[float, tuple[float, ...]]
# Okabe and Ito's colours, then Paul Tol's, in the order of the library of curves.
_BUILT_IN = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9",
    "#332288", "#882255", "#999933", "#44AA99", "#CC6677", "#117733",
)  # fmt: skip
_FOR_USER_CURVES = ("#AA4499", "#997700", "#663333", "#EE3377", "#225555", "#6F4C9B")
_COLOURS = dict(zip(CURVES, _BUILT_IN, strict=False)) | {"average": INK, "runs": INK}
DASHES: tuple[Dashes, ...] = ("-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (2, 1.5)))


def colour(curve: str) -> str:
    """The colour of the curve of this name, in every plot and every run.

    Parameters
    ----------
    curve
        A curve's name, such as "ricker", or "average". A curve of your own has a colour that follows from
        its name.

    Returns
    -------
    The colour as a hexadecimal code, such as "#0072B2".

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> colour = bsr.plots.colour("ricker")
    """
    return (
        _COLOURS.get(curve)
        or _FOR_USER_CURVES[zlib.crc32(curve.encode(errors="replace")) % len(_FOR_USER_CURVES)]
    )


def line_styles(curves: Sequence[str]) -> list[Look]:
    """Each curve's colour, with dashes to tell apart lines that share one."""
    colours = [colour(curve) for curve in curves]
    looks = []
    for index, line_colour in enumerate(colours):
        pattern = colours[:index].count(line_colour)
        if line_colour == INK and len(curves) > 1:
            # An average often lies on top of its heaviest curve, which must show through.
            pattern += 1
        looks.append({"color": line_colour, "linestyle": DASHES[pattern % len(DASHES)]})
    return looks
