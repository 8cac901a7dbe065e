"""Fit many stocks together, and read the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.errors import unknown
from bayes_sr.findings import Check, Finding, about, findings_json, json_findings
from bayes_sr.inference import new_stock as population
from bayes_sr.inference.new_stock import GroupName
from bayes_sr.inference.remedies import sampling_advice
from bayes_sr.models import build_hierarchical_model as hierarchical
from bayes_sr.models.draws import FLAT_TOP, labelled
from bayes_sr.models.pool import Pool
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.models.priors import prior_table
from bayes_sr.progress import interactive, track
from bayes_sr.results.fit import Fit, solve
from bayes_sr.results.records import Decoder, frame_json, priors_json, problem_json
from bayes_sr.results.result import explained, summarise, table
from bayes_sr.results.sampled import Sampled, announce_sampling
from bayes_sr.sampling import convergence
from bayes_sr.sampling.convergence import Attempt
from bayes_sr.sampling.nuts import Sampler
from bayes_sr.sampling.settings import Sampling, Trace
from bayes_sr.storage.archive import Groups
from bayes_sr.storage.migrations import Json
from bayes_sr.words import number

ALL_STOCKS = "(all stocks)"
_TRACE_VALUES = 60_000_000
"""Retries lengthen the chains only while the sampler's whole trace holds fewer numbers than this."""


