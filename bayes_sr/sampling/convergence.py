"""Whether a sampler's draws can be trusted."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.findings import Check, Finding
from bayes_sr.sampling.diagnostics import mixing as mixing_of
from bayes_sr.sampling.settings import Sampling, Trace

R_HAT_LIMIT = 1.01
LEAST_ESS = 400

SMOOTHER = "A smooth curve such as logistic_hockey_stick samples far more easily."


@dataclass(frozen=True, eq=False)
class Attempt:
    """One run of the sampler, judged."""

    trace: Trace
    sampling: Sampling
    findings: tuple[Finding, ...]
    mixing: Mapping[str, tuple[Array, Array]]
    """Each variable's R-hat and bulk ESS."""

    @property
    def ok(self) -> bool:
        return Check(self.findings).ok


def judge(trace: Trace, sampling: Sampling, names: Iterable[str], sharp: bool) -> Attempt:
    """R-hat, bulk and tail ESS, and divergences."""
    shapes = {name: trace.values[name].shape[2:] for name in names}
    chains = np.concatenate([v.reshape(*v.shape[:2], -1) for v in (trace.values[n] for n in shapes)], axis=2)
    places = np.cumsum([math.prod(shape) for shape in shapes.values()])[:-1]
    found = np.split(np.array(mixing_of(np.ascontiguousarray(chains.transpose(2, 0, 1)))), places, axis=1)
    each = {name: own.reshape(3, *shape) for (name, shape), own in zip(shapes.items(), found, strict=True)}
    mixing = {name: (np.asarray(own[0]), np.asarray(own[1])) for name, own in each.items()}
    tail, thinnest = min((own[2].min(), name) for name, own in each.items())
    worst = max(mixing, key=lambda name: mixing[name][0].max())
    least = min(mixing, key=lambda name: mixing[name][1].min())
    r_hat, ess = mixing[worst][0].max(), mixing[least][1].min()
    divergences = int(trace.statistics["diverging"].sum())
    otherwise = SMOOTHER if sharp else "Tighter priors, or a curve with fewer parameters, may help too."
    findings = (
        *trace.findings,
        Finding.judge(
            "r_hat", r_hat, not r_hat < R_HAT_LIMIT, "fail",
            f"The largest R-hat is {r_hat:.3f}, for {worst}; it should be below {R_HAT_LIMIT}.",
            "The chains disagree, as they do when the posterior has several peaks.",
            f"Ask for more <draws=>. {otherwise}",
        ),
        Finding.judge(
            "ess", ess, not ess > LEAST_ESS, "fail",
            f"The least effective sample size (ESS) is {ess:,.0f}, for {least}; it should be above "
            f"{LEAST_ESS}.",
            "There are too few independent draws for steady intervals.",
            f"Ask for more <draws=>. {otherwise}",
        ),
        Finding.judge(
            "ess_tail", tail, not tail > LEAST_ESS, "fail",
            f"The least tail ESS is {tail:,.0f}, for {thinnest}; it should be above {LEAST_ESS}.",
            "There are too few independent draws in the tails for steady 95% limits.",
            f"Ask for more <draws=>. {otherwise}",
        ),
        Finding.judge(
            "divergences", divergences, divergences > 0, "fail",
            f"The sampler had {divergences:,} divergences; it should have none.",
            "Part of the posterior may have been missed.",
            f"Raise <target_accept=>. {otherwise}",
        ),
    )  # fmt: skip
    return Attempt(trace, sampling, findings, mixing)


def persist(
    run: Callable[[Sampling], Attempt],
    sampling: Sampling,
    growth: int = 4,
    longest: int = 64,
    budget: float = np.inf,
) -> Attempt:
    """Run ever harder until an attempt passes; the last one stands if none does.

    budget: the most gradients that a retry is expected to take for each draw that it keeps.
    """
    attempt = run(sampling)
    for _ in range(sampling.retries):
        failed = {finding.name for finding in Check(attempt.findings).failures}
        diverged, thin = "divergences" in failed, attempt.sampling.thin
        # Smaller steps take about twice as many, and a draw's own overhead is worth about five.
        room = budget / (attempt.trace.statistics["n_steps"].mean() * (1 + diverged) + 5) / thin
        longer = int(min(growth, room)) if failed != {"divergences"} and thin * growth <= longest else 1
        if not failed or room < (1 if diverged else 2):
            break
        attempt = run(attempt.sampling.harder(diverged, longer))
    return attempt
