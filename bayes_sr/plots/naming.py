"""What to call results, and what must be said wherever one is named."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, ValuesView
from types import UnionType
from typing import Any, TypeAlias

from bayes_sr.curves.library import CURVES
from bayes_sr.equilibrium.life_history import Semelparous
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.errors import InputError
from bayes_sr.results.estimate import Estimate, OfEstimate
from bayes_sr.results.fit import Fit
from bayes_sr.results.given import GivenParameters
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.result import Result
from bayes_sr.workflows.assessment import Assessment

Results: TypeAlias = Result | Iterable["Results"] | Mapping[str, "Results"]
"""Results, one by one, in lists, or as the values of dicts."""
Named: TypeAlias = Estimate | OfEstimate


def curve_words(name: str) -> str:
    """A built-in curve's name as people write it. A user's own stays as it is."""
    if name not in CURVES:
        return {"runs": "all runs"}.get(name, name)
    people = {
        "beverton_holt": "Beverton–Holt",
        "mesnil_rochet": "Mesnil–Rochet",
        "deriso_schnute": "Deriso–Schnute",
    }
    people |= {"hockey_beverton": "hockey–Beverton", "ricker": "Ricker", "shepherd": "Shepherd"}
    for code, words in people.items():
        name = name.replace(code, words)
    return name.replace("_", " ")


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


def estimate_of(result: Named) -> Estimate:
    return result if isinstance(result, Estimate) else result.estimate


def trusted(estimate: Estimate) -> bool:
    """`check().ok`, without the cost of a fit's cautions."""
    return estimate.attempt.ok if isinstance(estimate, Fit) else estimate.check().ok


def _features(result: Named) -> list[str]:
    estimate = estimate_of(result)
    part, kind = estimate.parts[0], "posterior"
    if isinstance(estimate, Fit):
        kind = "pooled" if estimate.pooled else kind
    elif isinstance(estimate, MaximumLikelihood | GivenParameters):
        kind = "maximum likelihood" if isinstance(estimate, MaximumLikelihood) else "given"
    priors = part.problem.priors if part.problem else {}
    found = [
        kind,
        getattr(estimate, "method", ""),
        part.errors.name,
        "AR(1)" if "rho" in part.values else "drift" * (part.walk is not None),
        ", ".join(part.centres),
        "inexact spawners" if part.problem and part.problem.latent else "",
        f"{len(part.problem.years)} pairs" if part.problem else "",
        ", ".join(f"{n} = {p.low:g}" if p.fixed else f"prior on {n}" for n, p in priors.items() if p.given),
    ]
    if not isinstance(result, ReferencePoints):
        return [*found, "", ""]
    life = result.life_history
    history = (
        f"survival {life.survival:g}"
        if isinstance(life, Semelparous)
        else "by age" + ", in doubt" * result.doubted
    )
    return [*found, f"{result.recruitment} recruitment", history]


def labels(results: Sequence[Named]) -> list[str]:
    """Each result's curve, with whatever tells it from the others of that curve."""
    estimates = [estimate_of(result) for result in results]
    several = len({estimate.stock for estimate in estimates if estimate.parts[0].problem}) > 1
    names = [f"{e.stock}, " * several + curve_words(e.curve) for e in estimates]
    found = []
    for result, name in zip(results, names, strict=True):
        alike = [_features(other) for other, same in zip(results, names, strict=True) if same == name]
        own = [word for i, word in enumerate(_features(result)) if word and len({f[i] for f in alike}) > 1]
        found.append(f"{name} ({', '.join(own)})" if own else name)
    return [
        f"{name} #{found[: index + 1].count(name)}" if found.count(name) > 1 else name
        for index, name in enumerate(found)
    ]


def warning(result: Named) -> str:
    """What must go with a result wherever its name is shown; empty if nothing."""
    doubts = {
        "NOT TO BE TRUSTED": not trusted(estimate_of(result)),
        "UNITS IN DOUBT": isinstance(result, OfEstimate) and any(f.name == "units" for f in result.findings),
    }
    return ", ".join(words for words, raised in doubts.items() if raised)
