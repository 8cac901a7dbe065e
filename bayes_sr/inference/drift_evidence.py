"""How much likelier the data are if productivity drifts."""

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.inference.posterior import Posterior
from bayes_sr.sampling.bridge import log_ratio


def log_factor_of_drift(steady: Posterior, drifting: Posterior) -> float:
    """The log Bayes factor, for two fits that differ in nothing but the drift.

    A fit with estimated spawners has no evidence of its own. But the steady model can be given a drift that
    is drawn from its prior and changes nothing. The two posteriors are then over the same variables, and
    differ only in the density of the residuals, so their ratio can be bridged from their draws.
    """
    if steady.evidence and drifting.evidence:
        return drifting.evidence[0] - steady.evidence[0]

    def log_density_ratio(values: dict[str, Array]) -> Array:
        residuals = steady.problem.residuals(values)
        with_drift = drifting.problem.joint_log_density(residuals, values)
        return with_drift - steady.problem.joint_log_density(residuals, values)

    rng = np.random.default_rng(steady.sampling.seed)
    idle_drift = drifting.problem.priors["drift"].draw(rng, len(steady.draws))
    at_steady = log_density_ratio({**steady.draws.fitted, "drift": idle_drift})
    return log_ratio(at_steady, log_density_ratio(drifting.draws.fitted))
