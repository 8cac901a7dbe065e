"""What a meta-analysis fits: many stocks' problems, and what they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Positions
from bayes_sr.curves.curve import Curve
from bayes_sr.curves.support import CORRELATION, REAL
from bayes_sr.data.collection import Stocks
from bayes_sr.data.stock_data import exclusion_findings
from bayes_sr.errors import DataError, InputError
from bayes_sr.findings import Finding, about
from bayes_sr.messages import announce
from bayes_sr.models.pool_inputs import amounts, screened, trait_table
from bayes_sr.models.priors import Prior, PriorsLike, override, shape_priors
from bayes_sr.models.problem import Problem
from bayes_sr.models.spec import ModelSpec, names
from bayes_sr.models.tensors import rounded
from bayes_sr.models.terms.effect import effect_name

FEWEST_STOCKS = 2
_SPREAD = Prior(0.05, 2.0)


@dataclass(frozen=True)
class Pooling:
    """How stocks are pooled. `fit_hierarchical` documents the options."""

    group: str | Sequence[str] | None = None
    covariates: str | Sequence[str] | None = None
    size: str | None = None
    correlated: bool = False
    spr0: str | Mapping[str, float] | None = None
    outliers: str = "stop"

    @classmethod
    def with_spec(cls, curve: str | Curve, arguments: Mapping[str, Any]) -> tuple[ModelSpec, "Pooling"]:
        """Each stock's model, and how the stocks are pooled, from a public function's `locals()`."""
        of_pooling = {option.name: arguments[option.name] for option in fields(cls)}
        of_each_stock = {name: value for name, value in arguments.items() if name not in of_pooling}
        return ModelSpec.for_curve(curve, of_each_stock), cls(**of_pooling)


@dataclass(frozen=True, eq=False)
class Pool:
    spec: ModelSpec
    """The model of every stock."""
    problems: Sequence[Problem]
    """The stocks in order of name, each with its own data and default priors."""
    priors: Mapping[str, Prior]
    """Of the parameters that all stocks share."""
    traits: pd.DataFrame
    """One row for each stock: its groups and covariates."""
    groups: Sequence[str] = ()
    centres: Mapping[str, float] = field(default_factory=dict)
    """Each covariate's mean over the stocks."""
    spr0: Array | None = None
    size: Array | None = None
    size_column: str | None = None
    findings: tuple[Finding, ...] = ()
    """About the table as a whole, and about each stock as it was read."""

    @classmethod
    def of(cls, stocks: Stocks, exclude_years: Sequence[int], spec: ModelSpec, pooling: Pooling) -> "Pool":
        """Check everything, and fill in the default priors."""
        if pooling.correlated and pooling.size is None:
            raise InputError(
                "Correlating k with alpha needs a habitat size by which to pool k. Give size= (--size)."
            )
        rows = stocks.table[~stocks.table["year"].isin(exclude_years)]
        spr0 = None if pooling.spr0 is None else amounts(rows, pooling.spr0, "spr0")
        rows, about_outliers = screened(rows, spr0, pooling.outliers)
        order = sorted(set(rows["stock"]))
        if len(order) < FEWEST_STOCKS:
            announce(about_outliers)
            raise DataError(
                f"A meta-analysis needs at least {FEWEST_STOCKS} stocks, and the data have {len(order)}. "
                "Check the stock column (--stock-column), or use fit for one stock."
            )
        groups = names(pooling.group)
        covariates = names(pooling.covariates)
        traits = trait_table(rows, groups, covariates).loc[order]

        problems = []
        findings = [*exclusion_findings(stocks.years, exclude_years), *about_outliers, *spec.findings]
        for name in order:
            whole = stocks[name]
            findings += stocks.findings_since_reading(whole)
            stock = whole.excluding(exclude_years, stocks.years)
            own = spec.for_stock(stock)
            notes = [finding for term in own.terms for finding in term.findings(stock)]
            own = replace(own, priors={}, findings=about(name, None, notes))
            problems.append(Problem(stock, own, own.default_priors(stock)))
        announce(findings)

        pool = cls(
            spec,
            problems,
            {},
            traits,
            groups,
            {name: float(traits[name].mean()) for name in covariates},
            spr0=None if spr0 is None else spr0[order].to_numpy(),
            size=None if pooling.size is None else amounts(rows, pooling.size, "size")[order].to_numpy(),
            size_column=pooling.size,
            findings=(*stocks.findings, *findings),
        )
        return _with_priors(pool, spec.own_priors, pooling.correlated)

    @property
    def stocks(self) -> list[str]:
        return [problem.stock.name for problem in self.problems]

    @property
    def term_parameters(self) -> list[str]:
        """Those of the terms, such as rho. Each stock has its own."""
        by_stock = (term.priors(p.stock) for p in self.problems for term in p.spec.terms)
        return list(dict.fromkeys(name for priors in by_stock for name in priors))

    @property
    def log_spr0(self) -> Array:
        """What makes log alpha comparable between stocks; 0 if it already is."""
        return np.zeros(len(self.problems)) if self.spr0 is None else np.log(self.spr0)

    @property
    def slope_name(self) -> str:
        """The slope that is pooled."""
        return "alpha" if self.spr0 is None else "alpha_spr0"

    @property
    def correlated(self) -> bool:
        return "alpha_k_correlation" in self.priors

    @property
    def covariates(self) -> dict[str, Array]:
        """Each stock's covariates less their centres, under their effects' names."""
        return {effect_name(n): self.traits[n].to_numpy(float) - centre for n, centre in self.centres.items()}

    def levels(self) -> list[tuple[list[tuple[str, ...]], Positions]]:
        """For each level of grouping, from the widest: its groups as paths, and each stock's group."""
        levels = []
        for depth in range(1, len(self.groups) + 1):
            paths = [tuple(row) for row in self.traits[list(self.groups[:depth])].to_numpy().tolist()]
            codes = {path: code for code, path in enumerate(sorted(set(paths)))}
            levels.append((list(codes), np.array([codes[path] for path in paths])))
        return levels


