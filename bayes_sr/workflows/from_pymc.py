"""`from_pymc`: from the draws of a user's own sampler back to a fit or a meta-analysis."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import pm
from bayes_sr.findings import UNCHECKED, Finding, Kind, about
from bayes_sr.inference.users_draws import UsersDraws
from bayes_sr.messages import announce
from bayes_sr.models.for_users import EXPECTED, Origin, origin_of
from bayes_sr.models.pooled.hyperpriors import SIZE_EXPONENT
from bayes_sr.models.pooled.pool import Pool
from bayes_sr.models.problem import Problem
from bayes_sr.models.terms.additions import EXTRA_TERM, Additions
from bayes_sr.results.fit import Fit
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.run_fit import RunFit
from bayes_sr.results.sampled import announce_sampling
from bayes_sr.sampling.convergence import DIVERGENCES, Attempt, judge
from bayes_sr.sampling.settings import Sampling, Trace
from bayes_sr.storage.idata import InferenceData
from bayes_sr.words import number

UNCENTRED_TERM = Kind(
    "uncentred_term", "An extra term far from zero", reach=0.3,
    meaning="alpha is the slope at an extra term of 0, but its default prior is scaled to the data as they "
    "are. That prior may pull the term towards 0.",
    remedy="Measure the term's columns from their means, or give the slope a prior of your own.",
)  # fmt: skip


def from_pymc(model: "pm.Model", idata: InferenceData) -> Fit | MetaFit:
    """Make a fit or a meta-analysis from a builder's model, as you extended it, and your draws of it.

    Parameters
    ----------
    model
        From `build_model`, `build_runs_model` or `build_hierarchical_model`.
    idata
        What `pm.sample` or any other sampler gave for it.

    Returns
    -------
    A result that works wherever one of ours does, with your own parameters in its summary. Its curve is
    taken at the mean of any extra term; `covariates={"extra": 0}` chooses another value. If you added
    anything to the model, the result has no evidence, and cannot be fitted again.

    Examples
    --------
    >>> import pymc as pm
    >>> import bayes_sr as bsr
    >>> model = bsr.build_model(bsr.example_file("groundfish"), "ricker", regime=2000)
    >>> fit = bsr.from_pymc(model, pm.sample(model=model))  # doctest: +SKIP
    """
    origin = origin_of(model)
    draws = UsersDraws.of(model.root, idata)
    own = dict(_users_parameters(model.root, origin, draws))
    additions = _additions(model.root, origin, draws, list(own))
    chains, count = draws.shape
    sampling = Sampling(0, draws=count, chains=chains, by_user=True)
    if additions is None:
        own = {}

    result: Fit | MetaFit
    if isinstance(origin.fitted, Pool):
        result = _meta_analysis(origin, additions, draws, own, sampling)
    else:
        result = _fit(origin.fitted, additions, draws, own, sampling)
    announce_sampling(result.sampler_findings)
    return result


def _users_parameters(model: "pm.Model", origin: Origin, draws: UsersDraws) -> Iterator[tuple[str, Array]]:
    """Their free variables, and any deterministic ones that vary and are not by row."""
    # Our results have these beside the model's variables, as Ricker's has beta.
    taken = {"r_max", SIZE_EXPONENT, *origin.fitted.spec.curve.paper_names}
    for variable in (*model.free_RVs, *model.deterministics):
        if variable.name in origin.names:
            continue
        is_free = variable in model.free_RVs
        if not is_free and draws.posterior[variable.name].size >= draws.posterior[EXPECTED].size:
            continue
        for name, values in draws.one_by_one(variable.name):
            if is_free or np.ptp(values) > 0:
                yield f"own_{name}" if name in taken else name, values


def _additions(
    model: "pm.Model", origin: Origin, draws: UsersDraws, parameters: Sequence[str]
) -> Additions | None:
    """None if the posterior is that of our own model."""
    added = [one.name for one in (*model.basic_RVs, *model.potentials) if one.name not in origin.names]
    extra_mean = _middle(draws.values(EXTRA_TERM)) if EXTRA_TERM in origin.names else None
    if not added and extra_mean is None:
        return None
    return Additions(tuple(added), tuple(parameters), extra_mean)


def _middle(term: Array) -> float:
    """The posterior median of its mean over the rows."""
    return float(np.median(term.mean(axis=-1)))


def _judged(
    values: dict[str, Array], judged: Sequence[str], draws: UsersDraws, sampling: Sampling
) -> Attempt:
    statistics = {"diverging": np.zeros(draws.shape, bool), **draws.statistics}
    attempt = judge(Trace(values, statistics), sampling, judged, "Or tune for longer.")
    findings = list(attempt.findings)
    if "diverging" not in draws.statistics:
        findings = [finding for finding in findings if finding.kind is not DIVERGENCES]
    if not draws.has_record:
        findings.append(
            UNCHECKED.finding(
                "The draws come with no record of a sampler. If they are of an approximation, such as ADVI, "
                "no check can show how far it is from the posterior."
            )
        )
    return replace(attempt, findings=tuple(findings))


def _about_centring(additions: Additions | None, slope_prior_is_given: bool) -> list[Finding]:
    if (
        additions is None
        or additions.extra_mean is None
        or slope_prior_is_given
        or abs(additions.extra_mean) < 1
    ):
        return []
    seen = f"Its mean is {number(additions.extra_mean)}."
    findings = [UNCENTRED_TERM.finding(seen=seen, value=additions.extra_mean)]
    announce(findings)
    return findings


def _fit(
    problem: Problem,
    additions: Additions | None,
    draws: UsersDraws,
    own: dict[str, Array],
    sampling: Sampling,
) -> Fit:
    stock = problem.stock
    observation = problem.spec.observation
    judged = [*problem.free, *observation.variables(stock)]
    kept = [*judged, *observation.further_draws(stock)]
    if additions and additions.has_term:
        kept.append(EXTRA_TERM)
    values = observation.shaped({name: draws.values(name) for name in kept})
    attempt = _judged(values | own, [*judged, *own], draws, sampling)

    findings = about(stock.name, None, _about_centring(additions, problem.priors["alpha"].given))
    spec = replace(problem.spec, additions=additions, findings=(*problem.spec.findings, *findings))
    problem = Problem(observation.estimated(stock, values), spec, problem.priors)
    return (RunFit if stock.runs else Fit)(problem, sampling=sampling, attempt=attempt)


def _meta_analysis(
    origin: Origin, additions: Additions | None, draws: UsersDraws, own: dict[str, Array], sampling: Sampling
) -> MetaFit:
    pool: Pool = origin.fitted
    observed = {"log_recruits", "observed_spawners"}
    kept = sorted(origin.names - pool.fixed - observed - {EXPECTED, "log_true_spawners"})
    values = {name: draws.values(name) for name in kept}
    judged = [name for name in kept if not name.startswith("z_") and name != EXTRA_TERM]
    attempt = _judged(values | own, [*judged, *own], draws, sampling)

    problems = []
    for problem, rows in zip(pool.problems, pool.rows_of_stock, strict=True):
        of_stock = additions and replace(additions, parameters=())
        if of_stock and of_stock.has_term:
            of_stock = replace(of_stock, extra_mean=_middle(values[EXTRA_TERM][..., rows]))
        problems.append(replace(problem, spec=replace(problem.spec, additions=of_stock)))
    slope = pool.priors.get(pool.varying["alpha"].mean_name, pool.problems[0].priors["alpha"])
    findings = (*pool.findings, *_about_centring(additions, slope.given))
    pool = replace(pool, spec=replace(pool.spec, additions=additions), problems=problems, findings=findings)
    return MetaFit(pool, sampling=sampling, attempt=attempt)
