"""Numbers and lists, written for people."""

import math
import re
import textwrap
from collections.abc import Iterable

WIDTH = 80
HEIGHT = 60
"""The most columns and lines that one result prints."""


def wrapped(text: str, indent: str = "  ") -> list[str]:
    return textwrap.wrap(text, WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def together_with(items: Iterable[str]) -> str:
    """a, b and c"""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def capital(text: str) -> str:
    """For the start of a sentence. A symbol such as u_MSY stays as it is."""
    return text if re.match(r"\w_|[ku]\b", text) else text[:1].upper() + text[1:]


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items with commas, cutting a long list short."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def spans(numbers: Iterable[float]) -> str:
    """Whole numbers in order, with runs of more than five shortened: `1990, 1991, 1994-2003`."""
    runs: list[list[int]] = []
    for number in sorted({int(number) for number in numbers}):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return listing((f"{r[0]}-{r[-1]}" if len(r) > 5 else ", ".join(map(str, r)) for r in runs), most=40)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def number(value: float, digits: int = 3) -> str:
    """A number for reading: three or so significant digits, with thousands separated."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def mean_value(mean: float, sd: float) -> str:
    """The mean of a standardised column is 0, though rounding leaves a trace."""
    return "0" if abs(mean) < sd / 1000 else number(mean)


def percent(chance: float) -> str:
    """A chance from draws, which is never certain."""
    if chance <= 0.005:
        return "under 1%"
    if chance >= 0.995:
        return "over 99%"
    return f"{chance:.0%}"
