"""One stock's part of a meta-analysis, as a fit of its own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.inference.new_stock import stock_priors
from bayes_sr.models.pooled.pool import Pool
from bayes_sr.models.pooled.year_effects import YEAR_EFFECT
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms.additions import EXTRA_TERM
from bayes_sr.results.fit import Fit
from bayes_sr.results.run_fit import RunFit
from bayes_sr.results.sampled import Sampled
from bayes_sr.sampling.convergence import Attempt
from bayes_sr.sampling.settings import Trace

_ONLY_OF_THE_POOL = {"excluded", "shared_years", "lone_stock", "capacity_trend"}
"""Findings that are not repeated on each stock."""


def pooled_stock(meta: Sampled, pool: Pool, draws: Mapping[str, Array], position: int) -> Fit:
    """`draws` are the meta-analysis's, with their chains run together."""
    problem = _own_problem(pool, draws, position)
    return (RunFit if problem.stock.runs else Fit)(
        problem,
        pooled=True,
        borrowed=tuple(name for name, varying in pool.varying.items() if varying.is_pooled),
        paths=_own_paths(pool, draws, position),
        sampling=meta.sampling,
        attempt=_own_attempt(pool, meta.attempt, position),
        versions=meta.versions,
    )


def _own_problem(pool: Pool, draws: Mapping[str, Array], position: int) -> Problem:
    """With the population's expectation as its priors, and the pool's findings that bear on it."""
    problem = pool.problems[position]
    priors = {**problem.priors, **stock_priors(pool, draws, position)}
    # The stock's data already say what was done to them.
    known = {finding.name for finding in problem.stock.findings} | _ONLY_OF_THE_POOL
    of_pool = [f for f in pool.findings if f.stock in (None, problem.stock.name) and f.name not in known]
    spec = replace(problem.spec, findings=(*problem.spec.findings, *of_pool))
    return replace(problem, spec=spec, priors=priors)


def _own_attempt(pool: Pool, attempt: Attempt, position: int) -> Attempt:
    values = {}
    mixing = {}
    for parameter in pool.problems[position].free:
        drawn = attempt.trace.values[parameter]
        r_hat, ess = attempt.mixing[parameter]
        if drawn.ndim == 2:
            values[parameter] = drawn
            mixing[parameter] = r_hat, ess
        else:
            column = pool.group_of_stock[position] if parameter in pool.by_group else position
            values[parameter] = drawn[..., column].copy()
            mixing[parameter] = r_hat[column], ess[column]
    values |= pool.states_of(position, attempt.trace.values)
    for state, dim in pool.states.items():
        r_hat, ess = attempt.mixing[state]
        own = pool.parts[dim][position]
        mixing[state] = r_hat[own], ess[own]
    return replace(attempt, trace=Trace(values, attempt.trace.statistics), mixing=mixing)


def _own_paths(pool: Pool, draws: Mapping[str, Array], position: int) -> dict[str, Array]:
    """What is added to its log recruitment in each year."""
    rows = pool.rows_of_stock[position]
    paths: dict[str, np.ndarray] = {}
    if pool.spec.shared:
        own_years = pool.group_years.of_row[rows]
        paths[pool.spec.shared.path_name] = draws[YEAR_EFFECT][:, own_years].astype(np.float32)
    if pool.spec.has_extra_term:
        paths[EXTRA_TERM] = draws[EXTRA_TERM][:, rows]
    return paths
