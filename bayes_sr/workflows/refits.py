"""Fit again with something changed, and tabulate what moves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import UnionType
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayes_sr.arrays import interval
from bayes_sr.equilibrium.checks import from_life_alone
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.points import PointOptions, ReferencePoints, stock_points
from bayes_sr.errors import InputError, unknown, whole_number
from bayes_sr.findings import Check, Finding, about
from bayes_sr.models.priors import parse_prior
from bayes_sr.models.problem import Problem
from bayes_sr.models.specify import FEWEST_PAIRS
from bayes_sr.progress import track
from bayes_sr.results.fit import Fit
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.result import COLUMNS, Derived, Result, table
from bayes_sr.words import listing

Fitted = Fit | MaximumLikelihood
Key = TypeVar("Key", int, float)
_HEADLINE = ["alpha", "k", "r_max", "f_msy", "f_crash", "u_msy", "u_crash", "msy", "s_msy", "log_likelihood"]


@dataclass(frozen=True, eq=False, repr=False)
class Refits(Derived):
    """Made by `retrospective` and `sweep`. `by` names the column that says what was changed."""

    heading: str
    by: str
    rows: pd.DataFrame
    findings: tuple[Finding, ...]
    original: Result
    """The fit to all the data, or its reference points."""

    @property
    def inherited(self) -> Check:
        return self.original.check()

    @property
    def title(self) -> str:
        return self.heading

    @property
    def remarks(self) -> list[str]:
        return list(map(str, self.findings))

    @property
    def notes(self) -> Sequence[str]:
        return self.remarks

    def summary(self) -> pd.DataFrame:
        """Every quantity in every refit. `change` is relative to the original fit."""
        return self.rows.copy()

    def _shown(self) -> pd.DataFrame:
        wide = self.rows.pivot(index=self.by, columns="quantity", values="estimate")
        return wide[[name for name in _HEADLINE if name in wide and name != self.by]].reset_index()


@dataclass(frozen=True, eq=False, repr=False)
class Jackknife(Refits):
    """Made by `jackknife`. `rows` has the estimates with each year left out."""

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The full-data estimate, its jackknife standard error and bias, and a normal interval."""
        rows, z = [], ndtri(interval(prob)[2])
        for name, part in self.rows[self.rows["quantity"] != "log_likelihood"].groupby(
            "quantity", sort=False
        ):
            values, whole = part["estimate"].to_numpy(), part["original"].iloc[0]
            with np.errstate(invalid="ignore"):
                error, bias = (
                    np.sqrt((len(values) - 1) * values.var()),
                    (len(values) - 1) * (values.mean() - whole),
                )
                ends = whole - z * error, whole + z * error
            rows.append((name, whole, *ends, error, bias, values.min(), values.max()))
        first = self.rows.iloc[0]
        return table(first["stock"], first["curve"], rows, ["se", "bias", "least", "most"])

    def _shown(self) -> pd.DataFrame:
        return self.summary().drop(columns=["stock", "curve"])


def _measure(fit: Fitted, points: ReferencePoints | None) -> pd.DataFrame:
    if isinstance(fit, Fit):
        frames = [fit.summary()[[*COLUMNS, "note"]]]
    else:  # Not its summary, whose profile intervals take far longer than the fit.
        found = {name: v[0] for name, v in fit.parts[0].quantities().items()} | {
            "log_likelihood": fit.log_likelihood
        }
        frames = [table(fit.stock, fit.curve, [(name, v, np.nan, np.nan) for name, v in found.items()])]
    if points:
        frames.append(
            points.summary().loc[lambda rows: ~rows["quantity"].map(from_life_alone), [*COLUMNS, "note"]]
        )
    frame = pd.concat(frames, ignore_index=True)
    return frame.assign(ok=fit.attempt.ok) if isinstance(fit, Fit) else frame.assign(verdict=fit.verdict)


def _refit_all(
    fit: Fitted, by: str, problems: Mapping[Key, Problem], life: LifeHistory | None, options: PointOptions
) -> tuple[pd.DataFrame, tuple[Finding, ...], Result]:
    seed = fit.seed if isinstance(fit, Fit) else 0  # Every refit gets the same life histories.
    whole = None if life is None else stock_points(fit, life, seed=seed, **options).warned()
    original = _measure(fit, whole).set_index("quantity")["estimate"]
    frames, said = [], []
    if isinstance(fit, MaximumLikelihood) and (stuck := [k for k, p in problems.items() if p.confounded]):
        problems = {key: problem for key, problem in problems.items() if key not in stuck}
        text = f"With {by} {listing(stuck)}, a covariate has no contrast left, so there is no refit."
        said.append(Finding("no_refit", "caution", text))
    for key, problem in track(problems.items(), "Refitting"):
        again = fit if problem is fit.problem else fit.refit(problem)
        frame = _measure(again, None if life is None else stock_points(again, life, seed=seed, **options))
        frames.append(frame.assign(**{"original": frame["quantity"].map(original), by: key}))
    rows = pd.concat(frames, ignore_index=True)
    rows["change"] = rows["estimate"] / rows["original"] - 1
    doubtful = ~rows["ok"] if "ok" in rows else rows["verdict"].str.startswith("arbitrarily")
    which = f"With {by} {listing(rows[by][doubtful].unique())},"
    if doubtful.any() and "ok" in rows:
        said.append(Finding("untrusted_refits", "fail", "", f"{which} the draws cannot be trusted."))
    elif doubtful.any():
        said.append(
            Finding(
                "open_refits", "caution", "", f"{which} k is not determined, so alpha or k is only a bound."
            )
        )
    return rows, about(fit.stock, fit.curve, said), whole or fit


