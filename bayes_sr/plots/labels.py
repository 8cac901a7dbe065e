"""Results and quantities as a plot labels them."""

from collections.abc import Sequence
from typing import TypeVar

from bayes_sr.data.units import Units
from bayes_sr.gathering.naming import Named, labels
from bayes_sr.plots.colours import line_styles
from bayes_sr.plots.style import Look, plain
from bayes_sr.quantities import axis_words, titled

T = TypeVar("T", bound=Named)


def line_keys(results: Sequence[T], between: str = ": ") -> list[tuple[T, str, Look]]:
    """Each result with its legend label and line style. Any warning follows the label, after `between`."""
    styles = line_styles([result.estimate.curve for result in results])
    names = []
    for result, label in zip(results, labels(results), strict=True):
        name = plain(label)
        if result.warning:
            name += between + result.warning
        names.append(name)
    return list(zip(results, names, styles, strict=True))


def axis_label(quantity: str, result: Named | None = None, words: str = "") -> str:
    """With the unit that the result's data state. `words` replace the quantity's symbol."""
    units = Units() if result is None else result.units
    return plain(titled(words, quantity, units) if words else axis_words(quantity, units))
