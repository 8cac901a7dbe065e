"""Results and quantities as a plot labels them."""

from collections.abc import Sequence
from typing import TypeVar

from bayes_sr.data.units import Units
from bayes_sr.plots.naming import Named, estimate_of, labels, warning
from bayes_sr.plots.quantities import axis_words, titled, units_of
from bayes_sr.plots.style import Look, line_styles, plain

T = TypeVar("T", bound=Named)


def dressed(results: Sequence[T], between: str = ": ") -> list[tuple[T, str, Look]]:
    """Each result with its label and line style in a plot."""
    styles = line_styles([estimate_of(result).curve for result in results])
    names = [
        between.join(filter(None, [plain(name), warning(result)]))
        for result, name in zip(results, labels(results), strict=True)
    ]
    return list(zip(results, names, styles, strict=True))


def axis_label(quantity: str, result: Named | None = None, words: str = "") -> str:
    """With the unit that the result's data state. `words` replace the quantity's symbol."""
    units = Units() if result is None else units_of(result)
    return plain(titled(words, quantity, units) if words else axis_words(quantity, units))
