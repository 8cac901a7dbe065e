"""The members of a comparison or an average: their names, their order, and their rows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from bayes_sr.arrays import Array, evenly
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import InputError
from bayes_sr.findings import Check
from bayes_sr.results.average import Average, draw_counts
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.estimate import Estimate, need_estimate
from bayes_sr.results.labels import differences, in_brackets
from bayes_sr.words import listing

Candidates: TypeAlias = Iterable[Estimate] | Mapping[str, Estimate]


_NOTABLE_WEIGHT = 0.05
"""A lighter member's cautions are not passed on."""


class Member(NamedTuple):
    name: str
    estimate: Estimate
    position: int
    """Where the user listed it."""


def members_of(candidates: Candidates) -> list[Member]:
    """In an order that follows from the fits alone, so that neither their names nor their listing matters."""
    listed = []
    if isinstance(candidates, Iterable) and not isinstance(candidates, str):
        listed = [
            need_estimate(fit)
            for fit in (candidates.values() if isinstance(candidates, Mapping) else candidates)
        ]
    if not listed:
        raise InputError("Give a list of fits, such as [fit_a, fit_b], or a dict from names to fits.")
    order = sorted(range(len(listed)), key=lambda position: content_key(listed[position]))
    estimates = [listed[position] for position in order]
    if isinstance(candidates, Mapping):
        given = [str(name) for name in candidates]
        names = [given[position] for position in order]
    else:
        names = _names(estimates)
    members = [Member(*each) for each in zip(names, estimates, order, strict=True)]
    _check_same_rows(members)
    return members


def mixture(
    members: Sequence[Member], shares: Array, total: int, comparison: Comparison | None, in_step: bool = False
) -> Average:
    """`total` draws, with each member's share of them.

    in_step: a place in the mixture gets the same one of a member's draws, whatever the shares. So the
        stocks of a meta-analysis keep their correlations.
    """
    named = {member.name: member.estimate for member in members}
    drawn = {}
    findings = []
    start = 0
    for (name, fit), share, count in zip(named.items(), shares, draw_counts(shares, total), strict=True):
        if not count:
            continue
        (part,) = fit.parts
        if in_step:
            order = np.random.default_rng(0).permutation(evenly(total, len(part)))
            drawn[name] = part.take(order[start : start + count])
        else:
            drawn[name] = part.thinned(count)
        start += count
        for finding in fit.check():
            if finding.curve is None:
                findings.append(finding)
            elif finding.status == "fail" or share >= _NOTABLE_WEIGHT:
                findings.append(replace(finding, curve=name))
    if comparison:
        findings += comparison.findings

    # Given parameters often name no stock.
    fitted = [fit for fit in named.values() if fit.stock_data]
    return Average(
        name=(fitted or list(named.values()))[0].stock,
        members=drawn,
        weights=dict(sorted(zip(named, shares.tolist(), strict=True))),
        method=comparison.method if comparison else "given",
        findings=Check.of(findings).findings,
        comparison=comparison,
        from_draws=all(named[name].has_intervals for name in drawn),
    )


def content_key(estimate: Estimate) -> tuple:
    """For sorting estimates by their curves, then their models, and then their draws."""
    models = [part.labels for part in estimate.parts]
    sums = [float(values.sum()) for part in estimate.parts for values in part.values.values()]
    return estimate.curve, models, sums


def _names(estimates: Sequence[Estimate]) -> list[str]:
    """The curve; if that is repeated, the model too; then whatever else differs; and last a number."""
    curves = [estimate.curve for estimate in estimates]
    details = []
    for estimate in estimates:
        model = dict.fromkeys(label for part in estimate.parts for label in part.labels)
        details.append(list(model) if curves.count(estimate.curve) > 1 else [])
    by_model = [curve + in_brackets(words) for curve, words in zip(curves, details, strict=True)]
    further = differences(by_model, [estimate.features for estimate in estimates])

    names: list[str] = []
    for curve, words, more in zip(curves, details, further, strict=True):
        name = curve + in_brackets([*words, *more])
        names.append(f"{name} {len(names) + 1}" if name in names else name)
    return names


def by_present_names(weights: Mapping[str, float], members: Sequence[Member]) -> dict[str, float]:
    """Weights may still be given under the names of version 0.2, which did not tell a regime's year."""
    if set(map(str, weights)) == {member.name for member in members}:
        return dict(weights)
    curves = [member.estimate.curve for member in members]
    present: dict[str, str] = {}
    for member in sorted(members, key=lambda member: _total_alpha(member.estimate)):
        name = member.estimate.curve
        if curves.count(name) > 1:
            name += in_brackets(_former_labels(member.estimate))
        present[f"{name} {len(present) + 1}" if name in present else name] = member.name
    return {present.get(name, name): weight for name, weight in weights.items()}


def _total_alpha(estimate: Estimate) -> float:
    return float(sum(part.values["alpha"].sum() for part in estimate.parts))


def _former_labels(estimate: Estimate) -> list[str]:
    (part,) = estimate.parts
    if part.problem is None:
        return part.labels
    spec = part.problem.spec
    labels = [spec.errors.name]
    if spec.residuals.kind == "ar1":
        labels.append("AR(1)")
    labels += [effect.name for effect in spec.effects]
    if part.drifts:
        labels.append("drift")
    if spec.observation.kind == "noisy_spawners":
        labels.append("inexact spawners")
    return labels


def _check_same_rows(members: Sequence[Member]) -> None:
    fitted = [(member.name, data) for member in members if (data := member.estimate.stock_data)]
    for name, data in fitted[1:]:
        first_name, first = fitted[0]
        same_counts = data.runs and first.runs and data.runs.same_counts(first.runs)
        if (data.runs or first.runs) and not same_counts:
            raise InputError(
                f"{first_name} and {name} were not fitted to the same table by run year, so they cannot be "
                "compared or averaged."
            )
        if years := _differing_years(first, data):
            raise InputError(
                f"{first_name} and {name} were fitted to different rows (years {listing(years)}), so they "
                "cannot be compared or averaged. Fit them to the same data, with the same years excluded."
            )


def _differing_years(one: StockData, other: StockData) -> list[int]:
    if not np.array_equal(one.years, other.years):
        return np.setxor1d(one.years, other.years).tolist()
    if one.runs:  # Its rows are estimates, which differ between fits to the same counts.
        return []
    same = np.isclose(one.spawners, other.spawners, rtol=1e-9, atol=0)
    same &= np.isclose(one.log_recruits, other.log_recruits, rtol=0, atol=1e-9)
    return one.years[~same].tolist()
