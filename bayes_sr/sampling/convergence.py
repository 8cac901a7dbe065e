"""Whether a sampler's draws can be trusted."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.findings import Check, Finding, Kind
from bayes_sr.sampling import diagnostics
from bayes_sr.sampling.settings import Sampling, Trace

R_HAT_LIMIT = 1.01
LEAST_ESS = 400
R_HAT = Kind(
    "r_hat", "The chains disagree", severity="fail",
    meaning="The chains disagree, as they do when the posterior has several peaks.",
)  # fmt: skip
ESS = Kind(
    "ess", "Too few independent draws", severity="fail",
    meaning="There are too few independent draws for steady intervals.",
)  # fmt: skip
ESS_TAIL = Kind(
    "ess_tail", "Too few draws in the tails", severity="fail",
    meaning="There are too few independent draws in the tails for steady 95% limits.",
)  # fmt: skip
DIVERGENCES = Kind(
    "divergences", "Divergences", severity="fail", meaning="Part of the posterior may have been missed."
)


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


def judge(trace: Trace, sampling: Sampling, names: Iterable[str], advice: str) -> Attempt:
    """Check a run's R-hat, bulk and tail effective sample sizes, and divergences. Each gives one finding.

    names: the variables of the trace to check.
    advice: a sentence that ends each remedy, on what else might help with this model.
    """
    each = _mixing_by_variable(trace, names)
    mixing = {name: (own.r_hat, own.ess) for name, own in each.items()}
    worst = max(each, key=lambda name: each[name].r_hat.max())
    r_hat = each[worst].r_hat.max()
    least = min(each, key=lambda name: each[name].ess.min())
    ess = each[least].ess.min()
    tail, least_in_tail = min((own.tail_ess.min(), name) for name, own in each.items())
    divergences = int(trace.statistics["diverging"].sum())
    findings = (
        *trace.findings,
        R_HAT.judge(
            r_hat,
            not r_hat < R_HAT_LIMIT,
            f"The largest R-hat is {r_hat:.3f}, for {worst}; it should be below {R_HAT_LIMIT}.",
            fix=f"Ask for more <draws=>. {advice}",
        ),
        ESS.judge(
            ess,
            not ess > LEAST_ESS,
            f"The least effective sample size (ESS) is {ess:,.0f}, for {least}; it should be above "
            f"{LEAST_ESS}.",
            fix=f"Ask for more <draws=>. {advice}",
        ),
        ESS_TAIL.judge(
            tail,
            not tail > LEAST_ESS,
            f"The least tail ESS is {tail:,.0f}, for {least_in_tail}; it should be above {LEAST_ESS}.",
            fix=f"Ask for more <draws=>. {advice}",
        ),
        DIVERGENCES.judge(
            divergences,
            divergences > 0,
            f"The sampler had {divergences:,} divergences; it should have none.",
            fix=f"Raise <target_accept=>. {advice}",
        ),
    )
    return Attempt(trace, sampling, findings, mixing)


def _mixing_by_variable(trace: Trace, names: Iterable[str]) -> dict[str, diagnostics.Mixing]:
    """Each variable's R-hat and effective sample sizes, as arrays in the shape of one draw of it."""
    draws = {name: trace.values[name] for name in names}
    columns = [values.reshape(*values.shape[:2], -1) for values in draws.values()]
    chains = np.ascontiguousarray(np.concatenate(columns, axis=2).transpose(2, 0, 1))
    together = diagnostics.mixing(chains)
    each = {}
    start = 0
    for name, values in draws.items():
        shape = values.shape[2:]
        end = start + math.prod(shape)
        each[name] = diagnostics.Mixing(*[measure[start:end].reshape(shape) for measure in together])
        start = end
    return each


def persist(
    run: Callable[[Sampling], Attempt],
    sampling: Sampling,
    growth: int = 4,
    longest: int = 64,
    budget: float = np.inf,
) -> Attempt:
    """Run ever harder until an attempt passes; the last one stands if none does.

    run: samples with the given settings, and judges the draws.
    growth: how many times as long a retry's chains may be as the last attempt's.
    longest: how many times as long they may become in all.
    budget: the most gradients that a retry is expected to take for each draw that it keeps.
    """
    attempt = run(sampling)
    for _ in range(sampling.retries):
        failed = {finding.name for finding in Check(attempt.findings).failures}
        if not failed:
            break
        diverged = "divergences" in failed
        thin = attempt.sampling.thin
        steps = attempt.trace.statistics["n_steps"].mean()
        if diverged:
            steps *= 2  # The retry's smaller steps take about twice as many.
        # How many times as long the budget lets the chains be. A draw's own overhead is about five steps.
        affordable = budget / (steps + 5) / thin
        if affordable < (1 if diverged else 2):
            break
        longer = 1
        if failed != {"divergences"} and thin * growth <= longest:
            longer = int(min(growth, affordable))
        attempt = run(attempt.sampling.harder(diverged, longer))
    return attempt
