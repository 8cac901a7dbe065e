"""The result of a meta-analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.computer.late import xr
from bayes_sr.computer.progress import track
from bayes_sr.data.units import Units
from bayes_sr.errors import InputError, unknown
from bayes_sr.findings import Check, Finding, Kind, about
from bayes_sr.inference import surroundings
from bayes_sr.inference.new_stock import (
    GroupName,
    about_new_size,
    as_curve,
    new_stock,
    pooled_prior,
)
from bayes_sr.inference.posterior import Posterior
from bayes_sr.messages import announce
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.draws import FLAT_TOP
from bayes_sr.models.pooled.pool import ALL_STOCKS, Pool
from bayes_sr.models.pooled.year_effects import YEAR_EFFECT
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.models.priors import prior_table
from bayes_sr.results.fit import Fit
from bayes_sr.results.given import GivenParameters
from bayes_sr.results.labelled import labelled
from bayes_sr.results.pooled_arviz import arviz_groups
from bayes_sr.results.pooled_stock import pooled_stock
from bayes_sr.results.pooled_tables import (
    group_rows,
    remarks,
    shrinkage_rows,
    steepness_at,
    stock_rows,
    typical_draws,
    typical_slope,
)
from bayes_sr.results.records import (
    Decoder,
    pool_json,
)
from bayes_sr.results.result import UNITS_IN_DOUBT, UNTRUSTED, settings_words
from bayes_sr.results.run_fit import RunFit
from bayes_sr.results.sampled import Sampled, announce_sampling, sampling_words
from bayes_sr.results.tables import COLUMNS, explained, summarise
from bayes_sr.sampling.settings import Sampling
from bayes_sr.storage.group import Datasets, Groups
from bayes_sr.storage.migrations import Json

_OF_A_NEW_STOCK = {"units", "capacity_trend"}
"""Findings that hold for it too."""
_MOST_KEPT = 200
"""With more stocks than this, each one's fit is made anew when it is asked for, to save memory."""
NO_DATA = Kind("no_data", severity="note")


