"""Whether the stocks of a group have good and bad years together."""

from collections.abc import Iterator, Mapping

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.pooled.pool import Pool

LEAST_CORRELATION = 0.1
_STANDARD_ERRORS = 3.0
SHARED_YEARS = Kind(
    "shared_years", "Neighbours share good and bad years", reach=0.7,
    meaning="The stocks have good and bad years together, but are taken as independent. So the intervals "
    "of what they have in common, above all a covariate's effect, are too narrow.",
    remedy="Fit with <shared_years=True>.",
    action="Fit it with shared years.",
)  # fmt: skip


def shared_years_findings(pool: Pool, drawn: Mapping[str, Array]) -> Iterator[Finding]:
    """For a model without year effects. `drawn` holds the sampler's draws, over (chain, draw, ...)."""
    if not pool.problems[0].stock.dated:
        return
    medians = {
        name: np.median(drawn[name], axis=(0, 1)) for problem in pool.problems[:1] for name in problem.free
    }
    standardised = []
    for position, problem in enumerate(pool.problems):
        values = problem.fixed | {name: v[position] if v.ndim else v for name, v in medians.items()}
        # Without their own autocorrelation, the years count as independent.
        innovations, _ = problem.whitened(problem.residuals(values), values)
        standardised.append((innovations - innovations.mean()) / max(innovations.std(), 1e-12))
    residuals = np.concatenate(standardised)

    of_row = pool.group_years.of_row
    stocks = np.bincount(of_row)
    pairs = (stocks * (stocks - 1)).sum() / 2
    if not pairs:
        return
    correlation = float(
        (np.bincount(of_row, residuals) ** 2 - np.bincount(of_row, residuals**2)).sum() / 2 / pairs
    )
    among = "stocks of one group" if pool.groups else "the stocks"
    yield SHARED_YEARS.judge(
        correlation,
        correlation > max(LEAST_CORRELATION, _STANDARD_ERRORS / np.sqrt(pairs)),
        f"In the same year, the residuals of {among} correlate {correlation:.2f}.",
    )
