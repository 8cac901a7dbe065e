"""`compare`: score fits to the same rows by their evidence, and by how well they predict unseen years."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayes_sr.arrays import Array
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.errors import InputError, unknown, whole_number
from bayes_sr.findings import Finding, Kind, about, no_effect
from bayes_sr.inference.latent_weights import log_bayes_factors
from bayes_sr.inference.posterior import Posterior
from bayes_sr.inference.scores import (
    DOUBTFUL_SCORE,
    PARETO_LIMIT,
    UNTRUSTED_SCORE,
    leave_future_out,
    leave_one_out,
)
from bayes_sr.inference.weights import WEIGHTS, by_evidence, by_pseudo_bma, by_stacking, unequal_priors
from bayes_sr.messages import announce
from bayes_sr.models.priors import FEWEST_PAIRS
from bayes_sr.models.problem import Problem
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.fit import Fit
from bayes_sr.results.members import Candidates, members_of
from bayes_sr.words import listing
from bayes_sr.workflows.steps.pooled_curves import SHARED_AND_NOT, Metas, PooledCurves

METHODS = ("evidence", "stacking", "pseudo_bma")
DOUBTFUL_FUTURE = Kind(
    "doubtful_future", "The forecast score is doubtful", reach=0.1,
    meaning="Some leave-future-out refits did not converge.",
)  # fmt: skip


def compare(
    fits: Candidates | Assessment | Metas,
    *,
    method: str = "stacking",
    refit: bool = True,
    future: bool | int = False,
    cores: int | None = None,
    warn: bool = True,
) -> Comparison:
    """Score Bayesian fits to the same rows by leaving out one year at a time, and give their evidence.

    Fits by run year, or with error in the spawners, are compared by their evidence alone.

    Parameters
    ----------
    fits
        A list of fits, a dict of them by name, or an assessment. Or meta-analyses of the same stocks, which
        are scored over all of them, without refits.
    method
        What the column `weight` holds: "stacking", "pseudo_bma" or "evidence". Unless it is the last,
        `evidence_weight` stands beside it, since that is what `average` uses by default.
    refit
        Whether to refit without each year whose Pareto k is above 0.7, where the quick estimate fails.
    future
        Also score each later year from a refit to the years before it. A number says how many years the
        first refit has; True means half of them.
    cores
        How many chains of a refit run at once. By default, as many as there are cores.
    warn
        Whether to show the cautions as warnings. They stay on the result either way.

    Returns
    -------
    A comparison, whose `table` has a row for each fit, the best first.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> data = bsr.read_stocks(bsr.example_file("groundfish"))
    >>> fits = [bsr.fit(data, curve, seed=1) for curve in ("beverton_holt", "ricker")]
    >>> sorted(bsr.compare(fits).weights)
    ['beverton_holt', 'ricker']
    """
    if method not in METHODS:
        raise unknown("weighting method", method, METHODS)
    if pooled := PooledCurves.among(fits):
        if future is not False:
            raise InputError("Meta-analyses have no leave-future-out score. Leave out `future`.")
        return pooled.comparison(method).warned() if warn else pooled.comparison(method)
    named = {}
    for name, fit, _ in members_of(fits.fits if isinstance(fits, Assessment) else cast(Candidates, fits)):
        if not isinstance(fit, Fit):
            raise InputError(
                "Only Bayesian fits can be scored. Compare maximum-likelihood fits by their aicc, "
                "or give `average` weights of your own."
            )
        named[name] = fit.posterior
    stock = next(iter(named.values())).problem.stock.name

    if len({fit.problem.spec.shared is None for fit in named.values()}) > 1:
        raise InputError(SHARED_AND_NOT)
    latent = any(fit.problem.spec.observation.latent for fit in named.values())
    for posterior in named.values():
        if (additions := posterior.problem.spec.additions) and (latent or method == "evidence"):
            by_scores = "" if latent else "Use 'stacking' or 'pseudo_bma', which go by predictive scores. "
            raise additions.refusal(
                "There is no evidence", f"{by_scores}`average` also takes weights of your own."
            )
    if not latent:
        comparison = _by_scores(stock, named, method, refit, future, cores)
        announce(comparison.findings if warn else ())
        return comparison
    if future is not False:
        raise InputError(
            "Fits with error in the spawners have no leave-future-out score. Leave out <future=>."
        )
    comparison = _by_evidence_alone(stock, named, method)
    return comparison.warned() if warn else comparison


def _by_scores(
    stock: str,
    named: Mapping[str, Posterior],
    method: str,
    refit: bool,
    future: bool | int,
    cores: int | None,
) -> Comparison:
    loo = {name: leave_one_out(fit, refit, cores) for name, fit in named.items()}
    scores = np.column_stack([frame["elpd"] for frame in loo.values()])
    probabilities, about_evidence = by_evidence(named)
    findings = list(about(stock, "average", about_evidence)) if method == "evidence" else []
    if method == "evidence" and probabilities is not None:
        weights = probabilities
    elif method == "stacking":
        weights = by_stacking(scores)
    else:
        method = "pseudo_bma"
        weights = by_pseudo_bma(scores)

    best = scores[:, scores.sum(axis=0).argmax()]
    rows = []
    for column, (name, fit) in enumerate(named.items()):
        row: dict[str, object] = {"curve": name, "weight": weights[column] / weights.sum()}
        if probabilities is not None and method != "evidence":
            row["evidence_weight"] = probabilities[column]
        row["log_evidence"], row["log_evidence_se"] = fit.evidence or (np.nan, np.nan)
        row["elpd_loo"], row["elpd_loo_se"] = _total(scores[:, column])
        row["elpd_diff"], row["elpd_diff_se"] = _total(scores[:, column] - best)
        doubts = []
        if future is not False:
            ahead, trusted = leave_future_out(fit, _first_years(future, len(scores)), cores)
            row["elpd_lfo"], row["elpd_lfo_se"] = _total(ahead)
            if not trusted:
                doubts.append(DOUBTFUL_FUTURE.finding())
        row["max_pareto_k"] = loo[name]["pareto_k"].max()
        row["refits"] = int(loo[name]["refitted"].sum())
        rows.append(row)
        findings += about(stock, name, [*doubts, *_doubts_about_score(fit, loo[name], refit)])

    ranked = _best_first(pd.DataFrame(rows), "log_evidence" if method == "evidence" else "elpd_loo")
    pointwise = pd.concat(loo, names=["curve"]).reset_index(level=0).reset_index(drop=True)
    return Comparison(stock, ranked, pointwise, method, tuple(findings))


def _total(scores: Array) -> tuple[float, float]:
    """The sum of the years' scores, and its standard error."""
    return float(scores.sum()), float(np.sqrt(len(scores) * scores.var()))