@dataclass(frozen=True, eq=False, repr=False)
class MetaFit(Sampled):
    """Made by `fit_hierarchical`."""

    main_plot = "forest"
    lists_stocks = True

    pool: Pool

    @property
    def stocks(self) -> list[str]:
        return self.pool.stocks

    @property
    def curve(self) -> str:
        return self.pool.spec.curve.name

    @property
    def data(self) -> pd.DataFrame:
        """The rows that were fitted."""
        return self.pool.rows

    @property
    def priors(self) -> pd.DataFrame:
        """The hyperpriors."""
        return prior_table(self.pool.priors)

    @property
    def name(self) -> str:
        return f"Meta-analysis of {len(self.stocks)} stocks under {self.curve}"

    @property
    def title(self) -> str:
        return f"{self.name}: median and 95% interval"

    @property
    def notes(self) -> Sequence[str]:
        return [*self.remarks, *super().notes]

    @property
    def remarks(self) -> list[str]:
        return remarks(self.pool)

    @property
    def how_made(self) -> str:
        pooling = settings_words(
            {
                "groups": list(self.pool.groups),
                "covariates": list(self.pool.centres),
                "capacity_covariates": list(self.pool.capacity_centres),
                "pooling": dict(self.pool.ways),
            }
        )
        sampling = sampling_words(self.sampling, self.attempt.sampling)
        return f"Fitted {self.pool.spec.description} {sampling} {pooling}".strip()

    @property
    def features(self) -> list[str]:
        """Everything but its curve by which it could be told from another."""
        pool = self.pool
        ways = [f"{name} {way}" for name, way in pool.ways.items()]
        ways += [f"k by {name}" for name in pool.capacity_centres]
        return [*pool.spec.labels, *pool.groups, *pool.centres, *filter(None, [pool.size_column]), *ways]

    @property
    def file_name(self) -> tuple[str, str]:
        return "meta", self.curve

    @property
    def fitted_stocks(self) -> Sequence[str]:
        return self.stocks

    def fits_of(self, stock: str) -> Sequence[Fit]:
        return [self.stock(stock)]

    @property
    def units_by_stock(self) -> Mapping[str, Units]:
        return {problem.stock.name: problem.stock.units for problem in self.pool.problems}

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        tables = super().csv_tables()
        if self.pool.spec.shared:
            tables["year_effects"] = self.year_effects().assign(curve=self.curve)
        if not self.pool.spec.observation.sees_recruits:
            tables["brood_table"] = self.brood_table()
        return tables

    def brood_table(self, prob: float = 0.95) -> pd.DataFrame:
        """Every river's, if they were counted by run year."""
        if self.pool.spec.observation.sees_recruits:
            raise InputError("Only counts by run year give a brood table. The fitted pairs are in `data`.")
        rivers = [cast(RunFit, self.stock(name)) for name in self.stocks]
        return pd.concat([river.brood_table(prob) for river in rivers], ignore_index=True)

    def overview_rows(self) -> pd.DataFrame:
        warning = ""
        if not self.check().ok:
            warning = UNTRUSTED
        elif any(finding.name == "units" for finding in self.pool.findings):
            warning = UNITS_IN_DOUBT
        return self._usual_rows[[*COLUMNS, "note"]].assign(warning=warning)

    @cached_property
    def draws(self) -> dict[str, Array]:
        """Every variable with its chains run together, fixed ones included."""
        size = self.sampling.chains * self.sampling.draws
        fixed = {}
        for name, prior in self.pool.priors.items():
            if prior.fixed:
                shape = (size, len(self.pool.group_labels)) if name in self.pool.by_group else (size,)
                fixed[name] = np.full(shape, prior.low)
        return fixed | {name: v.reshape(size, *v.shape[2:]) for name, v in self.attempt.trace.values.items()}

    @property
    def sampler_findings(self) -> tuple[Finding, ...]:
        return about(None, self.curve, self.attempt.findings)

    def check(self) -> Check:
        """Findings about the input and the draws. `stock(name).check()` adds those about one stock's fit."""
        return Check.of(self.sampler_findings, self.pool.findings)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.stocks)}

    def stock(self, name: str) -> Fit:
        """One stock's pooled posterior, which works wherever a fit does.

        Its priors are the population's expectation of it, and they stand in for the other stocks when
        it is refitted, as in a retrospective analysis.
        """
        if name not in self._positions:
            raise unknown("stock", name, self.stocks)
        if name in self._kept:
            return self._kept[name]
        fit = pooled_stock(self, self.pool, self.draws, self._positions[name])
        if len(self.stocks) <= _MOST_KEPT:
            self._kept[name] = fit
        return fit

    @cached_property
    def _kept(self) -> dict[str, Fit]:
        return {}

    def by_stock(self, parameter: str) -> Array:
        """Its draws over (draw, stock), even if it is fixed."""
        return self.pool.by_stock(self.draws, parameter)

    def typical(self, parameter: str) -> Array:
        """Over (draw, group), that of each group's typical stock. With SPR0, alpha stands for alpha * SPR0.

        It has the mean covariates of that group's stocks, and their recent productivity. Where groups have
        no mean of their own, it is the mean of their stocks.
        """
        return typical_draws(self.pool, self.draws, parameter)

    @cached_property
    def slopes(self) -> dict[str, Array]:
        """If the slope was pooled, the draws of a "typical" and of a "new" stock's, over all groups."""
        if not self.pool.varying["alpha"].is_pooled:
            return {}
        new = new_stock(self.pool, self.draws, self.seed, today=True)[self.pool.slope_name]
        return {"typical": typical_slope(self.pool, self.draws), "new": new}

    @cached_property
    def steepnesses(self) -> dict[str, Array]:
        """The same, if SPR0 was given."""
        if self.pool.spr0 is None:
            return {}
        return {whose: steepness_at(self.pool, self.draws, own) for whose, own in self.slopes.items()}

    def hyperparameters(self, prob: float = 0.95) -> pd.DataFrame:
        """The rows of `summary` that describe the population."""
        shared = {name: self.draws[name] for name in self.pool.priors if name not in self.pool.by_group}
        if additions := self.pool.spec.additions:
            shared |= {name: self.draws[name] for name in additions.parameters}
        frames = [explained(summarise(ALL_STOCKS, self.curve, shared, prob), "fixed")]
        for whose, steepness in self.steepnesses.items():
            rows = summarise(ALL_STOCKS, self.curve, {f"{whose}_steepness": steepness}, prob)
            frames.append(explained(rows, FLAT_TOP))
        return pd.concat(frames, ignore_index=True)

    def effects(self) -> dict[tuple[str, str], Array]:
        """The draws of each covariate's mean effect, by its `stock` and `quantity` in the summary."""
        pool = self.pool
        means = [pool.varying[effect.parameter].mean_name for effect in pool.spec.effects]
        found = {}
        for name in (*means, *pool.centred_traits("alpha"), *pool.centred_traits("k")):
            if name in pool.by_group:
                for group, draws in zip(pool.group_labels, self.draws[name].T, strict=True):
                    found[group, name] = draws
            elif name in pool.priors:
                found[ALL_STOCKS, name] = self.draws[name]
        return found

    def group_means(self, prob: float = 0.95) -> pd.DataFrame:
        """The rows of `summary` that describe each group. The `stock` column has it, after its parents."""
        return group_rows(self.pool, self.draws, prob)

    def year_effects(self, prob: float = 0.95) -> pd.DataFrame:
        """What each group's stocks share in each spawning year, in log recruitment, with its interval."""
        if self.pool.spec.shared is None:
            raise InputError("This meta-analysis has no year effects. Fit it with <shared_years=True>.")
        years = self.pool.group_years
        middle, lower, upper = quantiles(self.draws[YEAR_EFFECT], interval(prob))
        groups = [self.pool.group_labels[group] for group in years.group]
        return pd.DataFrame(
            {"group": groups, "year": years.year, "estimate": middle, "lower": lower, "upper": upper}
        )

    def _by_stock(self, prob: float) -> pd.DataFrame:
        return stock_rows(self.pool, (self.stock(name).draws for name in self.stocks), prob)

    @cached_property
    def _usual_rows(self) -> pd.DataFrame:
        """A page and its tables ask for these many times."""
        return self._by_stock(0.95)

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Hyperparameters, group means, then each stock's parameters; with SPR0, also its steepness."""
        frames = [self.hyperparameters(prob)]
        if self.pool.nested_levels or self.pool.by_group:
            frames.append(explained(self.group_means(prob), "fixed"))
        frames.append(self._usual_rows if prob == 0.95 else self._by_stock(prob))
        return pd.concat([frame for frame in frames if len(frame)], ignore_index=True)

    def shown(self) -> pd.DataFrame:
        if not self.pool.groups:
            return self.hyperparameters().drop(columns=["stock", "curve"])
        return pd.concat([self.hyperparameters(), self.group_means().drop(columns="level")]).drop(
            columns="curve"
        )

    @cached_property
    def _alone(self) -> list[tuple[Array, bool]]:
        """Each stock's draws of alpha when it is fitted by itself, and whether they can be trusted."""
        found = []
        for problem in track(self.pool.problems, "Fitting each stock alone"):
            plain = replace(problem, spec=replace(problem.spec, additions=None))
            alone = Posterior.sample(plain, Sampling(self.seed, draws=500, retries=2))
            found.append((alone.draws.values["alpha"], alone.attempt.ok))
        return found

    def shrinkage(self, prob: float = 0.95) -> pd.DataFrame:
        """Each stock's alpha fitted alone, under `fit`'s default priors, and pooled.

        `shift` is the change in mean log alpha, and `narrowing` the share by which its SD fell. With SPR0,
        alpha is multiplied by it. A stock alone has none of your own additions to the PyMC model, so the
        pooled alpha is then taken at its mean of any extra term.
        """
        alpha = self.by_stock("alpha")
        if self.pool.spec.has_extra_term:
            alpha = alpha * np.exp(surroundings.extra_by_stock(self.pool, self.draws))
        return shrinkage_rows(self.pool, self._alone, alpha, prob)

    def predictive_draws(
        self,
        group: GroupName = None,
        *,
        covariates: Mapping[str, float] | None = None,
        size: float | None = None,
    ) -> pd.DataFrame:
        """Draws of a new stock's parameters. The arguments are those of `predictive`."""
        return pd.DataFrame(new_stock(self.pool, self.draws, self.seed, group, covariates, size))

    def predictive(
        self,
        group: GroupName = None,
        *,
        covariates: Mapping[str, float] | None = None,
        size: float | None = None,
    ) -> PooledPrior:
        """What to expect of a new stock, as priors for `fit`.

        group: a known group's name, or names from the widest level down. Levels left out are new.
        covariates: the new stock's. Any that is left out is taken from its own table when it is fitted; and
            until then, or if the table lacks it, the prior includes its spread among the pooled stocks.
        size: the new stock's habitat size. Without it, a pooled k is kept for each unit of size, and
            takes the size from the new stock's own table.
        If SPR0 was pooled, the prior is on `alpha_spr0`, and `fit` needs the new stock's `spr0`.
        """
        announce_sampling(self.check().failures)
        announce(finding for finding in self.pool.findings if finding.name in _OF_A_NEW_STOCK)
        return pooled_prior(self.pool, self.draws, self.seed, group, covariates, size)

    def new_stock(
        self,
        group: GroupName = None,
        *,
        size: float | None = None,
        covariates: Mapping[str, float] | None = None,
        spr0: float | None = None,
        name: str = "new stock",
    ) -> GivenParameters:
        """The curve of a stock that has no data, which works wherever a fit does. k must have been pooled.

        It is taken under the same conditions as its group's stocks: their climate and recent productivity.

        group, size, covariates: as in `predictive`. A yearly covariate may be given too.
        spr0: its unfished spawners per recruit, if alpha * SPR0 was pooled.
        """
        announce_sampling(self.check().failures)
        drawn = new_stock(self.pool, self.draws, self.seed, group, covariates, size, today=True)
        source = f"Predicted from the {len(self.stocks)} stocks of a meta-analysis, with no data of its own."
        source += surroundings.in_words(self.pool, Conditions.of(covariates).covariates)
        findings = [NO_DATA.finding(source), *about_new_size(self.pool, size)]
        announce(findings)
        findings += self.check().failures
        findings += [f for f in self.pool.findings if f.name in _OF_A_NEW_STOCK and f.status != "pass"]
        draws = as_curve(self.pool, self.draws, drawn, spr0).take(
            slice(self.sampling.chains * self.sampling.draws)
        )
        return GivenParameters(draws, name, source=source, findings=about(name, self.curve, findings))

    def _new_groups(self) -> Datasets:
        return arviz_groups(self.pool, self.attempt.trace.values, self.shape)

    def _observations(self, groups: Datasets) -> Datasets:
        """By run year the broods are estimates. Each river's own `idata` has the likelihood of its counts."""
        return super()._observations(groups) if self.pool.spec.observation.sees_recruits else {}

    def _for_pymc(self, groups: Datasets) -> Datasets:
        posterior = groups["posterior"]
        if "true_spawners" not in posterior:
            return groups
        return groups | {"posterior": posterior.assign(log_true_spawners=np.log(posterior["true_spawners"]))}

    def _log_likelihood(self) -> "xr.Dataset":
        each = [self.stock(name).draws.fitted for name in self.stocks]
        terms = [p.log_likelihood(v, given="others") for p, v in zip(self.pool.problems, each, strict=True)]
        by_row = self._new_groups()["observed_data"].coords
        coords: dict[Any, Any] = {**labelled({}, self.shape).coords, **by_row}
        pointwise = np.hstack(terms).reshape(*self.shape, -1)
        return xr.Dataset({"log_recruits": (("chain", "draw", "row"), pointwise)}, coords)

    def encode(self) -> tuple[Json, Groups]:
        return self._encoded({"kind": "meta", **pool_json(self.pool)})

    @classmethod
    def decode(cls, saved: Json, decoder: Decoder) -> "MetaFit":
        return cls(decoder.pool(saved), **cls._decoded(saved, decoder.groups))
