"""The hockey sticks that B_lim and F_lim need, fitted under the same model as the estimate."""

from dataclasses import replace

from bayes_sr.curves.library import get_curve
from bayes_sr.findings import Finding, Kind
from bayes_sr.messages import hushed
from bayes_sr.models.given_priors import priors_naming
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms import Exact
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.fit import Fit
from bayes_sr.results.given import GivenParameters
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.sampling.settings import Sampling
from bayes_sr.words import together_with
from bayes_sr.workflows.average import average

STICK = get_curve("hockey_stick")
B_LIM_PRIORS = Kind("b_lim_priors", "B_lim ignores your priors", reach=0.5)


def stick_broken_at(estimate: Estimate, k: float, seed: int) -> Estimate | None:
    """A hockey stick with this breakpoint, on the estimate's data; None if there is nothing to fit."""
    if not all(part.problem and set(part.problem.free) - {"k"} for part in estimate.parts):
        return None
    if any(problem.spec.additions for problem in estimate.problems):
        return None
    if isinstance(estimate, MaximumLikelihood):
        return estimate.refit(_as_stick(estimate.problem, estimate).fixing("k", k))
    stick, _ = fitted_stick(estimate, seed, k)
    return stick


def fitted_stick(estimate: Estimate, seed: int, k: float | None = None) -> tuple[Estimate, list[Finding]]:
    """A hockey stick under the estimate's model, or a mixture by weight if its members' models differ.

    A member that is a hockey stick keeps its own priors, and speaks for the other curves of its model.
    `k` fixes the breakpoint.
    """
    sticks: list[Estimate] = []
    weights = []
    by_model: dict[tuple[str, ...], list[tuple[Problem, int]]] = {}
    for part in estimate.parts:
        if part.problem and (additions := part.problem.spec.additions):
            raise additions.refusal(
                "No hockey stick can be fitted for B_lim", "Give <b_lim='empirical'>, or a number."
            )
        if part.problem:
            by_model.setdefault(tuple(part.labels), []).append((part.problem, len(part)))
        elif part.curve.breakpoint:
            sticks.append(GivenParameters(part, estimate.stock))
            weights.append(float(len(part)))

    left_out: set[str] = set()
    for members in by_model.values():
        speakers = [(problem, draws) for problem, draws in members if problem.curve is STICK] or members
        for_each_draw = sum(draws for _, draws in members) / sum(draws for _, draws in speakers)
        by_priors: dict[str, tuple[Problem, float]] = {}
        for problem, draws in speakers:
            as_stick = _as_stick(problem, estimate)
            left_out |= (
                problem.spec.own_priors.keys() - as_stick.spec.own_priors.keys() - set(problem.curve.shapes)
            )
            priors = str(as_stick.spec.prior_labels)
            _, so_far = by_priors.get(priors, (as_stick, 0.0))
            by_priors[priors] = as_stick, so_far + draws * for_each_draw
        for as_stick, weight in by_priors.values():
            wanted = as_stick if k is None else as_stick.fixing("k", k)
            sticks.append(Fit.sample(wanted, Sampling(seed)))
            weights.append(weight)

    findings = []
    if left_out:
        names = together_with(sorted(left_out))
        meaning = f"The hockey stick that was fitted for B_lim does not have your prior on {names}."
        fix = f"If it should, also give it as hockey_stick.{min(left_out)}, or fit that curve too."
        findings.append(B_LIM_PRIORS.finding(meaning, fix=fix))
    return sticks[0] if len(sticks) == 1 else average(sticks, weights, warn=False), findings


def _as_stick(problem: Problem, estimate: Estimate) -> Problem:
    """The same data and terms under a hockey stick. Of another curve's priors it takes those that name it."""
    spec = problem.spec
    stock = problem.stock
    if problem.curve is not STICK:
        spec = replace(spec, curve=STICK, priors=priors_naming(STICK, spec.priors, [problem.curve, STICK]))
    elif not stock.runs:
        return problem
    if stock.runs and estimate.stock_data:  # The broods as they were estimated stand in for the counts.
        spec = replace(spec, observation=Exact())
        stock = replace(estimate.stock_data, runs=None)
    with hushed():
        return Problem.of(stock, replace(spec, findings=()))
