"""From a user's data and options to a checked `Problem`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias, TypedDict

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import get_curve
from bayes_sr.curves.steepness import is_constant, positive, unfished_state
from bayes_sr.curves.support import POSITIVE, REAL
from bayes_sr.data.attached import findings_of
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.stocks.history import history_of
from bayes_sr.data.stocks.tidy import tidy
from bayes_sr.data.units import units_in
from bayes_sr.errors import DataError, InputError, unknown
from bayes_sr.findings import Finding, about
from bayes_sr.messages import announce
from bayes_sr.models.error_models import ErrorModel, get_errors
from bayes_sr.models.inexact import SpawnersCV, population_priors, with_spawners_cv
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.models.priors import (
    DRIFT_PRIOR,
    Prior,
    PriorsLike,
    override,
    parse_prior,
    rho_prior,
    run_priors,
    scale_priors,
    shape_priors,
)
from bayes_sr.models.problem import Problem, effect_name
from bayes_sr.words import listing

Regimes: TypeAlias = int | Sequence[int] | None
FEWEST_PAIRS = 4
FEWEST_WITH_PRIORS = 2


class ModelOptions(TypedDict, total=False):
    """The arguments of `specify` that all the curves of an analysis share."""

    errors: str
    ar1: bool
    drift: bool
    spawners_cv: SpawnersCV
    covariates: str | Sequence[str] | None
    regime: Regimes
    exclude_years: Iterable[int] | None
    spr0: float | None


def names(value: str | Iterable[str] | None) -> list[str]:
    """One name or several, as a list without repeats."""
    return [value] if isinstance(value, str) else list(dict.fromkeys(() if value is None else value))


def specify(
    data: Source,
    curve: str | Curve,
    *,
    stock: str | None = None,
    priors: PriorsLike | None = None,
    errors: str = "lognormal",
    ar1: bool = False,
    drift: bool = False,
    spawners_cv: SpawnersCV = False,
    covariates: str | Sequence[str] | None = None,
    regime: Regimes = None,
    exclude_years: Iterable[int] | None = None,
    spr0: float | None = None,
    further: Mapping[str, Prior] | None = None,
) -> Problem:
    """Check everything and fill in the default priors, `further` among them. `fit` documents the rest."""
    curve, error_model = get_curve(curve), get_errors(errors, ar1)
    _check_drift(curve, ModelOptions(errors=errors, ar1=ar1, drift=drift, regime=regime))
    rows = one_stock(data, stock)
    name = rows["stock"].iloc[0]
    read, recruit_age = findings_of(rows, [name]), rows.attrs.get("lags", {}).get(name)
    (history, doubts), stated = history_of(rows), units_in(rows)
    paired = dict(zip(rows["year"].tolist(), rows["spawners"].tolist(), strict=True))
    unpaired, excluded = _unpaired_spawners(rows), whole_years(exclude_years)
    kept = [pair for pair in (*paired.items(), *unpaired.items()) if pair[0] not in excluded]
    lowest = min(kept, key=lambda pair: pair[1], default=None)
    rows, said = exclude(rows, excluded)
    said += doubts
    regimes = _regime_columns(regime)
    rows, columns = _with_covariates(rows, names(covariates), regimes)
    if rows.empty:
        raise DataError("No year is left to fit. Exclude fewer years.")

    inexact, told = with_spawners_cv(rows, spawners_cv)
    rows, said = rows if inexact is None else inexact, said + told
    spawners, recruits, years = (rows[name].to_numpy() for name in ("spawners", "recruits", "year"))
    spreads = {name: rows[name].std(ddof=0) for name in columns}
    defaults = default_priors(curve, error_model, spawners, recruits, years if ar1 else None, spreads, drift)
    defaults |= (further or {}) if inexact is None else population_priors(defaults["k"])
    if ar1 and defaults["rho"].support.low == 0:
        text = "All years are an even number apart, so rho, which is yearly, is taken to be positive."
        said.append(Finding("even_years", "note", text))
    if isinstance(priors, PooledPrior):
        priors.check_model(curve.name, errors)
        priors, sized = priors.for_rows(rows)
        said += sized
    if errors == "gamma" and isinstance(priors, Mapping) and "steepness" in priors:
        text = "With gamma errors the prior on steepness is that of mean recruitment."
        said.append(Finding("mean_steepness", "note", text))
    announce(said)
    resolved = resolve_priors(curve, defaults, priors, spr0)
    centres = {name: float(rows[name].mean()) for name in columns}
    findings = about(name, None, [*read, *said])
    problem = Problem(
        rows, curve, error_model, resolved, centres, findings, recruit_age, lowest, regimes,
        tuple(years.tolist()) if drift else (), history, inexact is not None, stated=stated,
        excluded={year: paired[year] for year in excluded if year in paired}, unpaired=unpaired,
    )  # fmt: skip
    _check_enough(problem)
    return problem


def own_priors(priors: PriorsLike | None, curve: Curve, curves: Sequence[Curve]) -> PriorsLike:
    """The priors without those on shapes that only the other curves have."""
    if not isinstance(priors, Mapping):
        override({}, priors)  # Refuses all but None.
        return {}
    foreign = {name for other in curves for name in other.shapes} - set(curve.shapes)
    return {name: v for name, v in priors.items() if name not in foreign} if foreign & set(priors) else priors


def priors_by_curve(
    priors: PriorsLike | None, curves: Sequence[Curve], model: ModelOptions
) -> dict[str, PriorsLike]:
    """Share one set of priors among several curves, and check them before any stock is fitted."""
    effects = [*names(model.get("covariates")), *_regime_columns(model.get("regime"))]
    shared = {}
    for curve in curves:
        if isinstance(priors, PooledPrior):
            priors.check_model(curve.name, model.get("errors", "lognormal"))
        _check_drift(curve, model)
        shared[curve.name] = own_priors(priors, curve, curves)
        # Any stock's defaults would do: only the names and ranges are being checked.
        years = np.array([1, 2]) if model.get("ar1") else None
        errors, ones = get_errors(model.get("errors", "lognormal")), np.ones(1)
        defaults = default_priors(
            curve, errors, ones, ones, years, dict.fromkeys(effects, 1.0), model.get("drift", False)
        )
        defaults |= population_priors(defaults["k"]) | run_priors(1.0, 2)
        resolve_priors(curve, defaults, shared[curve.name], spr0=1.0)
    return shared


def _check_drift(curve: Curve, model: ModelOptions) -> None:
    if not model.get("drift"):
        return
    if model.get("errors", "lognormal") != "lognormal":
        raise InputError("Drift needs lognormal errors. Leave out drift (--drift), or errors (--errors).")
    if rivals := ["ar1"] * model.get("ar1", False) + ["regime"] * bool(_regime_columns(model.get("regime"))):
        raise InputError(
            f"drift (--drift) and {rivals[0]} (--{rivals[0]}) explain the same runs of good and bad years, "
            "so a fit takes one of them. Fit each, and pass both to compare or average."
        )
    if taken := {"drift", "walk"} & set(curve.shapes):
        raise InputError(f"A drifting fit needs the name {taken.pop()!r}. Rename that shape of {curve.name}.")


def default_priors(
    curve: Curve,
    errors: ErrorModel,
    spawners: Array,
    recruits: Array,
    ar1_years: np.ndarray | None,
    spreads: Mapping[str, float],
    drift: bool,
) -> dict[str, Prior]:
    priors = scale_priors(spawners, recruits) | shape_priors(curve) | dict(errors.extra)
    priors |= {} if ar1_years is None else {"rho": rho_prior(ar1_years)}
    priors |= {"drift": DRIFT_PRIOR} if drift else {}
    return priors | {effect_name(name): Prior.around(0.0, 1 / sd, REAL) for name, sd in spreads.items()}


def one_stock(data: Source, stock: str | None) -> pd.DataFrame:
    rows = tidy(data, stock)
    stocks = rows["stock"].unique()
    if len(stocks) > 1:
        raise DataError(
            f"The data hold {len(stocks)} stocks ({listing(stocks, 5)}). Choose one with stock= (--stock), "
            "fit them all with fit_each, or pool them with fit_hierarchical."
        )
    return rows


def _unpaired_spawners(rows: pd.DataFrame) -> dict[int, float]:
    least_paired, unpaired = rows.attrs.get("unpaired", {}).get(rows["stock"].iloc[0], (None, []))
    # The reader's record holds only if the spawners have not been rescaled or cut since.
    return dict(unpaired) if least_paired == rows["spawners"].min() else {}


def whole_years(years: int | Iterable[int] | None, name: str = "exclude_years") -> list[int]:
    """One year or several, as a list."""
    wanted = np.atleast_1d(
        np.asarray(list(years) if isinstance(years, Iterable) else [] if years is None else years)
    )
    if wanted.size and (wanted.dtype.kind not in "iuf" or (wanted % 1 != 0).any()):
        raise InputError(f"`{name}` must be whole years, such as [1987, 1990]; got {years!r}.")
    return wanted.astype(int).tolist()


def exclude(rows: pd.DataFrame, years: Iterable[int] | None) -> tuple[pd.DataFrame, list[Finding]]:
    """The rows without those years, and findings that say so."""
    if not (wanted := whole_years(years)):
        return rows, []
    dropped, said = rows["year"].isin(wanted), []
    if absent := tuple(sorted(set(wanted) - set(rows["year"]))):
        text = f"Asked to exclude {listing(absent)}, but the data have no pair for those spawning years."
        said.append(Finding("not_excluded", "caution", text, years=absent))
    if gone := tuple(sorted(set(rows["year"][dropped]))):
        text = f"Excluded on request: spawning years {listing(gone, 100)}."
        said.append(Finding("excluded", "note", text, years=gone))
    return rows[~dropped].reset_index(drop=True), said


def _regime_columns(regime: Regimes) -> dict[str, int]:
    years = sorted(set(whole_years(regime, "regime")))
    return {"regime" if len(years) == 1 else f"regime_{year}": year for year in years}


def _with_covariates(
    rows: pd.DataFrame, columns: list[str], regimes: Mapping[str, int]
) -> tuple[pd.DataFrame, list[str]]:
    for name, year in regimes.items():
        if name in rows:
            raise DataError(f"The data already have a column {name!r}. Rename it, or pass it as a covariate.")
        rows, columns = rows.assign(**{name: (rows["year"] >= year).astype(float)}), [*columns, name]
    for name in columns:
        if name not in rows or name in ("stock", "recruits"):
            raise unknown("covariate", name, rows.columns.drop(["stock", "recruits"]))
        values = pd.to_numeric(rows[name], errors="coerce").astype(float)
        place = f"Stock {rows['stock'].iloc[0]!r}: covariate {name!r}" if len(rows) else name
        if not np.isfinite(values).all():
            raise DataError(
                f"{place} is missing or not a number in {listing(rows['year'][~np.isfinite(values)])}. "
                "Fill it in, or leave those years out with exclude_years (--exclude-years)."
            )
        if values.nunique() == 1:
            raise DataError(
                f"{place} is the same in every year, so it has no effect to estimate. Leave it out."
            )
        rows = rows.assign(**{name: values})
    if len({effect_name(name) for name in columns}) < len(columns):
        raise DataError(f"The covariates {listing(columns)} differ only in punctuation. Rename one.")
    if len(columns) > 1 and np.linalg.matrix_rank(rows[columns].corr().to_numpy(), tol=1e-10) < len(columns):
        raise DataError(f"The covariates {listing(columns)} repeat one another. Leave one out.")
    return rows, columns


def resolve_priors(
    curve: Curve, defaults: dict[str, Prior], given: PriorsLike | None, spr0: float | None
) -> dict[str, Prior]:
    """Apply the user's priors, turning one on steepness or alpha * SPR0 into one on alpha."""
    if not isinstance(given, Mapping):
        return override(defaults, given)
    slopes = [name for name in ("alpha", "steepness", "alpha_spr0") if name in given]
    if len(slopes) > 1:
        raise InputError(f"Priors on {' and '.join(slopes)} say the same thing twice. Keep one.")
    if "rho" in given and "rho" not in defaults:
        raise InputError("A prior on 'rho' needs AR(1) residuals. Add ar1=True (--ar1).")
    if "drift" in given and "drift" not in defaults:
        raise InputError("A prior on 'drift' needs drifting productivity. Add drift=True (--drift).")
    if slopes in ([], ["alpha"]):
        return override(defaults, given)
    name = slopes[0]
    if spr0 is None:
        raise InputError(
            f"A prior on {name} needs the stock's unfished spawners per recruit. "
            "Give spr0= (--spr0, --ages or --survival)."
        )
    priors = override(defaults, {key: value for key, value in given.items() if key != name})
    slope = parse_prior(name, given[name], POSITIVE)
    if name == "steepness":
        if estimated := [shape for shape in curve.shapes if not priors[shape].fixed]:
            raise InputError(
                f"A prior on steepness with an estimated shape ({listing(estimated)}) is not supported. "
                "Fix the shape with a number, or put the prior on alpha."
            )
        shapes = {shape: priors[shape].low for shape in curve.shapes}
        low, high = unfished_state(curve, [slope.low, slope.high], shapes)[0]
        if is_constant(np.log(high)):
            raise InputError(
                f"A fitted {curve.name} curve cannot have steepness 1, where alpha is infinite. End the "
                "prior "
                "below 1, such as at 0.99. For constant recruitment, use from_parameters."
            )
        slope = replace(slope, low=float(low), high=float(high))
    return priors | {"alpha": slope.times(1 / float(positive("spr0", spr0)))}


def _check_enough(problem: Problem) -> None:
    pairs, priors = len(problem.years), problem.priors
    informed = priors["alpha"].given and priors["sigma"].given
    fewest = (FEWEST_WITH_PRIORS if informed else FEWEST_PAIRS) + len(problem.centres)
    if pairs < fewest:
        raise DataError(
            f"Stock {problem.stock!r} has too few pairs of spawners and recruits: {pairs} "
            f"({listing(problem.years)}), where a fit needs {fewest}. Add years, or pool it with other "
            "stocks (fit_hierarchical)."
        )
    if np.ptp(problem.spawners) <= 1e-9 * problem.spawners.max():
        raise DataError(
            f"Stock {problem.stock!r} has constant spawners ({problem.spawners[0]:g} in every year), which "
            "say nothing about a curve. Check that the right column was read (--spawners)."
        )
    if not problem.free:
        raise InputError("Every parameter is fixed, so nothing is left to fit. Use from_parameters instead.")