@dataclass(frozen=True, eq=False, repr=False)
class MetaFit(Sampled):
    """Made by `fit_hierarchical`."""

    pool: Pool

    @property
    def stocks(self) -> list[str]:
        return self.pool.stocks

    @property
    def curve(self) -> str:
        return self.pool.curve.name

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
        return [*self.remarks, *super().notes]

    @property
    def remarks(self) -> list[str]:
        pool = self.pool
        pooled = "log(alpha × SPR0), lifetime spawners per spawner" if pool.spr0 is not None else "log alpha"
        notes = [
            f"{self.curve}: {pool.problems[0].curve.equation}.",
            f"mu_log_alpha and tau_log_alpha are the mean and SD of {pooled}.",
        ]
        if pool.size is not None:
            notes.append("mu_log_k and tau_log_k are those of log(k / size).")
        notes += [
            f"Means are at {name} = {number(centre)}, its mean over the stocks."
            for name, centre in (pool.centres or {}).items()
        ]
        return notes

    @cached_property
    def draws(self) -> dict[str, Array]:
        """Every variable with its chains run together, fixed ones included."""
        size = self.sampling.chains * self.sampling.draws
        fixed = {name: np.full(size, prior.low) for name, prior in self.pool.priors.items() if prior.fixed}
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
        position, attempt = self._positions[name], self.attempt
        problem = self.pool.problems[position]
        priors = {**problem.priors, **population.stock_priors(self.pool, self.draws, position)}
        values = {n: attempt.trace.values[n] for n in problem.free}
        values = {n: v[..., position].copy() if v.ndim == 3 else v for n, v in values.items()}
        mixing: dict = {n: tuple(m[position] if np.ndim(m) else m for m in attempt.mixing[n]) for n in values}
        own = replace(attempt, trace=Trace(values, attempt.trace.statistics), mixing=mixing)
        said = tuple(finding for finding in self.pool.findings if finding.stock in (None, name))
        problem = replace(problem, priors=priors, findings=said)
        return Fit(problem, True, sampling=self.sampling, attempt=own, versions=self.versions)

    def hyperparameters(self, prob: float = 0.95) -> pd.DataFrame:
        """The rows of `summary` that describe the population."""
        shared = {name: self.draws[name] for name in self.pool.priors}
        return explained(summarise(ALL_STOCKS, self.curve, shared, prob), "fixed")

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
        return explained(pd.concat(frames, ignore_index=True), "fixed", {"steepness": FLAT_TOP})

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
        return [(own.parts[0].values["alpha"], own.attempt.ok) for own in fits]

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

    def predictive_draws(
        self,
        group: GroupName = None,
        *,
        covariates: Mapping[str, float] | None = None,
        size: float | None = None,
    ) -> pd.DataFrame:
        """Draws of a new stock's parameters. The arguments are those of `predictive`."""
        return pd.DataFrame(population.new_stock(self.pool, self.draws, self.seed, group, covariates, size))

    def predictive(
        self,
        group: GroupName = None,
        *,
        covariates: Mapping[str, float] | None = None,
        size: float | None = None,
    ) -> PooledPrior:
        """What to expect of a new stock, as priors for `fit`.

        group: a known group's name, or names from the widest level down. Levels left out are new.
        size: the new stock's habitat size. Without it, a pooled k is kept for each unit of size, and
            takes the size from the new stock's own table.
        If SPR0 was pooled, the prior is on `alpha_spr0`, and `fit` needs the new stock's `spr0`.
        """
        announce_sampling(self.check().failures)
        unsized = size is None and self.pool.size is not None
        drawn = population.new_stock(
            self.pool, self.draws, self.seed, group, covariates, 1.0 if unsized else size
        )
        ranges = {name: tuple(np.quantile(values, [0.025, 0.975]).tolist()) for name, values in drawn.items()}
        ranges = {name: ends if ends[0] < ends[1] else ends[0] for name, ends in ranges.items()}
        per_size = (self.pool.size_column or "", ranges.pop("k")) if unsized else None
        source = (
            f"Pooled from {len(self.stocks)} "
            f"stocks{'' if group is None else f', for a new stock of {group}'}."
        )
        return PooledPrior(self.curve, self.pool.errors.name, ranges, source, per_size)

    def _new_groups(self) -> Groups:
        coords, dims = {**labelled({}, self.shape).coords, "stock": self.stocks}, dict[str, str]()
        for depth, (paths, _) in enumerate(self.pool.levels()):
            name, dim = hierarchical.group_names(depth)
            dims |= {name: dim, f"z_{dim}": dim}
            coords[dim] = hierarchical.group_labels(paths)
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
            "observed_data": xr.Dataset(
                {"log_recruits": ("row", np.log(recruits)), "recruits": ("row", recruits)}, by_row
            ),
            "constant_data": xr.Dataset({"spawners": ("row", rows["spawners"].to_numpy())}, by_row),
        }

    def _log_likelihood(self) -> xr.Dataset:
        each = [self.stock(name).parts[0].values for name in self.stocks]
        terms = [p.log_likelihood(v, given="others") for p, v in zip(self.pool.problems, each, strict=True)]
        coords = {**labelled({}, self.shape).coords, **self._new_groups()["observed_data"].coords}
        pointwise = np.hstack(terms).reshape(*self.shape, -1)
        return xr.Dataset({"log_recruits": (("chain", "draw", "row"), pointwise)}, coords)

    def encode(self) -> tuple[Json, Groups]:
        pool = self.pool
        settings = {
            "kind": "meta",
            "problems": [problem_json(problem) for problem in pool.problems],
            "priors": priors_json(pool.priors),
            "traits": frame_json(pool.traits),
            "groups": list(pool.groups),
            "centres": dict(pool.centres or {}),
            "spr0": None if pool.spr0 is None else pool.spr0.tolist(),
            "size": None if pool.size is None else pool.size.tolist(),
            "size_column": pool.size_column,
            "said": findings_json(pool.findings),
        }
        return self._encoded(settings)

    @classmethod
    def decode(cls, saved: Json, decoder: Decoder) -> "MetaFit":
        problems = [decoder.problem(problem) for problem in saved["problems"]]
        traits = pd.DataFrame(dict(saved["traits"]), index=[problem.stock for problem in problems])
        spr0, size = (None if saved[name] is None else np.array(saved[name]) for name in ("spr0", "size"))
        priors, said = decoder.priors(saved["priors"]), json_findings(saved["said"])
        pool = Pool(
            problems,
            priors,
            traits,
            saved["groups"],
            saved["centres"],
            spr0,
            size,
            said,
            saved.get("size_column"),
        )
        return cls(pool, **cls._decoded(saved, decoder.groups))


def solve_pool(pool: Pool, sampling: Sampling, cores: int | None) -> MetaFit:
    model = hierarchical.assemble(pool)
    # The draws of the public model's own variables are kept too, for PyMC.
    named = [v.name for v in (*model.deterministics, *model.free_RVs) if v.name != "warped_k"]
    named = [name for name in named if name != "rho" or "rho" in pool.problems[0].free]
    variables, sampler = [name for name in named if not name.startswith("z_")], Sampler(lambda: model, named)

    def start(rng: np.random.Generator) -> Array:
        return rng.uniform(-0.5, 0.5, sampler.dimension)

    def run(settings: Sampling) -> Attempt:
        trace = sampler.sample({}, start, settings, pool.curve.name, cores, progress=interactive())
        return convergence.judge(trace, settings, variables, sampling_advice(pool.curve))

    longest = max(1, _TRACE_VALUES // (sampler.dimension * sampling.chains * sampling.draws))
    return MetaFit(pool, sampling=sampling, attempt=convergence.persist(run, sampling, 3, longest))
