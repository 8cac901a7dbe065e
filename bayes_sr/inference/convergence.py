"""Whether a sampler's draws can be trusted."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bayes_sr.errors import caution
from bayes_sr.inference.findings import Check, Finding
from bayes_sr.inference.sampler import Sampling, Trace
from bayes_sr.models.problem import Problem
from bayes_sr.search import Array

R_HAT_LIMIT = 1.01
LEAST_ESS = 400
CDF_LIMIT = 0.06

_SMOOTHER = "A smooth curve such as logistic_hockey_stick samples far more easily."


@dataclass(frozen=True, eq=False)
class Attempt:
    """One run of the sampler, judged."""

    trace: Trace
    sampling: Sampling
    findings: tuple[Finding, ...]
    mixing: Mapping[str, tuple[Array, Array]]
    """Each variable's R-hat and bulk ESS."""


def _normal_scores(values: Array) -> Array:
    """Ranks as quantiles of a normal distribution, with ties sharing their mean rank."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[which].reshape(values.shape)


def r_hat_and_ess(chains: Array) -> tuple[float, float]:
    """Rank-normalised split R-hat and bulk ESS of one number's draws, given as (chain, draw).

    They equal ArviZ's defaults, which take several times as long because of how they rank the draws.
    """
    from arviz_stats.base import array_stats

    if np.isnan(chains).any():
        return np.inf, 0.0
    half = chains.shape[1] // 2
    split = np.concatenate([chains[:, :half], chains[:, -half:]])
    with np.errstate(all="ignore"):
        bulk, tails = _normal_scores(split), _normal_scores(np.abs(split - np.median(split)))
        r_hat = np.max([array_stats.rhat(scores, method="identity") for scores in (bulk, tails)])
        ess = array_stats.ess(bulk, method="identity")
        # A chain that never moved has no R-hat, and ArviZ gives it a perfect ESS.
        stuck = (np.ptp(chains, axis=1) == 0).any()
    return np.inf if stuck or np.isnan(r_hat) else float(r_hat), float(np.nan_to_num(ess))


def judge(trace: Trace, sampling: Sampling, names: Iterable[str], sharp: bool) -> Attempt:
    """R-hat, bulk ESS and divergences."""
    each = np.vectorize(r_hat_and_ess, otypes=[float, float], signature="(chain,draw)->(),()")
    mixing = {name: each(np.moveaxis(trace.values[name], (0, 1), (-2, -1))) for name in names}
    worst = max(mixing, key=lambda name: mixing[name][0].max())
    least = min(mixing, key=lambda name: mixing[name][1].min())
    r_hat, ess = mixing[worst][0].max(), mixing[least][1].min()
    divergences = int(trace.statistics["diverging"].sum())
    otherwise = _SMOOTHER if sharp else "Tighter priors, or a curve with fewer parameters, may help too."
    findings = (
        Finding.judge(
            "r_hat", r_hat, not r_hat < R_HAT_LIMIT, "fail",
            f"The largest R-hat is {r_hat:.3f}, for {worst}; it should be below {R_HAT_LIMIT}.",
            "The chains disagree, as they do when the posterior has several peaks.",
            f"Ask for more draws (--draws). {otherwise}",
        ),
        Finding.judge(
            "ess", ess, not ess > LEAST_ESS, "fail",
            f"The least effective sample size (ESS) is {ess:,.0f}, for {least}; it should be above "
            f"{LEAST_ESS}.",
            "There are too few independent draws for steady intervals.",
            f"Ask for more draws (--draws). {otherwise}",
        ),
        Finding.judge(
            "divergences", divergences, divergences > 0, "fail",
            f"The sampler had {divergences:,} divergences; it should have none.",
            "Part of the posterior may have been missed.",
            f"Raise target_accept (--target-accept). {otherwise}",
        ),
    )  # fmt: skip
    return Attempt(trace, sampling, findings, mixing)


def persist(
    run: Callable[[Sampling], Attempt], sampling: Sampling, growth: int = 4, longest: int = 64
) -> Attempt:
    """Run ever harder until an attempt passes; the last one stands if none does."""
    attempt = run(sampling)
    for _ in range(sampling.retries):
        failed = {finding.name for finding in Check(attempt.findings).failures}
        if not failed:
            break
        lengthen = failed != {"divergences"} and attempt.sampling.thin * growth <= longest
        attempt = run(attempt.sampling.harder("divergences" in failed, growth if lengthen else 1))
    return attempt


def warn_if_untrusted(what: str, check: Check) -> None:
    if not check.ok:
        caution(f"The draws of {what} cannot be trusted. {' '.join(map(str, check.failures))}")


def peaks_finding(problem: Problem, k: Array) -> tuple[Finding, ...]:
    """Compare the draws of a breakpoint with its exact marginal posterior, where that can be had.

    Chains that all sit on one of several peaks pass R-hat. With independent lognormal errors alpha
    integrates out in closed form and sigma on a small grid, which leaves a curve in k to check against.
    """
    if not (problem.curve.breakpoint and "k" in problem.free and problem.errors.name == "lognormal"):
        return ()
    if problem.ar1 or problem.centres or not set(problem.free) <= {"alpha", "k", "sigma"}:
        return ()
    priors, log_s, drawn = problem.priors, np.log(problem.spawners), np.sort(np.log(k).ravel())
    wide = priors["k"].mean + priors["k"].sd * np.linspace(-5, 5, 200)
    grid = np.unique(
        np.r_[wide, np.linspace(log_s.min(), log_s.max(), 400), log_s, drawn[:: len(drawn) // 100 + 1]]
    )
    residuals = problem.residuals({**problem.fixed, "alpha": 1.0, "k": np.exp(grid)})
    count, centre = len(log_s), residuals.mean(axis=1, keepdims=True)
    squares = ((residuals - centre) ** 2).sum(axis=1, keepdims=True)

    if priors["sigma"].fixed:
        sigma, log_density = np.array([priors["sigma"].low]), np.zeros(1)
    else:
        ends = 0.5 * np.log(squares.min() / count + 1e-30), priors["sigma"].mean
        sigma = np.exp(np.linspace(min(ends) - 1.5, max(ends) + 2.5, 160))
        if priors["sigma"].sd < 0.1:
            sigma = np.exp(ends[1] + priors["sigma"].sd * np.linspace(-20, 20, 160))
        log_density = priors["sigma"].log_density(sigma)
    variance = priors["alpha"].sd ** 2 + sigma**2 / count
    log_density = log_density - (count - 1) * np.log(sigma) - 0.5 * np.log(variance)
    log_density = (
        log_density - squares / (2 * sigma**2) - (centre - priors["alpha"].mean) ** 2 / (2 * variance)
    )
    log_density += priors["k"].log_density(np.exp(grid))[:, None]
    density = np.exp(log_density - log_density.max()).sum(axis=1)
    exact = np.r_[0, np.cumsum(np.diff(grid) * (density[1:] + density[:-1]))]
    gap = np.abs(exact / exact[-1] - np.searchsorted(drawn, grid) / len(drawn)).max()
    return (
        Finding.judge(
            "peaks", gap, not gap < CDF_LIMIT, "fail",
            f"The draws of k are within {gap:.3f} of its exact distribution; that should be below "
            f"{CDF_LIMIT}.",
            "The chains missed or misweighed a peak of the posterior.",
            f"Ask for more draws (--draws). {_SMOOTHER}",
        ),
    )  # fmt: skip
