"""The one driver: sample a model, judge the draws, and try harder until they can be trusted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from bayes_sr.arrays import Array
from bayes_sr.computer.late import in_double_precision
from bayes_sr.computer.progress import interactive
from bayes_sr.curves.curve import Curve
from bayes_sr.inference.peaks import Marginal, rough_cdf
from bayes_sr.inference.remedies import sampling_advice
from bayes_sr.models.assemble import assemble, containers, sampling_order, structure
from bayes_sr.models.pooled.assemble_pool import assemble_pool
from bayes_sr.models.pooled.pool import Pool
from bayes_sr.models.problem import Problem
from bayes_sr.models.tensors import MOVED
from bayes_sr.models.warp import warp_data
from bayes_sr.sampling import convergence
from bayes_sr.sampling.convergence import Attempt
from bayes_sr.sampling.nuts import Sampler, one_at_a_time, sampler_for
from bayes_sr.sampling.settings import Sampling

_MOST_TRACE_VALUES = 60_000_000
"""Retries lengthen a meta-analysis's chains only while its whole trace holds fewer numbers than this."""


@dataclass(frozen=True)
class Retries:
    """How much harder a run that failed its checks may be repeated."""

    growth: int = 4
    """How many times as long each retry's chains are."""
    longest: int = 64
    """How many times as long they may get."""
    budget: float = np.inf
    """The most gradients to spend on each draw that is kept."""


@dataclass(frozen=True, eq=False)
class Task:
    """A compiled model, and how to run it."""

    sampler: Sampler
    curve: Curve
    stream: str
    """Sets its random numbers apart from those of other fits with the same seed."""
    start: Callable[[np.random.Generator], Array]
    judged: Sequence[str]
    """The variables whose chains must agree."""
    retries: Retries
    data: Mapping[str, Array] = field(default_factory=dict)
    in_users_units: Callable[[dict[str, Array]], dict[str, Array]] = dict
    peaks: Marginal | None = None
    """For a curve with a breakpoint, its exact marginal posterior, to jump by and to check against."""
    progress: bool = False


def drive(task: Task, sampling: Sampling, cores: int | None) -> Attempt:
    advice = sampling_advice(task.curve)

    def attempt(settings: Sampling) -> Attempt:
        # Where jumps do most of the travelling, a first attempt can do with short paths.
        short_paths = task.peaks is not None and task.peaks.resolved and settings is sampling
        depth = 3 if short_paths else 10
        trace = task.sampler.sample(task.data, task.start, settings, task.stream, cores, task.progress, depth)
        drawn = task.in_users_units(trace.values)
        if task.peaks:
            drawn = task.peaks.jumped(drawn, np.random.default_rng(settings.seed_for(task.stream)))
        judged = convergence.judge(replace(trace, values=drawn), settings, task.judged, advice)
        if task.peaks:
            return replace(judged, findings=(*judged.findings, task.peaks.judge(drawn["k"])))
        return judged

    retries = task.retries
    return convergence.persist(attempt, sampling, retries.growth, retries.longest, retries.budget)


