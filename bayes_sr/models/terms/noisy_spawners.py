"""Spawners that are measured with lognormal error, in an ordinary table."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.data.runs.grid import log_sd
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import DataError, InputError, unknown
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.open_model import OpenModel
from bayes_sr.models.priors import Prior, geometric_mean, scale_priors
from bayes_sr.models.tensors import MOVED, guided_normal, rounded
from bayes_sr.models.terms.observation import (
    Exact,
    Observation,
    OpenPool,
    column_words,
    cv_in,
    interval_columns,
)
from bayes_sr.words import listing, number

SpawnersCV: TypeAlias = float | str | bool | None
SPAWNERS_CV = Kind("spawners_cv", severity="note")
NO_CONTRAST = Kind("no_contrast", "The spawners vary too little", reach=0.6, remedy="Check the CV.")


@dataclass(frozen=True)
class NoisySpawners(Observation, kind="noisy_spawners"):
    given: float | str
    """A CV, the name of a column of them, or "interval" for the table's own."""
    years: tuple[int, ...] = ()
    cvs: tuple[float, ...] = ()
    """The CV in each of `years`."""
    latent = True

    @classmethod
    def or_exact(cls, spawners_cv: SpawnersCV) -> Observation:
        """The term that the argument `spawners_cv` asks for."""
        if spawners_cv is None or spawners_cv is False:
            return Exact(by_default=spawners_cv is None)
        if spawners_cv is True:
            return cls("interval")
        if isinstance(spawners_cv, str):
            return cls(spawners_cv)
        if not isinstance(spawners_cv, int | float | np.number) or not 0 <= spawners_cv <= 3:
            raise InputError(
                "`spawners_cv` must be a share, such as 0.2 for 20%, a column's name, or 'interval'; got "
                f"{spawners_cv!r}."
            )
        return cls(float(spawners_cv))

    def _source_columns(self, stock: StockData) -> list[int]:
        """The positions of the columns that give the CVs; none if one CV was given."""
        if not isinstance(self.given, str):
            return []
        names = [str(name) for name in stock.rows.columns]
        if self.given in names:
            return [names.index(self.given)]
        if self.given != "interval":
            raise unknown("column for spawners_cv", self.given, [*names[4:], "interval"])
        if columns := interval_columns(stock):
            return columns
        raise DataError(
            f"Stock {stock.name!r} has no interval or CV for its spawners, such as Low and High beside them. "
            "Give <spawners_cv=> a number or a column's name."
        )

    def for_stock(self, stock: StockData) -> Observation:
        noisy = self.with_cvs_of(stock)
        return noisy if any(noisy.cvs) else Exact()

    def with_cvs_of(self, stock: StockData) -> "NoisySpawners":
        columns = self._source_columns(stock)
        cv = cv_in(stock, columns) if columns else np.full(len(stock.years), self.given)
        unusable = ~((cv >= 0) & (cv <= 3))
        if unusable.any():
            raise DataError(
                f"Stock {stock.name!r}: {column_words(stock, columns)} gives no CV from 0 to 3 for "
                f"{listing(stock.years[unusable])}. Fill it in as a share, such as 0.2 for 20%, or leave "
                "those years out with <exclude_years=>."
            )
        return replace(self, years=tuple(stock.years.tolist()), cvs=tuple(cv.tolist()))

    def cv(self, stock: StockData) -> Array:
        """In each fitted year."""
        return np.array(self.cvs)[np.searchsorted(self.years, stock.years)]

    def findings(self, stock: StockData) -> list[Finding]:
        cv = self.cv(stock)
        size = " to ".join(dict.fromkeys([number(cv.min()), number(cv.max())]))
        if columns := self._source_columns(stock):
            size += f", from {column_words(stock, columns)}"
        meaning = (
            f"Spawners are seen with lognormal error of CV {size}. The true spawners are taken to be "
            "lognormal about a common mean, independently from year to year."
        )
        findings = [SPAWNERS_CV.finding(meaning)]
        if (log_sd(cv) ** 2).mean() > 0.8 * np.log(stock.rows["spawners"]).var():
            meaning = (
                "That error explains nearly all the spread in the spawners, so the data say little of the "
                "curve."
            )
            findings.append(NO_CONTRAST.finding(meaning))
        return findings

    def priors(self, stock: StockData) -> dict[str, Prior]:
        """For the true spawners' geometric mean, which is as open as k, and their log SD."""
        return {"mean_spawners": scale_priors(stock)["k"], "sd_log_spawners": Prior.around(np.log(0.6), 1.0)}

    def units(self, stock: StockData) -> dict[str, float]:
        return dict.fromkeys(["mean_spawners", "true_spawners"], geometric_mean(stock.spawners))

    def columns(self, stock: StockData) -> dict[str, Array]:
        return {"spawners_cv": self.cv(stock)}

    def structure(self, stock: StockData) -> Hashable:
        return self.kind, len(stock.years)

    def coords(self, stock: StockData) -> dict[str, np.ndarray]:
        return {"year": stock.years}

    def containers(self, stock: StockData, units: Mapping[str, float] | None) -> dict[str, Array]:
        sd = log_sd(self.cv(stock))
        return super().containers(stock, units) | {"spawners_sd": sd if units is None else rounded(sd)}

    def add_true_values(self, model: OpenModel) -> tuple[Tensor, Tensor]:
        mean = pt.log(model.parameters["mean_spawners"])
        spread = model.parameters["sd_log_spawners"]
        counted = model.data["spawners"]
        sd = model.data["spawners_sd"]
        if model.generative:
            log_true = pm.Normal("log_true_spawners", mean, spread, dims="year")
            pm.LogNormal("observed_spawners", log_true, sd, observed=counted, dims="year")
        else:
            log_counted = pt.log(counted)
            log_true = guided_normal("z_spawners", mean, spread, log_counted, 1 / sd**2, "year")
            pm.Potential("observed_spawners", -(((log_true - log_counted) / sd) ** 2).sum() / 2)
        spawners = pm.Deterministic("true_spawners", pt.exp(log_true), dims="year")
        return spawners, model.data["observed_log_recruits"]

    def add_pooled_true_values(self, pool: OpenPool) -> tuple[Tensor, Tensor]:
        log_unit = pool.log_unit[pool.row]
        mean = pt.log(pool.parameters["mean_spawners"])[pool.row]
        spread = pool.parameters["sd_log_spawners"][pool.row]
        log_counted = np.log(pool.data["spawners"])
        sd = pool.data["spawners_sd"]
        if pool.generative:
            in_own_units = pm.Normal("log_true_spawners", mean, spread, dims="row")
            counted = np.concatenate([stock.spawners for stock in pool.stocks])
            pm.LogNormal("observed_spawners", in_own_units, sd, observed=counted, dims="row")
            log_true = in_own_units - log_unit
        else:
            log_true = guided_normal(
                f"{MOVED}spawners", mean - log_unit, spread, log_counted, 1 / sd**2, "row"
            )
            pm.Potential("observed_spawners", -(((log_true - log_counted) / sd) ** 2).sum() / 2)
        pm.Deterministic("true_spawners", pt.exp(log_true + log_unit), dims="row")
        return pt.exp(log_true), pool.data["observed_log_recruits"]

    def variables(self, stock: StockData) -> list[str]:
        return ["true_spawners"]

    def start(self, rng: np.random.Generator, low: Array, high: Array, place: int, states: int) -> Array:
        reach = np.full(states, 0.5)
        return rng.uniform(np.insert(low, place, -reach), np.insert(high, place, reach))

    def true_values(self, stock: StockData, drawn: Mapping[str, Array]) -> dict[str, Array]:
        return {"true_spawners": drawn["true_spawners"].reshape(-1, len(stock.years))}

    @property
    def label(self) -> str:
        return "inexact spawners"

    @property
    def method(self) -> str:
        return "Spawners were treated as measured with error."