def _hyperpriors(pool: Pool, correlated: bool) -> dict[str, Prior]:
    def about_the_median_stock(name: str, shift: Array) -> Prior:
        centres = rounded([problem.priors[name].mean for problem in pool.problems] + shift)
        return Prior.around(float(np.median(centres)), 2.0, REAL)

    priors = {"mu_log_alpha": about_the_median_stock("alpha", pool.log_spr0), "tau_log_alpha": _SPREAD}
    if pool.size is not None:
        priors["mu_log_k"] = about_the_median_stock("k", -np.log(pool.size))
        priors["tau_log_k"] = _SPREAD
    if correlated:
        priors["alpha_k_correlation"] = Prior(-0.9, 0.9, CORRELATION)
    priors["mu_log_sigma"] = Prior.around(np.log(0.6), 1.0, REAL)
    priors["tau_log_sigma"] = Prior(0.05, 1.0)

    expected = len(priors) + len(pool.groups) + len(pool.centres)
    priors |= {group_spread(name): _SPREAD for name in pool.groups}
    priors |= {name: Prior.around(0.0, 1 / values.std(), REAL) for name, values in pool.covariates.items()}
    if len(priors) < expected:
        raise DataError(
            "The names of the groups or covariates clash with each other or a parameter. Rename one."
        )
    return priors


def _with_priors(pool: Pool, given: PriorsLike, correlated: bool) -> Pool:
    curve = pool.spec.curve
    common = shape_priors(curve) | dict(pool.spec.errors.extra)
    of_terms = pool.term_parameters
    # The terms' priors stand here only so that their names are known. Each stock's follow its own years.
    defaults = _hyperpriors(pool, correlated) | common | dict.fromkeys(of_terms, Prior(-1.0, 1.0, REAL))
    priors = {name: prior for name, prior in override(defaults, given).items() if name not in of_terms}
    for name, shape in curve.shapes.items():
        if shape.spawner_units and not priors[name].fixed:
            raise InputError(f"Pooling {name}, which has the units of spawners, is not supported. Fix it.")

    problems = []
    for problem in pool.problems:
        own = override(problem.priors, {name: given[name] for name in of_terms if name in given})
        problems.append(replace(problem, priors=own | {name: priors[name] for name in common}))
    return replace(pool, problems=problems, priors=priors)


def group_spread(group: str) -> str:
    """The name of the SD of log alpha among the groups of one level."""
    return "tau" + effect_name(group).removeprefix("beta")


def group_names(depth: int) -> tuple[str, str]:
    """The variable that holds the mean log alpha of the groups at one level, and its dimension."""
    return f"group_log_alpha_{depth + 1}", f"group_{depth + 1}"


def group_labels(paths: list[tuple[str, ...]]) -> list[str]:
    return [" / ".join(path) for path in paths]
