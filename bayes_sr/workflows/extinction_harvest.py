"""`extinction_harvest`: the lowest harvest rate that a stock cannot bear."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.curves.steepness import positive
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.basis import Basis
from bayes_sr.equilibrium.life_history import Semelparous
from bayes_sr.equilibrium.salmon import ExtinctionHarvest
from bayes_sr.findings import Check
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.results.estimate import Estimate


def extinction_harvest(
    fit: Estimate | Assessment,
    survival: ArrayLike,
    *,
    recruitment: str | None = None,
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
) -> ExtinctionHarvest:
    """Barrowman and Myers' extinction harvest rate, 1 - 1/(alpha * survival), for each ocean survival.

    Parameters
    ----------
    fit
        Any estimate; or an assessment, which supplies its average and conditions.
    survival
        One value or several, as in `Semelparous`.
    recruitment, covariates, productivity
        As in `reference_points`.

    Returns
    -------
    The rates, with a row of `summary()` for each survival.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> smolts = bsr.from_parameters("hockey_stick", alpha=50, k=100)
    >>> bsr.extinction_harvest(smolts, [0.05, 0.1]).summary()["estimate"].round(2).tolist()
    [0.6, 0.8]
    """
    conditions = Conditions.of(covariates, productivity, recruitment)
    survivals = np.ravel(positive("survival", survival)).tolist()
    points = {value: Basis.of(fit, Semelparous(value), conditions).points() for value in survivals}
    findings = []
    for value, found in points.items():
        for finding in found.findings:
            findings.append(
                replace(finding, seen=f"At survival {value:g}: {finding.seen}") if finding.seen else finding
            )
    estimate = Basis.of(fit, None, conditions).estimate
    return ExtinctionHarvest(estimate, points, Check.of(findings).findings).warned()
