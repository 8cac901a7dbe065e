"""From many stocks and a user's options to a checked `Pool`: what a meta-analysis fits."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Positions
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.library import get_curve
from bayes_sr.curves.support import CORRELATION, REAL
from bayes_sr.data.attached import findings_of
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.stocks.tidy import tidy
from bayes_sr.data.units import units_in
from bayes_sr.errors import DataError, InputError, unknown
from bayes_sr.findings import Finding
from bayes_sr.messages import announce
from bayes_sr.models.error_models import ErrorModel, get_errors
from bayes_sr.models.priors import Prior, PriorsLike, override, rho_prior, scale_priors, shape_priors
from bayes_sr.models.problem import Problem, effect_name, settled
from bayes_sr.models.specify import exclude, names
from bayes_sr.words import listing

FEWEST_STOCKS = 2
OUTLIER_FACTOR = 100.0
_SPREAD = Prior(0.05, 2.0)


@dataclass(frozen=True, eq=False)
class Pool:
    """The stocks in order of name, each with its own rows and default priors, and what they share."""

    problems: Sequence[Problem]
    priors: Mapping[str, Prior]
    """Of the parameters that all stocks share."""
    traits: pd.DataFrame
    """One row for each stock: its groups and covariates."""
    groups: Sequence[str] = ()
    centres: Mapping[str, float] | None = None
    spr0: Array | None = None
    size: Array | None = None
    findings: tuple[Finding, ...] = ()
    size_column: str | None = None

    @property
    def stocks(self) -> list[str]:
        return [problem.stock for problem in self.problems]

    @property
    def curve(self) -> Curve:
        return self.problems[0].curve

    @property
    def errors(self) -> ErrorModel:
        return self.problems[0].errors

    @property
    def log_spr0(self) -> Array:
        """What makes log alpha comparable between stocks; 0 if it already is."""
        return np.zeros(len(self.problems)) if self.spr0 is None else np.log(self.spr0)

    @property
    def covariates(self) -> dict[str, Array]:
        """Each stock's covariates less their centres, under their effects' names."""
        return {effect_name(n): self.traits[n].to_numpy(float) - c for n, c in (self.centres or {}).items()}

    def levels(self) -> list[tuple[list[tuple[str, ...]], Positions]]:
        """For each level of grouping, from the widest: its groups as paths, and each stock's group."""
        levels = []
        for depth in range(1, len(self.groups) + 1):
            paths = [tuple(row) for row in self.traits[list(self.groups[:depth])].to_numpy().tolist()]
            codes = {path: code for code, path in enumerate(sorted(set(paths)))}
            levels.append((list(codes), np.array([codes[path] for path in paths])))
        return levels


def specify_pool(
    data: Source,
    curve: str | Curve,
    *,
    stock: str | Sequence[str] | None = None,
    priors: PriorsLike | None = None,
    errors: str = "lognormal",
    ar1: bool = False,
    group: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    size: str | None = None,
    correlated: bool = False,
    spr0: str | Mapping[str, float] | None = None,
    outliers: str = "stop",
    exclude_years: Iterable[int] | None = None,
) -> Pool:
    """Check everything and fill in the default priors. `fit_hierarchical` documents the arguments."""
    curve, error_model = get_curve(curve), get_errors(errors, ar1)
    if correlated and size is None:
        raise InputError(
            "Correlating k with alpha needs a habitat size by which to pool k. Give size= (--size)."
        )
    rows = tidy(data, stock)
    read = findings_of(rows, None if stock is None else set(rows["stock"]))
    rows, excluded = exclude(rows, exclude_years)
    per_recruit = None if spr0 is None else _amounts(rows, spr0, "spr0")
    rows, screened = _screen(rows, per_recruit, outliers)
    announce([*excluded, *screened])
    by_stock = dict(sorted(iter(rows.groupby("stock")), key=lambda pair: pair[0]))
    if len(by_stock) < FEWEST_STOCKS:
        raise DataError(
            f"A meta-analysis needs at least {FEWEST_STOCKS} stocks, and the data have {len(by_stock)}. "
            "Check the stock column (--stock-column), or use fit for one stock."
        )
    order, groups, columns = list(by_stock), names(group), names(covariates)
    traits = pd.DataFrame({name: _trait(rows, name, "group").astype(str) for name in groups}, index=order)
    for name in columns:
        traits[name] = _numbers(_trait(rows, name, "stock-level covariate"), f"covariate {name!r}", False)
        if traits[name].nunique() == 1:
            raise DataError(f"Covariate {name!r} is the same for every stock. Leave it out.")
    sizes = None if size is None else _amounts(rows, size, "size")[order].to_numpy()

    problems = [
        Problem(
            part.reset_index(drop=True),
            curve,
            error_model,
            scale_priors(part["spawners"].to_numpy(), part["recruits"].to_numpy()),
            stated=units_in(part),
        )
        for part in by_stock.values()
    ]
    pool = Pool(
        problems, {}, traits, groups, {name: float(traits[name].mean()) for name in columns},
        None if per_recruit is None else per_recruit[order].to_numpy(), sizes, (*read, *excluded, *screened),
        size,
    )  # fmt: skip
    return _with_priors(pool, priors, ar1, correlated)