def _need(fit: object, what: str, kinds: type | UnionType = Fitted) -> None:
    if not isinstance(fit, kinds):
        makers = "fit_mle" if kinds is MaximumLikelihood else "fit or fit_mle"
        raise InputError(f"{what} needs one curve's result from {makers}; got {type(fit).__name__}.")


def retrospective(
    fit: Fitted,
    life_history: LifeHistory | None = None,
    peels: int = 5,
    *,
    recruitment: str = "median",
    covariates: Mapping[str, float] | None = None,
    scale: float = 1.0,
) -> Refits:
    """Drop the last years one by one, and refit with the same priors.

    With a life history, reference points are tracked too. The keywords are those of `reference_points`.
    """
    _need(fit, "A retrospective analysis")
    problem, years = fit.problem, fit.problem.years
    if len(years) - whole_number("peels", peels, 1) < FEWEST_PAIRS:
        raise InputError(
            f"Dropping {peels} of {len(years)} years leaves fewer than {FEWEST_PAIRS}. Lower `peels`."
        )
    problems = {int(last): problem.rows(years <= last) for last in years[-peels - 1 : -1]} | {
        int(years[-1]): problem
    }
    options = PointOptions(recruitment=recruitment, covariates=covariates, scale=scale)
    rows, said, original = _refit_all(fit, "last_year", problems, life_history, options)
    moved = rows[rows["last_year"] < years[-1]].groupby("quantity")["change"].mean()
    means = [f"{name} {moved[name]:+.1%}" for name in _HEADLINE[:-1] if np.isfinite(moved.get(name, np.nan))]
    text = f"Mean change from the full fit (Mohn's rho): {', '.join(means)}."
    said = Finding("mohns_rho", "note", text, stock=fit.stock, curve=fit.curve), *said
    return Refits(
        f"Retrospective analysis of {fit.curve} for {fit.stock}", "last_year", rows, said, original
    ).warned()


def sweep(
    fit: Fitted,
    parameter: str,
    values: Iterable[float],
    life_history: LifeHistory | None = None,
    *,
    recruitment: str = "median",
    covariates: Mapping[str, float] | None = None,
    scale: float = 1.0,
) -> Refits:
    """Refit with a parameter fixed at each value. The keywords are those of `reference_points`."""
    _need(fit, "A sweep")
    priors = fit.problem.priors
    if parameter not in priors:
        raise unknown("parameter", parameter, priors)
    shape = fit.problem.curve.shapes.get(parameter)
    support = shape.support if shape else priors[parameter].support
    fixed = {float(value): parse_prior(parameter, float(value), support) for value in values}
    if not fixed or fit.problem.free == [parameter]:
        raise InputError("A sweep needs at least one value, and another parameter left to fit.")
    problems = {value: replace(fit.problem, priors={**priors, parameter: p}) for value, p in fixed.items()}
    options = PointOptions(recruitment=recruitment, covariates=covariates, scale=scale)
    rows, said, original = _refit_all(fit, parameter, problems, life_history, options)
    return Refits(
        f"{fit.curve} for {fit.stock}, at each {parameter}", parameter, rows, said, original
    ).warned()


def jackknife(
    fit: MaximumLikelihood,
    life_history: LifeHistory | None = None,
    *,
    recruitment: str = "median",
    covariates: Mapping[str, float] | None = None,
    scale: float = 1.0,
) -> Jackknife:
    """Refit without each year in turn, as Mesnil and Rochet do. The keywords are as in `sweep`."""
    _need(fit, "The jackknife", MaximumLikelihood)
    problems = {int(year): fit.problem.without([year]) for year in fit.problem.years}
    options = PointOptions(recruitment=recruitment, covariates=covariates, scale=scale)
    rows, said, original = _refit_all(fit, "left_out", problems, life_history, options)
    return Jackknife(f"Jackknife of {fit.curve} for {fit.stock}", "left_out", rows, said, original).warned()
