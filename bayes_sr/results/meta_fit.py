"""The result of a meta-analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.data.units import Units
from bayes_sr.errors import unknown
from bayes_sr.findings import Check, Finding, about, findings_json, json_findings
from bayes_sr.inference.new_stock import GroupName, new_stock, pooled_prior, stock_priors
from bayes_sr.inference.posterior import Posterior
from bayes_sr.messages import announce
from bayes_sr.models.draws import FLAT_TOP
from bayes_sr.models.pool import Pool, group_labels, group_names
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.models.priors import prior_table
from bayes_sr.progress import track
from bayes_sr.results.fit import Fit
from bayes_sr.results.labelled import labelled
from bayes_sr.results.records import Decoder, frame_json, json_priors, priors_json, problem_json, spec_json
from bayes_sr.results.result import UNITS_IN_DOUBT, UNTRUSTED, settings_words
from bayes_sr.results.sampled import Sampled, announce_sampling, sampling_words
from bayes_sr.results.tables import COLUMNS, explained, summarise, table
from bayes_sr.sampling.settings import Sampling, Trace
from bayes_sr.storage.archive import Groups
from bayes_sr.storage.migrations import Json
from bayes_sr.words import number

ALL_STOCKS = "(all stocks)"


@dataclass(frozen=True, eq=False, repr=False)
class MetaFit(Sampled):
    """Made by `fit_hierarchical`."""

    main_plot = "forest"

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
        return pd.concat([problem.stock.rows for problem in self.pool.problems], ignore_index=True)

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
        pool = self.pool
        pooled = "log(alpha × SPR0), lifetime spawners per spawner" if pool.spr0 is not None else "log alpha"
        notes = [
            f"{self.curve}: {pool.spec.curve.equation}.",
            f"mu_log_alpha and tau_log_alpha are the mean and SD of {pooled}.",
        ]
        if pool.size is not None:
            notes.append("mu_log_k and tau_log_k are those of log(k / size).")
        for name, centre in pool.centres.items():
            notes.append(f"Means are at {name} = {number(centre)}, its mean over the stocks.")
        return notes

    @property
    def how_made(self) -> str:
        pooling = settings_words({"groups": list(self.pool.groups), "covariates": list(self.pool.centres)})
        sampling = sampling_words(self.sampling, self.attempt.sampling)
        return f"Fitted {self.pool.spec.description} {sampling} {pooling}".strip()

    @property
    def file_name(self) -> tuple[str, str]:
        return "meta", self.curve

    @property
    def units_by_stock(self) -> Mapping[str, Units]:
        return {problem.stock.name: problem.stock.units for problem in self.pool.problems}

    def overview_rows(self) -> pd.DataFrame:
        warning = ""
        if not self.check().ok:
            warning = UNTRUSTED
        elif any(finding.name == "units" for finding in self.pool.findings):
            warning = UNITS_IN_DOUBT
        return self._by_stock(0.95)[[*COLUMNS, "note"]].assign(warning=warning)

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
        position = self._positions[name]
        problem = self.pool.problems[position]
        values = {}
        mixing = {}
        for parameter in problem.free:
            drawn = self.attempt.trace.values[parameter]
            r_hat, ess = self.attempt.mixing[parameter]
            is_by_stock = drawn.ndim == 3
            values[parameter] = drawn[..., position].copy() if is_by_stock else drawn
            mixing[parameter] = (r_hat[position], ess[position]) if is_by_stock else (r_hat, ess)
        attempt = replace(self.attempt, trace=Trace(values, self.attempt.trace.statistics), mixing=mixing)

        priors = {**problem.priors, **stock_priors(self.pool, self.draws, position)}
        # The stock's data already say what was done to them.
        known = {finding.name for finding in problem.stock.findings} | {"excluded"}
        of_pool = [f for f in self.pool.findings if f.stock in (None, name) and f.name not in known]
        spec = replace(problem.spec, findings=(*problem.spec.findings, *of_pool))
        problem = replace(problem, spec=spec, priors=priors)
        return Fit(problem, pooled=True, sampling=self.sampling, attempt=attempt, versions=self.versions)

    def hyperparameters(self, prob: float = 0.95) -> pd.DataFrame:
        """The rows of `summary` that describe the population."""
        shared = {name: self.draws[name] for name in self.pool.priors}
        return explained(summarise(ALL_STOCKS, self.curve, shared, prob), "fixed")

    def group_means(self, prob: float = 0.95) -> pd.DataFrame:
        """Each group's mean of the pooled log alpha. The `stock` column has the group, after its parents."""
        frames = [table("", "", []).assign(level="")]
        for depth, (paths, _) in enumerate(self.pool.levels()):
            means = self.draws[group_names(depth)[0]]
            for code, label in enumerate(group_labels(paths)):
                rows = summarise(label, self.curve, {"group_log_alpha": means[:, code]}, prob)
                frames.append(rows.assign(level=self.pool.groups[depth]))
        return pd.concat(frames[1:] or frames, ignore_index=True)

    def _by_stock(self, prob: float) -> pd.DataFrame:
        """Each stock's own parameters; with SPR0, also its steepness."""
        frames = []
        for position, name in enumerate(self.stocks):
            draws = self.stock(name).draws
            found = {n: values for n, values in draws.values.items() if n not in self.pool.priors}
            found["r_max"] = draws.r_max
            if self.pool.spr0 is not None:
                found["alpha_spr0"] = draws.values["alpha"] * self.pool.spr0[position]
                found["steepness"] = draws.geometry.steepness(np.log(found["alpha_spr0"]))
            frame = summarise(name, self.curve, found, prob)
            frames.append(frame.assign(not_finite=[int((~np.isfinite(v)).sum()) for v in found.values()]))
        return explained(pd.concat(frames, ignore_index=True), "fixed", {"steepness": FLAT_TOP})

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Hyperparameters, group means, then each stock's parameters; with SPR0, also its steepness."""
        frames = [self.hyperparameters(prob)]
        if self.pool.groups:
            frames.append(explained(self.group_means(prob), "fixed"))
        return pd.concat([*frames, self._by_stock(prob)], ignore_index=True)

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
            alone = Posterior.sample(problem, Sampling(self.seed, retries=1))
            found.append((alone.draws.values["alpha"], alone.attempt.ok))
        return found

    def shrinkage(self, prob: float = 0.95) -> pd.DataFrame:
        """Each stock's alpha fitted alone, under `fit`'s default priors, and pooled.

        `shift` is the change in mean log alpha, and `narrowing` the share by which its SD fell. With SPR0,
        alpha is multiplied by it.
        """
        rows = []
        for position, (alone, trusted) in enumerate(self._alone):
            stock = self.pool.problems[position].stock
            spr0 = np.exp(self.pool.log_spr0[position])
            own = alone * spr0
            pooled = self.draws["alpha"][:, position] * spr0
            shift = np.log(pooled).mean() - np.log(own).mean()
            narrowing = 1 - np.log(pooled).std() / np.log(own).std()
            intervals = *quantiles(own, interval(prob)), *quantiles(pooled, interval(prob))
            rows.append((stock.name, len(stock.years), *intervals, shift, narrowing, trusted))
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
        announce(finding for finding in self.pool.findings if finding.name == "units")
        return pooled_prior(self.pool, self.draws, self.seed, group, covariates, size)

    def _new_groups(self) -> Groups:
        coords = {**labelled({}, self.shape).coords, "stock": self.stocks}
        dims: dict[str, str] = {}
        for depth, (paths, _) in enumerate(self.pool.levels()):
            name, dim = group_names(depth)
            dims |= {name: dim, f"z_{dim}": dim}
            coords[dim] = group_labels(paths)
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
        each = [self.stock(name).draws.values for name in self.stocks]
        terms = [p.log_likelihood(v, given="others") for p, v in zip(self.pool.problems, each, strict=True)]
        coords = {**labelled({}, self.shape).coords, **self._new_groups()["observed_data"].coords}
        pointwise = np.hstack(terms).reshape(*self.shape, -1)
        return xr.Dataset({"log_recruits": (("chain", "draw", "row"), pointwise)}, coords)

    def encode(self) -> tuple[Json, Groups]:
        pool = self.pool
        settings = {
            "kind": "meta",
            "model": spec_json(pool.spec),
            "problems": [problem_json(problem) for problem in pool.problems],
            "priors": priors_json(pool.priors),
            "traits": frame_json(pool.traits),
            "groups": list(pool.groups),
            "centres": dict(pool.centres),
            "spr0": None if pool.spr0 is None else pool.spr0.tolist(),
            "size": None if pool.size is None else pool.size.tolist(),
            "size_column": pool.size_column,
            "pool_findings": findings_json(pool.findings),
        }
        return self._encoded(settings)

    @classmethod
    def decode(cls, saved: Json, decoder: Decoder) -> "MetaFit":
        problems = [decoder.problem(problem) for problem in saved["problems"]]
        pool = Pool(
            decoder.spec(saved["model"]),
            problems,
            json_priors(saved["priors"]),
            pd.DataFrame(dict(saved["traits"]), index=[problem.stock.name for problem in problems]),
            saved["groups"],
            saved["centres"],
            spr0=None if saved["spr0"] is None else np.array(saved["spr0"]),
            size=None if saved["size"] is None else np.array(saved["size"]),
            size_column=saved["size_column"],
            findings=json_findings(saved["pool_findings"]),
        )
        return cls(pool, **cls._decoded(saved, decoder.groups))
