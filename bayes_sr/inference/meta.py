"""Fit many stocks together, and read the result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_sr.curves.curve import Curve
from bayes_sr.errors import InputError, unknown
from bayes_sr.inference import convergence, population
from bayes_sr.inference.compiled import compile_model
from bayes_sr.inference.convergence import Attempt
from bayes_sr.inference.estimate import labelled
from bayes_sr.inference.findings import Check
from bayes_sr.inference.fit import Fit, solve
from bayes_sr.inference.idata import groups_to_save, to_idata
from bayes_sr.inference.result import Result, interval, number, quantiles, summarise, table
from bayes_sr.inference.sampler import Sampling, Trace, choose_seed, sample
from bayes_sr.inference.versions import versions
from bayes_sr.models import hierarchical
from bayes_sr.models.pool import Pool, specify_pool
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.models.priors import PriorsLike, prior_table
from bayes_sr.progress import interactive, track
from bayes_sr.search import Array

ALL_STOCKS = "(all stocks)"
_TRACE_VALUES = 60_000_000
"""Retries lengthen the chains only while the sampler's whole trace holds fewer numbers than this."""


@dataclass(frozen=True, eq=False, repr=False)
class MetaFit(Result):
    """Made by `fit_hierarchical`."""

    pool: Pool
    sampling: Sampling
    attempt: Attempt
    versions: Mapping[str, str] = field(default_factory=versions)
    stored: Mapping[str, xr.Dataset] = field(default_factory=dict)
    """The groups of `idata` as a saved file had them."""

    @property
    def stocks(self) -> list[str]:
        return self.pool.stocks

    @property
    def curve(self) -> str:
        return self.pool.curve.name

    @property
    def seed(self) -> int:
        return self.sampling.seed

    @property
    def data(self) -> pd.DataFrame:
        """The rows that were fitted."""
        return pd.concat([problem.data for problem in self.pool.problems], ignore_index=True)

    @property
    def priors(self) -> pd.DataFrame:
        """The hyperpriors."""
        return prior_table(self.pool.priors)

    @property
    def title(self) -> str:
        return f"Meta-analysis of {len(self.stocks)} stocks under {self.curve}: median and 95% interval"

    @property
    def notes(self) -> Sequence[str]:
        pool = self.pool
        pooled = "log(alpha × SPR0), lifetime spawners per spawner" if pool.spr0 is not None else "log alpha"
        notes = [f"mu_log_alpha and tau_log_alpha are the mean and SD of {pooled}."]
        if pool.size is not None:
            notes.append("mu_log_k and tau_log_k are those of log(k / size).")
        notes += [
            f"Means are at {name} = {number(centre)}, its mean over the stocks."
            for name, centre in (pool.centres or {}).items()
        ]
        return [*notes, *(f"Not to be trusted: {finding}" for finding in self.check().failures)]

    @cached_property
    def draws(self) -> dict[str, Array]:
        """Every variable with its chains run together, fixed ones included."""
        size = self.sampling.chains * self.sampling.draws
        fixed = {name: np.full(size, prior.low) for name, prior in self.pool.priors.items() if prior.fixed}
        return fixed | {name: v.reshape(size, *v.shape[2:]) for name, v in self.attempt.trace.values.items()}

    def check(self) -> Check:
        """Findings about the draws. `stock(name).check()` adds those about one stock's data."""
        return Check(self.attempt.findings)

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
        position, attempt = self._positions[name], self.attempt
        problem = self.pool.problems[position]
        priors = {**problem.priors, **population.stock_priors(self.pool, self.draws, position)}
        values = {n: attempt.trace.values[n] for n in problem.free}
        values = {n: v[..., position].copy() if v.ndim == 3 else v for n, v in values.items()}
        mixing: Any = {n: tuple(m[position] if np.ndim(m) else m for m in attempt.mixing[n]) for n in values}
        own = replace(attempt, trace=Trace(values, attempt.trace.statistics), mixing=mixing)
        return Fit(
            replace(problem, priors=priors, notes=self.pool.notes), self.sampling, own, True, self.versions
        )

    def hyperparameters(self, prob: float = 0.95) -> pd.DataFrame:
        """The rows of `summary` that describe the population."""
        return summarise(ALL_STOCKS, self.curve, {name: self.draws[name] for name in self.pool.priors}, prob)

    def group_means(self, prob: float = 0.95) -> pd.DataFrame:
        """Each group's mean of the pooled log alpha. The `stock` column has the group, after its parents."""
        frames = [table("", "", []).assign(level="")]
        for depth, (paths, _) in enumerate(self.pool.levels()):
            means = self.draws[hierarchical.group_names(depth)[0]]
            for code, label in enumerate(hierarchical.group_labels(paths)):
                rows = summarise(label, self.curve, {"group_log_alpha": means[:, code]}, prob)
                frames.append(rows.assign(level=self.pool.groups[depth]))
        return pd.concat(frames[1:] or frames, ignore_index=True)

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Hyperparameters, group means, then each stock's parameters; with SPR0, also its steepness."""
        frames = [self.hyperparameters(prob), *([self.group_means(prob)] if self.pool.groups else [])]
        for position, name in enumerate(self.stocks):
            draws = self.stock(name).parts[0]
            found = {n: v for n, v in draws.values.items() if n not in self.pool.priors} | {
                "r_max": draws.r_max
            }
            if self.pool.spr0 is not None:
                found["alpha_spr0"] = draws.values["alpha"] * self.pool.spr0[position]
                found["steepness"] = draws.geometry.steepness(np.log(found["alpha_spr0"]))
            frame = summarise(name, self.curve, found, prob)
            frames.append(frame.assign(not_finite=[int((~np.isfinite(v)).sum()) for v in found.values()]))
        return pd.concat(frames, ignore_index=True)

    def _shown(self) -> pd.DataFrame:
        frames = [
            self.hyperparameters(),
            *([self.group_means().drop(columns="level")] if self.pool.groups else []),
        ]
        return pd.concat(frames).drop(columns=["curve"] if self.pool.groups else ["stock", "curve"])

    @cached_property
    def _own_fits(self) -> list[tuple[Array, bool]]:
        sampling = Sampling(self.seed, retries=1)
        fits = (solve(problem, sampling) for problem in track(self.pool.problems, "Fitting each stock alone"))
        return [(own.parts[0].values["alpha"], Check(own.attempt.findings).ok) for own in fits]

    def shrinkage(self, prob: float = 0.95) -> pd.DataFrame:
        """Each stock's alpha fitted alone, under `fit`'s default priors, and pooled.

        `shift` is the change in mean log alpha, and `narrowing` the share by which its SD fell. With SPR0,
        alpha is multiplied by it.
        """
        rows = []
        for position, (alone, trusted) in enumerate(self._own_fits):
            problem, factor = self.pool.problems[position], np.exp(self.pool.log_spr0[position])
            own, pooled = alone * factor, self.draws["alpha"][:, position] * factor
            logs = np.log(own), np.log(pooled)
            change = logs[1].mean() - logs[0].mean(), 1 - logs[1].std() / logs[0].std()
            both = *quantiles(own, interval(prob)), *quantiles(pooled, interval(prob))
            rows.append((problem.stock, len(problem.years), *both, *change, trusted))
        ends = [f"{kind}{end}" for kind in ("own", "pooled") for end in ("", "_lower", "_upper")]
        return pd.DataFrame(rows, columns=["stock", "pairs", *ends, "shift", "narrowing", "own_ok"])

    def predictive_draws(self, **new_stock: Any) -> pd.DataFrame:
        """Draws of a new stock's parameters. It takes the arguments of `predictive`."""
        return pd.DataFrame(population.new_stock(self.pool, self.draws, self.seed, **new_stock))

    def predictive(
        self,
        group: str | Sequence[str] | Mapping[str, str] | None = None,
        *,
        covariates: Mapping[str, float] | None = None,
        size: float | None = None,
    ) -> PooledPrior:
        """What to expect of a new stock, as priors for `fit`.

        group: a known group's name, or names from the widest level down. Levels left out are new.
        size: the new stock's habitat size. With it there is a prior on k too.
        If SPR0 was pooled, the prior is on `alpha_spr0`, and `fit` needs the new stock's `spr0`.
        """
        convergence.warn_if_untrusted("this meta-analysis", self.check())
        drawn = population.new_stock(self.pool, self.draws, self.seed, group, covariates, size)
        ranges = {name: tuple(np.quantile(values, [0.025, 0.975]).tolist()) for name, values in drawn.items()}
        ranges = {name: ends if ends[0] < ends[1] else ends[0] for name, ends in ranges.items()}
        within = "" if group is None else f", for a new stock of {group}"
        return PooledPrior(
            self.curve, self.pool.errors.name, ranges, f"Pooled from {len(self.stocks)} stocks{within}."
        )

    def groups(self) -> dict[str, xr.Dataset]:
        """The groups of `idata` that are saved."""
        if "idata" in self.__dict__:
            return groups_to_save(self.idata)
        if self.stored:
            return dict(self.stored)
        statistics = labelled(self.attempt.trace.statistics, (self.sampling.chains, self.sampling.draws))
        coords, dims = {**statistics.coords, "stock": self.stocks}, {}
        for depth, (paths, _) in enumerate(self.pool.levels()):
            name, dim = hierarchical.group_names(depth)
            dims[name], coords[dim] = dim, hierarchical.group_labels(paths)
        posterior = {
            name: (("chain", "draw", dims.get(name, "stock"))[: values.ndim], values.copy())
            for name, values in self.attempt.trace.values.items()
        }
        rows = self.data
        by_row = {
            "row": rows.index.to_numpy(),
            "row_stock": ("row", rows["stock"].tolist()),
            "year": ("row", rows["year"].to_numpy()),
        }
        recruits = rows["recruits"].to_numpy()
        return {
            "posterior": xr.Dataset(posterior, coords),
            "sample_stats": statistics,
            "observed_data": xr.Dataset(
                {"log_recruits": ("row", np.log(recruits)), "recruits": ("row", recruits)}, by_row
            ),
            "constant_data": xr.Dataset({"spawners": ("row", rows["spawners"].to_numpy())}, by_row),
        }

    @cached_property
    def idata(self) -> Any:
        """The fit as ArviZ takes it. The log likelihood is of log R, each row given all the others."""
        groups, parts = self.groups(), [self.stock(name).parts[0] for name in self.stocks]
        terms = [
            p.log_likelihood(d.values, given="others") for p, d in zip(self.pool.problems, parts, strict=True)
        ]
        pointwise = np.hstack(terms).reshape(self.sampling.chains, self.sampling.draws, -1)
        coords = {**groups["sample_stats"].coords, **groups["observed_data"].coords}
        likelihood = xr.Dataset({"log_recruits": (("chain", "draw", "row"), pointwise)}, coords)
        return to_idata(groups | {"log_likelihood": likelihood})

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file, which `load` opens."""
        from bayes_sr.inference.saved import save

        save(self, path)


def fit_hierarchical(
    data: Any,
    curve: str | Curve = "beverton_holt",
    priors: PriorsLike | None = None,
    errors: str = "lognormal",
    seed: int | None = None,
    *,
    stock: Sequence[str] | None = None,
    group: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    size: str | None = None,
    correlated: bool = False,
    spr0: str | Mapping[str, float] | None = None,
    ages: Mapping[str, Any] | None = None,
    outliers: str = "stop",
    ar1: bool = False,
    exclude_years: Iterable[int] | None = None,
    draws: int = Sampling.draws,
    tune: int = 600,
    chains: int = Sampling.chains,
    target_accept: float = Sampling.target_accept,
    retries: int = 2,
    cores: int | None = None,
) -> MetaFit:
    """Pool log alpha and log sigma over many stocks.

    group: columns of nested groups, widest first, such as ["family", "species"].
    covariates: columns with one value for each stock, which add to log alpha.
    size: a column of habitat sizes. With it k per unit of size is pooled, `correlated` with alpha or not.
    spr0: a column, or a dict by stock, of unfished spawners per recruit; or give life histories by stock
        as `ages`. Then alpha * SPR0 is pooled, which is comparable between species and units.
    outliers: what to do with stocks whose slope is over 100 times from the median: "stop", "drop" or "keep".
    The rest is as in `fit`, with `priors` naming hyperparameters.
    """
    sampling = Sampling(choose_seed(seed), draws, tune, chains, target_accept, retries)
    if ages is not None:
        from bayes_sr.equilibrium.life_history import need_life_history, unfished_spawners

        if spr0 is not None or not isinstance(ages, Mapping):
            raise InputError(
                "Give either `spr0`, or `ages` as a dict from stock to life history, and not both."
            )
        spr0 = {name: unfished_spawners(need_life_history(life)) for name, life in ages.items()}
    pool = specify_pool(
        data, curve, stock=stock, priors=priors, errors=errors, ar1=ar1, group=group, covariates=covariates,
        size=size, correlated=correlated, spr0=spr0, outliers=outliers, exclude_years=exclude_years,
    )  # fmt: skip
    model = hierarchical.assemble(pool)
    variables = [v.name for v in model.deterministics if v.name != "rho" or "rho" in pool.problems[0].free]
    compiled = compile_model(model, variables)
    start = np.full(compiled.dimension, -0.5), np.full(compiled.dimension, 0.5)

    def run(settings: Sampling) -> Attempt:
        trace = sample(compiled, {}, start, settings, pool.curve.name, cores, progress=interactive())
        return convergence.judge(trace, settings, variables, pool.curve.sharp)

    longest = max(1, _TRACE_VALUES // (compiled.dimension * sampling.chains * sampling.draws))
    result = MetaFit(pool, sampling, convergence.persist(run, sampling, 3, longest))
    convergence.warn_if_untrusted(f"the {result.curve} meta-analysis", result.check())
    return result
