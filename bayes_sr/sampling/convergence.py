"""Whether a sampler's draws can be trusted."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bayes_sr.arrays import Array
from bayes_sr.findings import Check, Finding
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


def tail_ess(chains: Array) -> float:
    """The lesser ESS of the 5% and 95% quantiles, which says how steady an interval's ends are."""
    from arviz_stats.base import array_stats

    half = chains.shape[1] // 2
    split = np.concatenate([chains[:, :half], chains[:, -half:]])
    with np.errstate(all="ignore"):
        each = [
            array_stats.ess(1.0 * (split <= end), method="identity")
            for end in np.quantile(chains, [0.05, 0.95])
        ]
    return float(np.nan_to_num(np.min(each)))


def judge(trace: Trace, sampling: Sampling, names: Iterable[str], sharp: bool) -> Attempt:
    """R-hat, bulk and tail ESS, and divergences."""
    each = np.vectorize(r_hat_and_ess, otypes=[float, float], signature="(chain,draw)->(),()")
    chains = {name: np.moveaxis(trace.values[name], (0, 1), (-2, -1)) for name in names}
    mixing = {name: each(values) for name, values in chains.items()}
    tail, thinnest = min(
        (tail_ess(one), n) for n, v in chains.items() for one in v.reshape(-1, *v.shape[-2:])
    )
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
