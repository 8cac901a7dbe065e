"""`average`: mix the draws of several fits to the same rows."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, cast, overload

import numpy as np

from bayes_sr.errors import InputError, whole_number
from bayes_sr.results.average import Average, shares_of
from bayes_sr.results.members import Candidates, by_present_names, members_of, mixture
from bayes_sr.results.meta_average import MetaAverage
from bayes_sr.sampling.settings import MOST_DRAWS
from bayes_sr.workflows.compare import compare
from bayes_sr.workflows.steps.pooled_curves import Metas, PooledCurves

Weights: TypeAlias = str | Sequence[float] | Mapping[str, float]


@overload
def average(fits: Candidates, weights: Weights = ..., **options: Any) -> Average: ...
@overload
def average(fits: Metas, weights: Weights = ..., **options: Any) -> MetaAverage: ...
def average(  # type: ignore[misc]
    fits: Candidates | Metas,
    weights: Weights = "evidence",
    *,
    draws: int = 4000,
    cores: int | None = None,
    warn: bool = True,
) -> Average | MetaAverage:
    """Mix the draws of fits to the same rows. The result works wherever a fit does.

    Parameters
    ----------
    fits
        A list of fits, or a dict of them by name. Their order and names change no number. Or
        meta-analyses of the same stocks, whose curves are then averaged stock by stock.
    weights
        "evidence", which is each fit's probability given the data; "stacking"; "pseudo_bma" (pseudo-BMA+),
        which also stands in where a fit has no evidence; or your own, as a list or by name. Your own are
        scaled to sum to 1, and with them given parameters can be mixed too.
    draws
        How many draws the mixture has.
    cores
        How many chains of any refit run at once. By default, as many as there are cores.
    warn
        Whether to show the cautions as warnings. They stay on the result either way.

    Returns
    -------
    An average, with its `weights` by name and the `comparison` that they came from. For
    meta-analyses, `stock(name)` gives each stock's.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fits = [bsr.fit(data, curve, seed=1) for curve in ("beverton_holt", "ricker")]
    >>> bsr.average(fits, weights=[3, 1]).weights
    {'beverton_holt': 0.75, 'ricker': 0.25}
    """
    total = whole_number("draws", draws, 1, MOST_DRAWS)
    if pooled := PooledCurves.among(fits):
        return pooled.average(weights, total)
    members = members_of(cast(Candidates, fits))
    named = {member.name: member.estimate for member in members}
    if any(isinstance(fit, Average) for fit in named.values()):
        raise InputError("An average of averages is not supported. Give all the fits in one list.")

    comparison = None
    if isinstance(weights, str):
        latent = any(problem.spec.observation.latent for fit in named.values() for problem in fit.problems)
        if latent and weights != "evidence":
            raise InputError(
                f"Fits by run year, or with error in the spawners, have no {weights} weights. Use evidence, "
                "or your own."
            )
        comparison = compare(named, method=weights, cores=cores, warn=warn)
        shares = np.array([comparison.weights[name] for name in named])
    else:
        if isinstance(weights, Mapping):
            weights = by_present_names(weights, members)
        as_listed = [member.name for member in sorted(members, key=lambda member: member.position)]
        shares = shares_of(as_listed, weights)[[member.position for member in members]]

    return mixture(members, shares, total, comparison)
