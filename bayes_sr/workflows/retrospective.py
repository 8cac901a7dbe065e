"""`retrospective`: how the answers move as the last years are dropped."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.errors import InputError, whole_number
from bayes_sr.findings import Kind
from bayes_sr.models.conditions import Conditions, Productivity
from bayes_sr.models.priors import FEWEST_PAIRS
from bayes_sr.models.problem import Problem
from bayes_sr.results.refits import HEADLINE, Refits
from bayes_sr.workflows.steps.refitting import Change, Fitted, Refitter

MOHNS_RHO = Kind("mohns_rho", severity="note", on_screen=True)


def retrospective(
    fit: Fitted | Assessment,
    life_history: LifeHistory | None = None,
    peels: int = 5,
    *,
    recruitment: str | None = None,
    covariates: Mapping[str, float] | None = None,
    productivity: Productivity = None,
    scale: float | None = None,
) -> Refits:
    """Drop the last years one by one, and refit with the same priors.

    Parameters
    ----------
    fit
        A result of `fit`, `fit_runs` or `fit_mle`. Or an assessment, whose curves are all refitted and
        averaged afresh, and which supplies its life history and conditions.
    life_history
        With one, reference points are tracked too.
    peels
        How many years to drop. By run year, each drops the last year's counts, and so the last brood.
    recruitment, covariates, productivity, scale
        As in `reference_points`.

    Returns
    -------
    The refits. `summary()` has every quantity for each `last_year`, and `notes` has Mohn's rho.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> fit = bsr.fit_mle(bsr.example_file("groundfish"), "ricker")
    >>> bsr.retrospective(fit, peels=2).summary()["last_year"].unique().tolist()
    [2020, 2021, 2022]
    """
    conditions = Conditions.of(covariates, productivity, recruitment, scale)
    refitter = Refitter.of(fit, life_history, conditions, "A retrospective analysis")
    estimate = refitter.estimate
    years = refitter.fits[0].problem.years.tolist()
    peels = whole_number("peels", peels, 1)
    if len(years) - peels < FEWEST_PAIRS:
        raise InputError(
            f"Dropping {peels} of {len(years)} years leaves fewer than {FEWEST_PAIRS}. Lower `peels`."
        )
    changes: dict[int, Change | None] = {
        last: partial(Problem.until, last_year=last) for last in years[-peels - 1 : -1]
    }
    changes[years[-1]] = None
    rows, findings, original = refitter.refit(changes, "last_year")

    moved = rows[rows["last_year"] < years[-1]].groupby("quantity")["change"].mean()
    means = [f"{name} {moved[name]:+.1%}" for name in HEADLINE if np.isfinite(moved.get(name, np.nan))]
    if means:
        text = f"Mean change from the full fit (Mohn's rho): {', '.join(means)}."
        findings = MOHNS_RHO.finding(text, stock=estimate.stock, curve=estimate.curve), *findings
    title = f"Retrospective analysis of {estimate.curve} for {estimate.stock}"
    return Refits(title, "last_year", rows, findings, original, "retrospective").warned()
