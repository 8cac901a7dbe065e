"""A fit to salmon counts by run year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Integers, interval, quantiles
from bayes_sr.computer.late import xr
from bayes_sr.data.runs.grid import RunGrid
from bayes_sr.models.assemble import containers
from bayes_sr.models.assemble_runs import free_run_variables
from bayes_sr.models.terms.run_layout import runs_of
from bayes_sr.models.terms.run_years import RunYears
from bayes_sr.results.fit import Fit
from bayes_sr.sampling.settings import choose_seed
from bayes_sr.storage.group import Datasets, Group, Groups
from bayes_sr.storage.idata import InferenceData, set_group
from bayes_sr.storage.migrations import Json

TUNE = 400
_DIMS = {"spawners": ("year",), "run": ("year",), "recruits": ("brood",), "shares": ("brood", "age")}
_DIMS |= {"z_recruits": ("brood",), "z_rate": ("year",), "z_schedule": ("age",), "z_shares": ("cell",)}


@dataclass(frozen=True, eq=False, repr=False)
class RunFit(Fit):
    """Made by `fit_runs`. Its `data` are the posterior medians of the broods, and `runs` what was fitted."""

    @property
    def layout(self) -> RunGrid:
        return runs_of(self.problem.stock)

    @property
    def runs(self) -> pd.DataFrame:
        return self.layout.table.copy()

    @property
    def kind(self) -> str:
        return "by run year"

    @property
    def title(self) -> str:
        return (
            f"Posterior of {self.curve} for {self.stock} ({self.layout.size_words}): median and 95% interval"
        )

    @property
    def how_made(self) -> str:
        return f"By run year. {super().how_made}"

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        return super().csv_tables() | {"brood_table": self.brood_table()}

    def _drawn(self, name: str) -> Array:
        values = self.attempt.trace.values[name]
        return values.reshape(-1, *values.shape[2:])

    def _returns(self) -> Array:
        shares = self._drawn("shares") if len(self.layout.ages) > 1 else np.ones(1)
        return self.layout.returns(self._drawn("recruits"), shares)

    def brood_table(self, prob: float = 0.95) -> pd.DataFrame:
        """Each brood's spawners and recruits with their intervals, and whether all its ages have returned.

        A brood that was excluded is still estimated, and is marked in the column `excluded`.
        """
        early = self.layout.early
        years = self.layout.broods[early:]
        drawn = {
            "spawners": self._drawn("spawners")[:, : len(years)],
            "recruits": self._drawn("recruits")[:, early:],
        }
        complete = years + self.layout.ages[-1] <= self.layout.years[-1]
        broods = self._table(years, drawn, prob).assign(complete=complete)
        excluded = ~np.isin(years, self.problem.years)
        return broods.assign(excluded=excluded) if excluded.any() else broods

    def run_table(self, prob: float = 0.95) -> pd.DataFrame:
        """Each year's true spawners, harvest, harvest rate and age shares, with their intervals."""
        spawners = self._drawn("spawners")
        run = self._drawn("run")
        returns = self._returns()
        drawn = {"spawners": spawners, "harvest": run - spawners, "harvest_rate": 1 - spawners / run}
        drawn |= {f"age_{age}": returns[..., n] / run for n, age in enumerate(self.layout.ages)}
        return self._table(self.layout.years, drawn, prob)

    def _table(self, years: np.ndarray, drawn: dict[str, Array], prob: float) -> pd.DataFrame:
        columns = {"stock": self.stock, "curve": self.curve, "year": years}
        for name, values in drawn.items():
            middle, lower, upper = quantiles(values, interval(prob))
            columns |= {name: middle, f"{name}_lower": lower, f"{name}_upper": upper}
        return pd.DataFrame(columns)

    def _new_groups(self) -> Groups:
        runs = self.layout
        states: dict[str, tuple] = {}
        for name in filter(_DIMS.get, self.attempt.trace.values):
            states[name] = ("chain", "draw", *_DIMS[name]), self.attempt.trace.values[name].copy()
        coords = {"year": runs.years, "brood": runs.broods, "age": runs.ages}
        if "z_shares" in states:
            coords["cell"] = np.arange(len(runs.broods) * len(runs.ages))
        for name in self.problem.spec.path_names:
            path = self.draws.states[name].reshape(*self.shape, -1)
            states[name] = ("chain", "draw", "fitted_brood"), path.copy()
            coords["fitted_brood"] = self.problem.years
        counts = {name: (("year",), runs.column(name).copy()) for name in ("spawners", "harvest")}
        aged = ("year", "age"), runs.sampled.copy()
        return {
            "posterior": self._parameters(self.draws.values) | Group(states, coords),
            "observed_data": Group({**counts, "aged": aged}, {"year": runs.years, "age": runs.ages}),
        }

    @property
    def _observed_years(self) -> Integers:
        return self.layout.years

    def _log_likelihood(self) -> "xr.Dataset":
        counts = RunYears().log_likelihood(self.problem.stock, self._drawn("spawners"), self._returns())
        return self._by_year(counts=counts).dataset()

    def _observations(self, groups: Datasets) -> Datasets:
        return {"log_likelihood": self._log_likelihood()}

    def _for_pymc(self, groups: Datasets) -> Datasets:
        """PyMC also draws afresh whatever rests on a data container, unless `constant_data` has the same."""
        drawn = {name: self._drawn(name) for name in ("recruits", "spawners", "run")}
        free = {
            name: (("chain", "draw", *_DIMS.get(name, ())), values.reshape(*self.shape, *values.shape[1:]))
            for name, values in free_run_variables(self.problem, self.draws.values, drawn).items()
        }
        suffix = self.problem.spec.observation.container_suffix
        data = {name + suffix: (f"{name}_index", values) for name, values in containers(self.problem).items()}
        return groups | {"posterior": groups["posterior"].assign(free), "constant_data": xr.Dataset(data)}

    def sample_predictive(self, seed: int | None = None) -> InferenceData:
        """Add the group posterior_predictive, with new counts of spawners and harvest, and return `idata`."""
        rng = np.random.default_rng(self.seed if seed is None else choose_seed(seed))
        spawners = self._drawn("spawners")
        counts = {}
        for name, true in (("spawners", spawners), ("harvest", self._drawn("run") - spawners)):
            counts[name] = true * np.exp(rng.standard_normal(true.shape) * self.layout.error_sd(name))
        set_group(self.idata, "posterior_predictive", self._by_year(**counts).dataset())
        return self.idata

    def encode(self) -> tuple[Json, Groups]:
        settings, groups = super().encode()
        return settings | {"kind": "runs"}, groups
