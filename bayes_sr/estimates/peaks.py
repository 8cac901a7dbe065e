"""Whether the draws of a breakpoint have found every peak of its posterior."""

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.findings import Finding
from bayes_sr.models.problem import Problem
from bayes_sr.sampling.convergence import SMOOTHER

CDF_LIMIT = 0.06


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
            f"Ask for more <draws=>. {SMOOTHER}",
        ),
    )  # fmt: skip
