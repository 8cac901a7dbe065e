"""Labelled draws of a curve's parameters: what every later step takes, whatever made them."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, Integers, Positions, interval, quantiles
from bayes_sr.computer.late import xr
from bayes_sr.data.stock_data import StockData
from bayes_sr.data.units import Units
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Finding, no_effect
from bayes_sr.messages import announce
from bayes_sr.models.conditions import LONG_RUN, Conditions, regime_names
from bayes_sr.models.draws import Draws
from bayes_sr.models.error_models import by_year
from bayes_sr.models.problem import Problem
from bayes_sr.results.labelled import labelled
from bayes_sr.results.result import UNTRUSTED, Saveable
from bayes_sr.results.tables import COLUMNS, explained, summarise
from bayes_sr.storage.idata import InferenceData, to_idata

NEEDS_CHANGE = (
    "`productivity` chooses among the years of a fit with drift or regimes, and this one has neither."
)


class Estimate(Saveable):
    """A fit, an average over curves, a maximum-likelihood estimate, or given parameters."""

    main_plot = "curves"

    @property
    @abstractmethod
    def parts(self) -> Sequence[Draws]:
        """The draws, member by member. Only an average has several."""

    @property
    @abstractmethod
    def stock(self) -> str:
        """The stock's name."""

    @property
    @abstractmethod
    def curve(self) -> str:
        """The curve's name."""

    @property
    @abstractmethod
    def kind(self) -> str:
        """How it was made, in a word or two."""

    @abstractmethod
    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The median and equal-tailed interval of each parameter."""

    # What was fitted

    @cached_property
    def problems(self) -> list[Problem]:
        """Those of its members that were fitted to data, the weightiest first."""
        by_weight = sorted(self.parts, key=len, reverse=True)
        return [part.problem for part in by_weight if part.problem]

    @cached_property
    def stock_data(self) -> StockData | None:
        """All that any member knows of the stock; None if there are only given parameters."""
        if not self.problems:
            return None
        return reduce(StockData.together_with, [problem.stock for problem in self.problems])

    @property
    def data(self) -> pd.DataFrame | None:
        """The rows that were fitted."""
        if self.stock_data is None:
            return None
        return self.stock_data.to_frame().assign(**self.problems[0].term_columns)

    @property
    def units(self) -> Units:
        return self.stock_data.units.with_catch(spawns_once=False) if self.stock_data else Units()

    @property
    def given_spr0(self) -> float | None:
        """If it is a steepness from elsewhere, the unfished spawners per recruit that came with it."""
        return None

    @property
    def fitted_stocks(self) -> Sequence[str]:
        return [self.stock]

    def fits_of(self, stock: str) -> Sequence["Estimate"]:
        return [self]

    # The draws

    @property
    def shape(self) -> tuple[int, int]:
        """Chains and draws."""
        return 1, sum(map(len, self.parts))

    @property
    def has_intervals(self) -> bool:
        """Whether the spread of the draws is the uncertainty."""
        return True

    @property
    def trusted(self) -> bool:
        return self.check().ok

    @cached_property
    def order(self) -> Positions:
        """How the draws of `parts`, end to end, are presented: the curves shuffled, each in its own order.

        In blocks, they would look to ArviZ like one chain that hardly mixes.
        """
        curves = np.repeat(np.arange(len(self.parts)), [len(part) for part in self.parts])
        return np.argsort(np.argsort(np.random.default_rng(0).permutation(curves), kind="stable"))

    def as_draws(self, values: Mapping[str, np.ndarray]) -> "xr.Dataset":
        """Values for the draws of `parts`, end to end, over (chain, draw)."""
        return labelled({name: v[self.order] for name, v in values.items()}, self.shape).dataset()

    def _posterior(self) -> "xr.Dataset":
        """A parameter that a member lacks is NaN in its draws."""
        joined = {}
        for name in dict.fromkeys(name for part in self.parts for name in part.values):
            joined[name] = np.concatenate([p.values.get(name, np.full(len(p), np.nan)) for p in self.parts])
        return self.as_draws(joined)

    @cached_property
    def idata(self) -> InferenceData:
        """The draws as ArviZ takes them."""
        return to_idata({"posterior": self._posterior()})

    # Conditions, and productivity through the years

    @property
    def drifts(self) -> bool:
        """Whether any member gives every year a productivity of its own."""
        return any(part.drifts for part in self.parts)

    @property
    def regime_starts(self) -> tuple[int, ...]:
        """The years in which a new regime begins, in any member."""
        return tuple(sorted({year for part in self.parts for t in part.terms for year in t.regime_starts}))

    @property
    def regime_names(self) -> list[str]:
        return regime_names(self.regime_starts)

    def checked(self, conditions: Conditions) -> Conditions:
        """The conditions, if they suit this estimate, with its regimes."""
        known = dict.fromkeys(name for p in self.parts for term in p.terms for name in term.covariate_names)
        for name in conditions.covariates:
            if name not in known:
                raise unknown("covariate", name, known)
        conditions = replace(conditions, regime_starts=self.regime_starts)
        last = len(self.regime_starts)
        if conditions.regime is not None and not 0 <= conditions.regime <= last:
            raise InputError(
                f"The regimes are numbered from 0, the earliest, to {last}; got {conditions.regime:g}."
            )
        if conditions.productivity is None:
            return conditions
        if not self.drifts and not self.regime_starts:
            raise InputError(f"{NEEDS_CHANGE} Leave it out, or fit with <drift=True>.")
        if conditions.regime_by_any_name is not None:
            years = conditions.years_among(self.changing_years)
            if (np.searchsorted(self.regime_starts, years, "right") != conditions.regime_by_any_name).any():
                raise InputError(
                    "`productivity` and the regime that was chosen are of different years. Give one."
                )
        return conditions

    def parts_at(self, conditions: Conditions) -> list[Draws]:
        """The draws, with alpha moved to these conditions."""
        conditions = self.checked(conditions)
        return [part.at(conditions) for part in self.parts]

    def conditions_notes(self, conditions: Conditions) -> list[Finding]:
        """Say for which years and covariate values the numbers hold."""
        conditions = self.checked(conditions)
        notes: dict[str, Finding] = {}
        for problem in self.problems:
            for term in problem.spec.terms:
                if note := term.conditions_note(problem.stock, conditions):
                    notes.setdefault(note.message, note)
        # Covariates come before years, and the members' order does not show.
        return sorted(notes.values(), key=lambda note: (bool(note.years), note.message))

    @property
    def changing_years(self) -> Integers:
        """Every year that some member was fitted to, if productivity changes in any."""
        if not self.drifts and not self.regime_starts:
            raise InputError("Productivity does not drift in this fit. Fit with <drift=True>.")
        return np.unique(np.concatenate([problem.years for problem in self.problems]))

    def productivity(self, prob: float = 0.95) -> pd.DataFrame:
        """alpha in each fitted year, if it drifts or has regimes: `year`, and the median and interval."""
        years = self.changing_years
        alpha = np.concatenate([part.alpha_by_year(years) for part in self.parts])
        middle, lower, upper = quantiles(alpha, interval(prob))
        return pd.DataFrame({"year": years, "estimate": middle, "lower": lower, "upper": upper})

    def _alpha_by_period(self) -> dict[str, Array]:
        """In recent years if it drifts, and in each regime."""
        periods = {"recent": Conditions()} if self.drifts else {}
        for regime, name in enumerate(self.regime_names):
            periods[name] = Conditions({"regime": regime})
        return {
            f"alpha_{name}": np.concatenate([part.values["alpha"] for part in self.parts_at(period)])
            for name, period in periods.items()
        }

    def _summary_of(self, quantities: Mapping[str, Array], prob: float) -> pd.DataFrame:
        frame = summarise(self.stock, self.curve, {**quantities, **self._alpha_by_period()}, prob)
        return explained(frame, self._why_flat)

    @property
    def _why_flat(self) -> str:
        """Why a parameter has one value."""
        return "fixed" if self.problems else "given"

    def residuals_by_year(self) -> pd.DataFrame:
        """A row for each fitted draw and a column for each year; NaN where a member lacks that year."""
        frames = [
            pd.DataFrame(part.residuals(), columns=part.problem.years) for part in self.parts if part.problem
        ]
        return pd.concat(frames, ignore_index=True).sort_index(axis=1)

    # The curve

    def recruits(
        self, spawners: ArrayLike, recruitment: str = "median", covariates: Mapping[str, float] | None = None
    ) -> Array:
        """Median or mean recruitment for every draw (rows) at these spawners (columns)."""
        values = np.atleast_1d(np.asarray(spawners, dtype=float))
        if values.ndim != 1 or not (np.isfinite(values) & (values >= 0)).all():
            raise InputError("`spawners` must be a list of finite numbers, none of them negative.")
        if recruitment == LONG_RUN:
            raise InputError("The long run is an equilibrium, and not a curve. Ask for 'median' or 'mean'.")
        parts = self.parts_at(Conditions.of(covariates, recruitment=recruitment))
        recruits = np.concatenate([part.curve.recruits(values, by_year(part.values)) for part in parts])
        return recruits[self.order]

    def predict(
        self,
        spawners: ArrayLike,
        prob: float = 0.95,
        *,
        recruitment: str = "median",
        covariates: Mapping[str, float] | None = None,
        noise: bool = False,
        seed: int = 0,
    ) -> pd.DataFrame:
        """The curve and its credible band; with `noise`, the band of single years' recruitment."""
        if noise:
            if recruitment != "median":
                announce([no_effect("recruitment", "with `noise`, the band is that of single years")])
            recruits = self._single_years(self.recruits(spawners, "median", covariates), seed)
        else:
            recruits = self.recruits(spawners, recruitment, covariates)
        middle, lower, upper = quantiles(recruits, interval(prob))
        return pd.DataFrame(
            {"spawners": np.ravel(spawners), "estimate": middle, "lower": lower, "upper": upper}
        )

    def _single_years(self, median: Array, seed: int) -> Array:
        """At least 4,000 years' recruitment about each draw's median, over (year, spawners)."""
        if any("sigma" not in part.values for part in self.parts):
            raise InputError("Yearly noise needs `sigma`. Give it to from_parameters.")
        rng = np.random.default_rng(seed)
        repeats = -(-4000 // len(median))
        scatter = []
        for part in self.parts:
            normal = rng.standard_normal((repeats, len(part)))
            residuals = part.errors.from_normal(normal, **part.errors.arguments(part.values))
            if part.shared_sd is not None:
                residuals = residuals + part.shared_sd * rng.standard_normal(normal.shape)
            scatter.append(residuals - part.errors.log_factor("median", part.values["sigma"]))
        return (np.exp(np.hstack(scatter))[:, self.order, None] * median).reshape(-1, median.shape[1])

    # Its description of itself

    @property
    def estimate(self) -> "Estimate":
        """Itself, as numbers that follow from an estimate give theirs."""
        return self

    @property
    def one_stock(self) -> str:
        return self.stock

    @property
    def file_name(self) -> tuple[str, str]:
        return self.stock, self.curve

    @property
    def features(self) -> list[str]:
        """Everything but its curve by which it could be told from another."""
        words = [self.kind, *(label for part in self.parts for label in part.labels)]
        for problem in self.problems:
            words.append(f"{len(problem.years)} pairs")
            words += problem.spec.prior_labels
        return list(dict.fromkeys(words))

    @property
    def is_mixture(self) -> bool:
        return False

    def basis(self, curve: str, aside: str) -> str:
        """How a sentence on it begins, given its curve in words and whatever tells it from others."""
        return f"Under {curve}{aside}"

    @property
    def warning(self) -> str:
        """What must go with it wherever it is named; empty if nothing."""
        return "" if self.trusted else UNTRUSTED

    @property
    def qualification(self) -> str:
        """A milder warning, for an overview of many stocks."""
        return ""

    @property
    def parameter_notes(self) -> list[str]:
        """The formulas, and where `alpha` itself holds."""
        formulas = [f"{part.curve.name}: {part.curve.equation}." for part in self.parts]
        of_terms = [term.alpha_note(p.stock) for p in self.problems for term in p.spec.terms]
        return list(dict.fromkeys(filter(None, [*formulas, *of_terms])))

    @property
    def notes(self) -> Sequence[str]:
        return [*self.parameter_notes, *super().notes]

    def joint_rows(self, prob: float = 0.95) -> pd.DataFrame:
        return self.summary(prob)

    def rows_under_own_curve(self) -> pd.DataFrame:
        """Its summary, with an average's weights as quantities such as `weight_ricker`."""
        rows = self.summary()
        is_weight = rows["quantity"] == "weight"
        rows.loc[is_weight, "quantity"] = "weight_" + rows.loc[is_weight, "curve"]
        return rows.assign(curve=self.curve)

    def overview_rows(self) -> pd.DataFrame:
        rows = self.summary().query("quantity != 'weight'")
        return rows[[*COLUMNS, "note"]].assign(warning=self.warning or self.qualification)


class OneCurve(Estimate):
    """An estimate that is not a mixture."""

    @property
    @abstractmethod
    def draws(self) -> Draws: ...

    @property
    def parts(self) -> Sequence[Draws]:
        return (self.draws,)

    @property
    def curve(self) -> str:
        return self.draws.curve.name

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The median and equal-tailed interval of each parameter."""
        return self._summary_of(self.draws.quantities(), prob)


def need_estimate(value: object) -> Estimate:
    if not isinstance(value, Estimate):
        raise InputError(
            "Expected a fit, an average, or the result of fit_mle or from_parameters; got "
            f"{type(value).__name__}. From an assessment, pass its `average`; from a meta-analysis, "
            "`stock(name)`."
        )
    return value