def _with_priors(pool: Pool, given: PriorsLike | None, ar1: bool, correlated: bool) -> Pool:
    def middle(name: str, shift: Array) -> Prior:
        centres = settled([problem.priors[name].mean for problem in pool.problems] + shift)
        return Prior.around(float(np.median(centres)), 2.0, REAL)

    defaults = {"mu_log_alpha": middle("alpha", pool.log_spr0), "tau_log_alpha": _SPREAD}
    if pool.size is not None:
        defaults |= {"mu_log_k": middle("k", -np.log(pool.size)), "tau_log_k": _SPREAD}
    if correlated:
        defaults["alpha_k_correlation"] = Prior(-0.9, 0.9, CORRELATION)
    defaults |= {"mu_log_sigma": Prior.around(np.log(0.6), 1.0, REAL), "tau_log_sigma": Prior(0.05, 1.0)}
    further = {group_spread(name): _SPREAD for name in pool.groups}
    further |= {name: Prior.around(0.0, 1 / values.std(), REAL) for name, values in pool.covariates.items()}
    if len(further.keys() - defaults.keys()) < len(pool.groups) + len(pool.centres or ()):
        raise DataError(
            "The names of the groups or covariates clash with each other or a parameter. Rename one."
        )
    shared = shape_priors(pool.curve) | dict(pool.errors.extra)
    priors = override(
        defaults | further | shared | ({"rho": rho_prior(np.arange(2.0))} if ar1 else {}), given
    )
    for name, shape in pool.curve.shapes.items():
        if shape.spawner_units and not priors[name].fixed:
            raise InputError(f"Pooling {name}, which has the units of spawners, is not supported. Fix it.")

    # Each stock has a rho of its own, whose range depends on the spacing of its years.
    rho = {"rho": given["rho"]} if priors.pop("rho", None) and given and "rho" in given else None
    problems = []
    for problem in pool.problems:
        own = override({"rho": rho_prior(problem.years)}, rho) if ar1 else {}
        problems.append(replace(problem, priors={**problem.priors, **{n: priors[n] for n in shared}, **own}))
    return replace(pool, problems=problems, priors=priors)


def group_spread(group: str) -> str:
    """The name of the SD of log alpha among the groups of one level."""
    return "tau" + effect_name(group).removeprefix("beta")


def _trait(rows: pd.DataFrame, column: str, role: str) -> pd.Series:
    """A column's one value for each stock."""
    if column not in rows or column in ("stock", "year", "spawners", "recruits"):
        raise unknown(f"{role} column", column, rows.columns[4:])
    values = rows.groupby("stock")[column]
    counts = values.nunique()
    if (counts > 1).any():
        raise DataError(
            f"Column {column!r} varies from year to year in {listing(counts.index[counts > 1])}, but a "
            f"{role} needs one value for each stock. Yearly values are not supported in a meta-analysis."
        )
    if (counts == 0).any():
        raise DataError(
            f"Column {column!r} is empty for {listing(counts.index[counts == 0])}. "
            "Fill it in, or leave those stocks out."
        )
    return values.first()


def _numbers(values: pd.Series, what: str, positive: bool) -> pd.Series:
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    bad = ~np.isfinite(numbers) | (positive & (numbers <= 0))
    if bad.any():
        raise DataError(
            f"The {what} is missing or not a {'positive ' * positive}number for "
            f"{listing(values.index[bad])}. Correct it, or leave those stocks out."
        )
    return numbers


def _amounts(rows: pd.DataFrame, source: str | Mapping[str, float], role: str) -> pd.Series:
    """A positive number for each stock, from a column or a mapping."""
    if isinstance(source, str):
        return _numbers(_trait(rows, source, role), role, True)
    if not isinstance(source, Mapping | pd.Series):
        raise InputError(f"`{role}` must be a column's name, or a dict from stock to value; got {source!r}.")
    return _numbers(pd.Series(dict(source), dtype=object).reindex(rows["stock"].unique()), role, True)


def _screen(rows: pd.DataFrame, spr0: pd.Series | None, action: str) -> tuple[pd.DataFrame, list[Finding]]:
    """Find stocks whose slope is orders of magnitude from the rest, which is nearly always a unit error."""
    if action not in ("stop", "drop", "keep"):
        raise unknown("choice for outliers", action, ["stop", "drop", "keep"])
    # The upper quartile of R/S stands in for the slope: it needs no fit, and one freak year cannot move it.
    slopes = np.log10(rows["recruits"] / rows["spawners"]).groupby(rows["stock"]).quantile(0.75)
    if spr0 is not None:
        slopes = slopes + np.log10(spr0[slopes.index])
    apart = slopes - slopes.median()
    apart = apart[apart.abs() > np.log10(OUTLIER_FACTOR)]
    if apart.empty:
        return rows, []
    named = ", ".join(f"{name} ({10**power:.2g} times)" for name, power in apart.items())
    found = (
        f"The slope{' times SPR0' * (spr0 is not None)} of {len(apart)} of {len(slopes)} stocks is orders of "
        f"magnitude from the median stock's: {named}."
    )
    if action == "stop":
        cause = (
            "Their units probably differ from those of their SPR0"
            if spr0 is not None
            else (
                "Slopes can be pooled only in common units, and across species only with each "
                "stock's SPR0 (--spr0)"
            )
        )
        raise DataError(
            f"{found} {cause}. Correct the units, leave those stocks out with outliers='drop' (--outliers "
            "drop), or pool them as they are with outliers='keep'."
        )
    note = f"{found} They were {'left out' if action == 'drop' else 'pooled as they are'}."
    return rows[~rows["stock"].isin(apart.index)] if action == "drop" else rows, [
        Finding("outliers", "caution", note)
    ]
