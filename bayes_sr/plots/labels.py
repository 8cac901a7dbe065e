"""Results and quantities as a plot labels them."""

from collections.abc import Sequence
from typing import TypeVar

from bayes_sr.data.units import Units
from bayes_sr.plots.naming import Named, _features, estimate_of, labels, warning
from bayes_sr.plots.quantities import axis_words, titled, units_of
from bayes_sr.plots.style import Look, line_styles, plain

T = TypeVar("T", bound=Named)
K_UNDETERMINED = ("arbitrarily low", "arbitrarily high")
"""The verdicts of a maximum-likelihood fit whose data put no bound on k."""


def line_keys(results: Sequence[T], between: str = ": ") -> list[tuple[T, str, Look]]:
    """Each result with its legend label and line style. Any warning follows the label, after `between`."""
    styles = line_styles([estimate_of(result).curve for result in results])
    names = []
    for result, label in zip(results, labels(results), strict=True):
        name = plain(label)
        if warning(result):
            name += between + warning(result)
        names.append(name)
    return list(zip(results, names, styles, strict=True))


def qualifier(result: Named, among: Sequence[Named]) -> str:
    """What follows the curve's name to tell one stock's results apart, as in " (AR(1)) #2", or else ""."""
    same_curve = [other for other in among if estimate_of(other).curve == estimate_of(result).curve]
    features = [_features(other) for other in same_curve]
    differing = [i for i, words in enumerate(zip(*features, strict=True)) if len(set(words)) > 1]
    differences = [", ".join(words[i] for i in differing if words[i]) for words in features]
    position = same_curve.index(result)
    difference = differences[position]
    text = f" ({difference})" if difference else ""
    if differences.count(difference) > 1:
        text += f" #{differences[: position + 1].count(difference)}"
    return text


def axis_label(quantity: str, result: Named | None = None, words: str = "") -> str:
    """With the unit that the result's data state. `words` replace the quantity's symbol."""
    units = Units() if result is None else units_of(result)
    return plain(titled(words, quantity, units) if words else axis_words(quantity, units))