def stock_task(problem: Problem) -> Task:
    """One stock, by brood year or by run year. It is sampled in natural units, and given in the user's."""
    observation = problem.spec.observation
    units = problem.units()
    values = containers(problem, units)
    peaks = Marginal.of(problem)
    # With memory in the residuals, a breakpoint's peaks can be too sharp for a chain to leave unaided.
    guide = peaks if problem.spec.residuals.has_memory else None
    k_cdf = guide.cdf if guide else rough_cdf(problem)
    if k_cdf:
        log_k, below = k_cdf
        values |= warp_data(log_k - np.log(units["k"]), below)

    judged = [*problem.free, *observation.variables(problem.stock)]
    variables = [*judged, *observation.further_draws(problem.stock)]
    warped_k = k_cdf is not None
    sampler = sampler_for(
        structure(problem, warped_k),
        lambda: assemble(problem, values, warped_k=warped_k),
        variables,
        problem.curve.formula.standard,
    )
    low, high = _starting_limits(problem, units)

    def start(rng: np.random.Generator) -> Array:
        if guide:
            return _guided_start(problem, guide, rng.uniform(0.02, 0.98))
        before_alpha = len(low) if problem.priors["alpha"].fixed else len(low) - 1
        return observation.start(rng, low, high, before_alpha, sampler.dimension - len(low))

    def in_users_units(drawn: dict[str, Array]) -> dict[str, Array]:
        return observation.shaped({name: drawn[name] * units.get(name, 1.0) for name in variables})

    return Task(
        sampler,
        problem.curve,
        stream=f"{problem.stock.name} {problem.curve.name}",
        start=start,
        judged=judged,
        retries=_retries_for(problem),
        data={name + observation.container_suffix: value for name, value in values.items()},
        in_users_units=in_users_units,
        peaks=peaks,
    )


def _retries_for(problem: Problem) -> Retries:
    """The larger models give their verdict sooner, since each retry costs them more."""
    if not problem.spec.observation.sees_recruits:
        return Retries(growth=3, budget=1000)
    if problem.spec.residuals.has_memory or problem.spec.observation.latent:
        return Retries(budget=500)
    return Retries()


def _starting_limits(problem: Problem, units: Mapping[str, float]) -> tuple[Array, Array]:
    """Between which each free parameter's chains start, in the sampler's own terms and order.

    Starts for k spread over the observed spawners, so that chains disagree if the posterior has several
    peaks.
    """
    limits = []
    for name in sampling_order(problem):
        prior = problem.priors[name].times(1 / units.get(name, 1.0))
        if prior.fixed:
            continue
        if name == "alpha":
            limits.append([-0.3, 0.3])
        elif name == "k":
            seen = np.log(problem.stock.spawners / units["k"])
            plausible = prior.mean - 2 * prior.sd, prior.mean + 2 * prior.sd
            limits.append(np.clip([seen.min() - 0.5, seen.max() + 0.5], *plausible).tolist())
        else:
            limits.append([prior.mean - prior.sd / 2, prior.mean + prior.sd / 2])
    low, high = np.round(limits, 6).T
    return low, high


def _guided_start(problem: Problem, guide: Marginal, quantile: float) -> Array:
    """A start at this quantile of a warped k, with the other parameters at their likeliest there."""
    likeliest = guide.likeliest(quantile)
    start = {name: problem.priors[name].support.link(value) for name, value in likeliest.items()}
    if problem.spec.residuals.samples_innovation:
        start["sigma"] += problem.spec.residuals.log_innovation_share_at(problem.stock, likeliest)
    start["k"] = ndtri(quantile)
    return np.round([start.get(name, 0.0) for name in sampling_order(problem) if name in problem.free], 5)


def sample_pool(pool: Pool, sampling: Sampling, cores: int | None) -> Attempt:
    """Sample a meta-analysis."""
    with one_at_a_time, in_double_precision():
        model = assemble_pool(pool)
    # The draws of the generative model's own variables are kept too, for PyMC. Their names begin with z_.
    names = [variable.name for variable in (*model.deterministics, *model.free_RVs)]
    kept = [name for name in names if not name.startswith(MOVED) and name not in pool.fixed]
    sampler = Sampler(lambda: model, kept)
    trace_values = sampler.dimension * sampling.chains * sampling.draws
    reach = 0.5 if pool.spec.observation.sees_recruits else 0.1  # Counts tie the broods closely.
    task = Task(
        sampler,
        pool.spec.curve,
        stream=pool.spec.curve.name,
        start=lambda rng: rng.uniform(-reach, reach, sampler.dimension),
        judged=[name for name in kept if not name.startswith("z_")],
        retries=Retries(growth=3, longest=max(1, _MOST_TRACE_VALUES // trace_values)),
        progress=interactive(),
    )
    return drive(task, sampling, cores)
