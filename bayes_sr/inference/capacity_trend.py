"""Whether the stocks' capacities follow a covariate that was given only for their slopes."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import stdtr

from bayes_sr.arrays import Array
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.pooled.hyperpriors import SIZE_EXPONENT
from bayes_sr.models.pooled.pool import Pool
from bayes_sr.words import number

_BY_CHANCE = 0.01
CAPACITY_TREND = Kind(
    "capacity_trend", "Capacity follows a covariate", reach=1,
    meaning="The stocks' capacities follow a covariate that acts only on the slope. So a new stock gets the "
    "average capacity, whatever its value of that covariate.",
    remedy="Give it in <capacity_covariates=> too.",
)  # fmt: skip


def capacity_findings(pool: Pool, drawn: Mapping[str, Array]) -> Iterator[Finding]:
    """`drawn` holds the sampler's draws, over (chain, draw, ...)."""
    suspects = [name for name in pool.centres if name not in pool.capacity_centres]
    if not suspects or not pool.varying["k"].has_spread:
        return
    log_k = np.log(drawn["k"]).mean(axis=(0, 1))
    groups = pool.group_of_stock if pool.ways["k"] == "group" else np.zeros(len(log_k), int)
    in_model = [*np.eye(groups.max() + 1)[groups].T, *pool.centred_traits("k").values()]
    if SIZE_EXPONENT in drawn:
        in_model.append(pool.log_size)
    else:
        exponent = pool.priors[SIZE_EXPONENT].low if SIZE_EXPONENT in pool.priors else 1
        log_k = log_k - exponent * pool.log_size
    explained = np.column_stack(in_model)
    freedom = len(log_k) - explained.shape[1] - 1

    def unexplained(values: Array) -> Array:
        return values - explained @ np.linalg.lstsq(explained, values)[0]

    for name in suspects:
        whole = pool.traits[name].to_numpy(float)
        covariate = unexplained(whole)
        if freedom < 2 or covariate.std() < 1e-6 * whole.std():
            continue
        slope = float(covariate @ log_k / (covariate @ covariate))
        rest = unexplained(log_k) - slope * covariate
        error = np.sqrt(rest @ rest / freedom / (covariate @ covariate))
        chance = 2 * stdtr(freedom, -abs(slope) / error)
        seen = f"Log k changes by {number(slope, 2)} for each unit of {name}."
        yield CAPACITY_TREND.judge(slope, chance < _BY_CHANCE, seen)
