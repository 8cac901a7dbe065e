"""`yield_profile`: escapement goals for a stock that spawns once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.basis import Basis
from bayes_sr.equilibrium.life_history import Semelparous
from bayes_sr.equilibrium.salmon import PROBABILITY, SHARES, YieldProfile, profile_of
from bayes_sr.errors import InputError
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.results.estimate import Estimate


def yield_profile(
    fit: Estimate | Assessment,
    life_history: Semelparous | None = None,
    *,
    shares: Sequence[float] = SHARES,
    probability: float = PROBABILITY,
    recruitment: str | None = None,
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
) -> YieldProfile:
    """The chance that each escapement gives a share of MSY, and the range that meets `probability`.

    Parameters
    ----------
    fit
        Any estimate; or an assessment, which supplies its average, life history and conditions.
    life_history
        A `Semelparous`.
    shares
        The shares of MSY.
    probability
        The chance that an escapement must have of yielding that share.
    recruitment, covariates, productivity
        As in `reference_points`.

    Returns
    -------
    The profile. `goal` is the range for the highest share that has one, and `profile()` gives the chances.
    From an assessment of several curves, `ricker` is the profile under that curve alone.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> curve = bsr.from_parameters("ricker", alpha=[3.5, 4, 4.5], k=10_000)
    >>> bsr.yield_profile(curve, bsr.Semelparous()).goal.share
    0.9
    """
    refusal = InputError("A yield profile is for stocks that spawn once. Pass Semelparous(survival=...).")
    if not isinstance(life_history, Semelparous | None):
        raise refusal
    basis = Basis.of(fit, life_history, Conditions.of(covariates, productivity, recruitment))
    if not isinstance(basis.life, Semelparous):
        raise refusal
    ricker = None
    if basis.assessment and len(basis.assessment.fits) > 1 and "ricker" in basis.assessment.fits:
        ricker = replace(basis, estimate=basis.assessment.fits["ricker"]).points()
    return profile_of(basis.points(), shares, probability, ricker).warned()
