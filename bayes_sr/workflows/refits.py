"""Fit again with something changed, and tabulate what moves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.equilibrium.points import stock_points
from bayes_sr.errors import InputError, caution, listing, unknown
from bayes_sr.inference.fit import Fit
from bayes_sr.inference.mle import MaximumLikelihood
from bayes_sr.inference.result import COLUMNS, Result, interval, table
from bayes_sr.inference.sampler import whole_number
from bayes_sr.models.priors import parse_prior
from bayes_sr.models.problem import Problem
from bayes_sr.models.specify import FEWEST_PAIRS
from bayes_sr.progress import track

Fitted = Fit | MaximumLikelihood
_LIFE_HISTORY_ALONE = ["f_max", "f_01", "f_spr30", "f_spr40", "spr0"]
_HEADLINE = ["alpha", "k", "r_max", "f_msy", "f_crash", "u_msy", "u_crash", "msy", "s_msy", "log_likelihood"]


@dataclass(frozen=True, eq=False, repr=False)
class Refits(Result):
    """Made by `retrospective` and `sweep`. `by` names the column that says what was changed."""

    heading: str
    by: str
    rows: pd.DataFrame
    remarks: Sequence[str] = ()

    @property
    def title(self) -> str:
        return self.heading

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
        from scipy.special import ndtri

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
                rows.append(
                    (
                        name,
                        whole,
                        whole - z * error,
                        whole + z * error,
                        error,
                        bias,
                        values.min(),
                        values.max(),
                    )
                )
        first = self.rows.iloc[0]
        return table(first["stock"], first["curve"], rows, ["se", "bias", "least", "most"])

    def _shown(self) -> pd.DataFrame:
        return self.summary().drop(columns=["stock", "curve"])


def _measure(
    fit: Fitted, life: LifeHistory | None, options: Mapping[str, Any], warn: bool = False
) -> pd.DataFrame:
    if isinstance(fit, Fit):
        frames = [fit.summary()[COLUMNS]]
    else:  # Not its summary, whose profile intervals take far longer than the fit.
        found = {name: v[0] for name, v in fit.parts[0].quantities().items()} | {
            "log_likelihood": fit.log_likelihood
        }
        frames = [table(fit.stock, fit.curve, [(name, v, np.nan, np.nan) for name, v in found.items()])]
    if life is not None:
        points = stock_points(fit, life, **options, warn=warn).summary()
        frames.append(points.loc[~points["quantity"].isin(_LIFE_HISTORY_ALONE), COLUMNS])
    frame = pd.concat(frames, ignore_index=True)
    return frame.assign(ok=fit.check().ok) if isinstance(fit, Fit) else frame.assign(verdict=fit.verdict)


def _refit_all(
    fit: Fitted,
    by: str,
    problems: Mapping[Any, Problem],
    life: LifeHistory | None,
    options: Mapping[str, Any],
) -> tuple[pd.DataFrame, list[str]]:
    original = _measure(fit, life, options, warn=True).set_index("quantity")["estimate"]
    frames, remarks = [], []
    if isinstance(fit, MaximumLikelihood) and (stuck := [k for k, p in problems.items() if p.confounded]):
        problems = {key: problem for key, problem in problems.items() if key not in stuck}
        remarks.append(f"With {by} {listing(stuck)}, a covariate has no contrast left, so there is no refit.")
    for key, problem in track(problems.items(), "Refitting"):
        frame = _measure(fit if problem is fit.problem else fit.refit(problem), life, options)
        frames.append(frame.assign(**{"original": frame["quantity"].map(original), by: key}))
    rows = pd.concat(frames, ignore_index=True)
    rows["change"] = rows["estimate"] / rows["original"] - 1
    doubtful = ~rows["ok"] if "ok" in rows else rows["verdict"].str.startswith("arbitrarily")
    if doubtful.any():
        trouble = (
            "the draws cannot be trusted"
            if "ok" in rows
            else "k is not determined, so alpha or k is only a bound"
        )
        remarks.append(f"With {by} {listing(rows[by][doubtful].unique())}, {trouble}.")
    for text in remarks:
        caution(text)
    return rows, remarks


def _need(fit: Any, what: str, kinds: Any = Fitted) -> None:
    if not isinstance(fit, kinds):
        makers = "fit_mle" if kinds is MaximumLikelihood else "fit or fit_mle"
        raise InputError(f"{what} needs one curve's result from {makers}; got {type(fit).__name__}.")


def retrospective(
    fit: Fitted, life_history: LifeHistory | None = None, peels: int = 5, **options: Any
) -> Refits:
    """Drop the last years one by one, and refit with the same priors.

    With a life history, reference points are tracked too; `options` go to `reference_points`.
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
    rows, remarks = _refit_all(fit, "last_year", problems, life_history, options)
    moved = rows[rows["last_year"] < years[-1]].groupby("quantity")["change"].mean()
    means = [f"{name} {moved[name]:+.1%}" for name in _HEADLINE[:-1] if np.isfinite(moved.get(name, np.nan))]
    remarks.insert(0, f"Mean change from the full fit (Mohn's rho): {', '.join(means)}.")
    return Refits(f"Retrospective analysis of {fit.curve} for {fit.stock}", "last_year", rows, remarks)


def sweep(
    fit: Fitted,
    parameter: str,
    values: Iterable[float],
    life_history: LifeHistory | None = None,
    **options: Any,
) -> Refits:
    """Refit with a parameter fixed at each value. `options` go to `reference_points`."""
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
    rows, remarks = _refit_all(fit, parameter, problems, life_history, options)
    return Refits(f"{fit.curve} for {fit.stock}, at each {parameter}", parameter, rows, remarks)


def jackknife(fit: MaximumLikelihood, life_history: LifeHistory | None = None, **options: Any) -> Jackknife:
    """Refit without each year in turn, as Mesnil and Rochet do. `options` go to `reference_points`."""
    _need(fit, "The jackknife", MaximumLikelihood)
    problems = {int(year): fit.problem.without([year]) for year in fit.problem.years}
    rows, remarks = _refit_all(fit, "left_out", problems, life_history, options)
    return Jackknife(f"Jackknife of {fit.curve} for {fit.stock}", "left_out", rows, remarks)
