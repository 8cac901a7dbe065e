"""What to call results, so that each can be told from the others."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, ValuesView
from types import UnionType
from typing import Any, TypeAlias

from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.errors import InputError
from bayes_sr.quantities import curve_words
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.labels import differences, in_brackets
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.result import Result

Results: TypeAlias = Result | Iterable["Results"] | Mapping[str, "Results"]
"""Results, one by one, in lists, or as the values of dicts."""
Named: TypeAlias = Estimate | OfEstimate


def _flatten(results: Iterable[object], kinds: type | UnionType) -> Iterator[object]:
    for result in results:
        if isinstance(result, Mapping):
            yield from _flatten(result.values(), kinds)
        elif isinstance(result, list | tuple | ValuesView):
            yield from _flatten(result, kinds)
        elif isinstance(result, Assessment):
            yield from (source for source in result.sources if isinstance(source, kinds))
        else:
            yield result


def need(results: Iterable[object], kinds: type | UnionType, makers: str) -> list[Any]:
    """The results, which must be of these kinds. An assessment stands for those of its own that are."""
    found = list(_flatten(results, kinds))
    wrong = [type(result).__name__ for result in found if not isinstance(result, kinds)]
    if wrong or not found:
        raise InputError(f"Expected the result of {makers}; got {wrong[0] if wrong else 'nothing'}.")
    return found


def qualifiers(results: Sequence[Named], names: Sequence[str]) -> list[str]:
    """For each result, what follows its name to tell it from others of that name, such as " (AR(1)) #2"."""
    asides = [in_brackets(words) for words in differences(names, [result.features for result in results])]
    in_full = [name + aside for name, aside in zip(names, asides, strict=True)]
    for position, name in enumerate(in_full):
        if in_full.count(name) > 1:
            asides[position] += f" #{in_full[: position + 1].count(name)}"
    return asides


def labels(results: Sequence[Named]) -> list[str]:
    """Each result's curve, with whatever tells it from the others of that curve."""
    estimates = [result.estimate for result in results]
    names = [curve_words(estimate.curve) for estimate in estimates]
    if len({estimate.stock for estimate in estimates if estimate.stock_data}) > 1:
        names = [f"{estimate.stock}, {name}" for estimate, name in zip(estimates, names, strict=True)]
    return [name + aside for name, aside in zip(names, qualifiers(results, names), strict=True)]