def _best_first(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    return rows.sort_values(column, ascending=False, kind="stable", ignore_index=True)


def _first_years(future: bool | int, years: int) -> int:
    """How many years the first refit of a leave-future-out score has."""
    first = max(FEWEST_PAIRS, years // 2) if future is True else whole_number("future", future, FEWEST_PAIRS)
    if first >= years:
        raise InputError(f"Starting from {first} of {years} years leaves none to predict. Lower `future`.")
    return first


def _doubts_about_score(fit: Posterior, by_year: pd.DataFrame, refitted: bool) -> list[Finding]:
    findings = []
    if by_year["doubtful"].any():
        years = listing(by_year["year"][by_year["doubtful"]])
        own_model = fit.problem.spec.additions is not None
        refitted = refitted and not own_model
        why = "a fit with or without it did not converge" if refitted else f"Pareto k is above {PARETO_LIMIT}"
        seen = f"The leave-one-out score is doubtful for {years}: {why}."
        findings.append(
            DOUBTFUL_SCORE.finding(seen=seen, fix="" if refitted or own_model else "Use <refit=True>.")
        )
    if not fit.attempt.ok:
        meaning = "The draws cannot be trusted, so neither can their score."
        findings.append(UNTRUSTED_SCORE.finding(meaning))
    return findings


def _by_evidence_alone(stock: str, named: Mapping[str, Posterior], method: str) -> Comparison:
    first, *others = (fit.problem for fit in named.values())
    if not all(_observed_alike(first, other) for other in others):
        raise InputError(
            "These fits assume different things of the spawners' errors or of the runs, so the data "
            "cannot weigh their curves. Fit them alike, or give `average` weights of your own."
        )
    factors = log_bayes_factors([fit.draws for fit in named.values()])
    rows = pd.DataFrame({"curve": list(named), "weight": softmax(factors), "log_bayes_factor": factors})
    meaning = (
        "The weights are the curves' probabilities given all the data, with the true spawners and recruits "
        "integrated out."
    )
    findings = [WEIGHTS.finding(meaning)]
    # Only evidence can weigh these fits, so it is no use to try another way.
    findings += [
        replace(finding, fix="Give every curve the same priors.") for finding in unequal_priors(named)
    ]
    if method == "pseudo_bma":
        findings.append(
            no_effect("method", "fits whose spawners are estimated are weighed by evidence alone")
        )
    return Comparison(
        stock, _best_first(rows, "weight"), pd.DataFrame(), "evidence", about(stock, "average", findings)
    )


def _observed_alike(one: Problem, other: Problem) -> bool:
    """Whether both take the counts to have the same errors, and give those the same priors."""
    if one.spec.observation.kind != other.spec.observation.kind:
        return False
    columns = [problem.spec.observation.columns(problem.stock) for problem in (one, other)]
    ends = [
        [
            (problem.priors[name].low, problem.priors[name].high)
            for name in one.spec.observation.priors(one.stock)
        ]
        for problem in (one, other)
    ]
    same_errors = all(np.allclose(columns[0][name], columns[1][name]) for name in columns[0])
    return same_errors and np.allclose(ends[0], ends[1], rtol=1e-9, atol=0)
