"""Deterministic reference points for every draw."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import groupby
from typing import TypedDict, cast

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.equilibrium import life_history as lives
from bayes_sr.equilibrium.all_points import Shares, solve
from bayes_sr.equilibrium.checks import (
    carried_findings,
    covariate_findings,
    edge_of_collapse,
    extrapolation,
    flat_intervals,
    missing_landmarks,
    point_estimate,
    why_flat,
)
from bayes_sr.equilibrium.life_draws import deviates_of, doubt_findings, filled, with_lives
from bayes_sr.equilibrium.life_history import LifeHistory, doubt_in, life_findings
from bayes_sr.equilibrium.mismatch import mismatch_findings, scaled
from bayes_sr.equilibrium.solver import state
from bayes_sr.equilibrium.splines import PerRecruitCurves, with_curves
from bayes_sr.equilibrium.uncertainty import Uncertainty, apportion
from bayes_sr.errors import whole_number
from bayes_sr.findings import Check, Finding, about
from bayes_sr.models.draws import Draws, labelled
from bayes_sr.results.estimate import (
    Estimate,
    OfEstimate,
    alpha_by_year,
    chosen_regime,
    drifting_years,
    need_estimate,
    parts_at,
    regime_names,
)
from bayes_sr.results.result import explained, summarise, table
from bayes_sr.sampling.settings import choose_seed
from bayes_sr.search import maximum

_RATES = ("msy", "msy_lower", "msy_upper", "crash")
_SLOPE_SETS = ("steepness", *(f"{pressure}_{name}" for pressure in "fu" for name in _RATES))
_PLATEAU_SETS = ("msy", "s_msy", "r_msy", "s0", "r0", "s_gen")


class PointOptions(TypedDict, total=False):
    """The options of `reference_points`."""

    recruitment: str
    covariates: Mapping[str, float] | None
    scale: float
    spr: ArrayLike | None
    biomass: ArrayLike | None


def wanted_shares(spr: ArrayLike | None, biomass: ArrayLike | None) -> PointOptions:
    """Those that were given, checked."""
    shares = Shares.checked(spr, biomass)
    return cast(PointOptions, {name: list(own) for name, own in shares._asdict().items() if own})


@dataclass(frozen=True, eq=False, repr=False)
class ReferencePoints(OfEstimate):
    """Made by `reference_points`. `draws` holds every quantity over (chain, draw)."""

    estimate: Estimate
    life_history: LifeHistory
    recruitment: str
    parts: Sequence[Draws]
    """The draws with alpha adjusted for covariates and the kind of recruitment."""
    values: Mapping[str, Array]
    findings: tuple[Finding, ...]

    @property
    def lives(self) -> Sequence[LifeHistory]:
        """The life history of each of `parts`."""
        return [self.life_history] * len(self.parts)

    @property
    def doubted(self) -> bool:
        """Whether the life history varies between draws."""
        return any(part.life for part in self.parts)

    @property
    def has_intervals(self) -> bool:
        return self.estimate.has_intervals or self.doubted

    @property
    def inherited(self) -> Check:
        return Check.of(self.estimate.check(), life_findings(self.life_history, self.estimate.stock))

    @property
    def pressure(self) -> str:
        """ "f" for an age schedule, "u" for a harvest rate."""
        return lives.pressure_name(self.life_history)

    @property
    def title(self) -> str:
        return f"Reference points for {self.estimate.stock} under {self.estimate.curve}"

    @cached_property
    def draws(self) -> xr.Dataset:
        values, count = dict(self.values), self.counts["draws"]
        if (doubt := doubt_in(self.life_history)) and len(set(self.lives)) == 1:
            values |= doubt.values(deviates_of(self.parts))
        repeated = count != np.prod(self.estimate.shape)
        found = labelled(values, (1, count)) if repeated else self.estimate.as_draws(values)
        return found.assign_attrs(recruitment=self.recruitment, **self.counts)

    def uncertainty(self) -> Uncertainty:
        """How much of the spread in F_MSY and MSY is due to curve, parameters and life history."""
        return self._uncertainty

    @property
    def _runs(self) -> Sequence[int]:
        """The assessment run of each of `parts`."""
        return [0] * len(self.parts)

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return apportion(self, self.estimate, self.parts, self.lives, self._runs, self.values)

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many draws there are, and how many lack each landmark."""
        return _counts(self.values, self.pressure)

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The median and equal-tailed interval over all draws.

        `not_finite` counts the draws in which a quantity is infinite, which count towards its quantiles,
        or undefined, which cannot. `caution` marks what the priors decide, and an F_MSY at the edge of
        collapse. `note` says why an interval has no width.
        """
        frame = summarise(self.estimate.stock, self.estimate.curve, self.values, prob)
        if not self.has_intervals:
            frame[["lower", "upper"]] = np.nan
        raised = {finding.name for finding in self.estimate.check().cautions}
        marked = (
            dict.fromkeys(_PLATEAU_SETS, "plateau not set by the data") if "prior_plateau" in raised else {}
        )
        marked |= dict.fromkeys(_SLOPE_SETS, "slope not set by the data") if "prior_slope" in raised else {}
        if self.at_the_edge:
            rate = f"{self.pressure}_msy"
            marked[rate] = "; ".join(filter(None, ["at the edge of collapse", marked.get(rate)]))
        frame = frame.assign(
            recruitment=self.recruitment,
            not_finite=[int((~np.isfinite(values)).sum()) for values in self.values.values()],
            caution=[marked.get(name, "") for name in self.values],
        )
        return explained(
            frame, "the same in nearly every draw", why_flat(self.values, self.pressure, self.doubted)
        )

    @property
    def at_the_edge(self) -> bool:
        return any(finding.name == "edge_of_collapse" for finding in self.findings)

    def _shown(self) -> pd.DataFrame:
        frame = super()._shown().drop(columns="recruitment")
        return frame if frame["not_finite"].any() else frame.drop(columns="not_finite")

    @cached_property
    def _batches(self) -> list[tuple[Draws, PerRecruitCurves]]:
        runs = groupby(zip(self.parts, self.lives, strict=True), key=lambda pair: pair[1])
        return [batch for life, pairs in runs for batch in with_curves([part for part, _ in pairs], life)]

    def _states(self, f: Array) -> Iterator[dict[str, Array]]:
        """Equilibria over (F, draw), a batch of draws at a time."""
        for batch, curves in self._batches:
            found = curves.at(f)
            log_alpha, k = np.log(batch.values["alpha"]), batch.values["k"]
            x, recruits, landings = state(log_alpha, batch.geometry, found.log_spawners, found.landings)
            values = {"yield": landings, "catch": recruits * found.catch, "spawners": x, "recruits": recruits}
            if any(part.curve.depensatory for part in self.parts):
                values["unstable_spawners"] = batch.geometry.unstable(log_alpha + found.log_spawners)
            yield {name: k * v for name, v in values.items()}

    def _grid(self, f: ArrayLike | None) -> Array:
        if f is not None:
            return np.atleast_1d(np.asarray(f, dtype=float))
        if self.pressure == "u":
            return np.linspace(0, 1, 101)
        ends = [
            quantiles(self.values[name], [level])[0] for name, level in (("f_crash", 0.9), ("f_msy", 0.5))
        ]
        top = min(1.15 * ends[0], 6 * ends[1])
        return np.linspace(0, top if 0 < top < np.inf else 2.0, 101)

    def equilibrium(self, f: ArrayLike | None = None, prob: float = 0.95) -> pd.DataFrame:
        """Equilibrium yield, catch, spawners and recruits at each F (or harvest rate), with their bands.

        A depensatory curve adds `unstable_spawners`, the lower equilibrium, below which the stock dies out.
        """
        return self._bands(self._grid(f), prob)

    def _bands(self, grid: Array, prob: float, only: str = "") -> pd.DataFrame:
        """For the quantities that have `only` in their names."""
        frames = []
        rates = lives.from_pressure(self.life_history, grid)
        for block in np.array_split(
            np.arange(len(grid)), -(-len(grid) * self.counts["draws"] // 2_000_000) or 1
        ):
            states = list(self._states(rates[block])) if len(block) else [{}]
            for name in (name for name in states[0] if only in name):
                values = np.concatenate([found[name] for found in states], axis=1).T
                middle, lower, upper = quantiles(values, interval(prob))
                columns = {"estimate": middle, "lower": lower, "upper": upper, "mean": values.mean(axis=0)}
                frames.append(pd.DataFrame({self.pressure: grid[block], "quantity": name, **columns}))
        return pd.concat(frames).sort_values(["quantity", self.pressure], kind="stable", ignore_index=True)

    def by_year(self, prob: float = 0.95, draws: int | None = None) -> pd.DataFrame:
        """F_MSY (or u_MSY), MSY and S_MSY at each fitted year's productivity, if it drifts.

        The life history is the same throughout. `draws` thins the draws, for speed.
        """
        years, solved, frames = drifting_years(self.estimate), [], []
        share = 1.0 if draws is None else min(1.0, whole_number("draws", draws, 1) / self.counts["draws"])
        for whole, life in zip(self.parts, self.lives, strict=True):
            part = whole.thinned(int(np.ceil(share * len(whole))))
            values, deviates = (
                {n: np.repeat(v, len(years)) for n, v in own.items()} for own in (part.values, part.life)
            )
            values["alpha"] = alpha_by_year(part, len(years)).ravel()
            solved.append(solve([Draws(part.curve, values, life=deviates)], life, Shares()))
        for name in (f"{self.pressure}_msy", "msy", "s_msy"):
            found = np.concatenate([batch[name] for batch in solved]).reshape(-1, len(years))
            middle, lower, upper = quantiles(found, interval(prob))
            frames.append(
                pd.DataFrame(
                    {"year": years, "quantity": name, "estimate": middle, "lower": lower, "upper": upper}
                )
            )
        return pd.concat(frames, ignore_index=True)

    def crash_risk(self, f: ArrayLike | None = None) -> pd.DataFrame:
        """P(F > F_crash) at each F (or harvest rate). A draw that cannot replace itself always counts."""
        grid, crash = self._grid(f), np.sort(self.values[f"{self.pressure}_crash"])
        lives.from_pressure(self.life_history, grid)
        risk = np.searchsorted(crash, grid, side="right") / len(crash)
        return pd.DataFrame({self.pressure: grid, "probability": risk})

    @cached_property
    def _best_expected(self) -> tuple[float, float]:
        def expected(f: Array) -> Array:
            return (
                reduce(np.add, (found["yield"].sum(axis=1) for found in self._states(f)))
                / self.counts["draws"]
            )

        each = self.values[f"{self.pressure}_msy"]
        if not each.any():
            return 0.0, 0.0
        curves = self._batches[0][1]
        own = lives.from_pressure(self.life_history, np.minimum(each, curves.f(curves.end)))
        # The best F for all lies among the draws' own. Their cliffs make the mean jagged, so a scan
        # that includes the draws' own peaks is narrowed twice before the last, smooth, step.
        own = np.unique(own)
        for _ in range(3):
            grid = np.unique(
                np.r_[own[np.linspace(0, len(own) - 1, 40).astype(int)], np.linspace(own[0], own[-1], 20)]
            )
            scanned = expected(grid)
            top = int(scanned.argmax())
            low, high = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
            own = np.unique(np.r_[low, grid[top], high, own[(own > low) & (own < high)]])
        polished = maximum(expected, np.array([low]), np.array([high]), steps=24)
        best, height = max(
            (grid[top], scanned[top]), (polished[0], expected(polished)[0]), key=lambda pair: pair[1]
        )
        endless = self.pressure == "f" and best >= curves.f(curves.end) * (1 - 1e-6)
        return np.inf if endless else float(lives.to_pressure(self.life_history, best)), float(height)

    def max_expected_yield(self) -> pd.DataFrame:
        """The one F (or harvest rate) whose yield, averaged over the draws, is highest, and that yield."""
        names = (f"{self.pressure}_max_expected_yield", "max_expected_yield")
        rows = [(name, value, np.nan, np.nan) for name, value in zip(names, self._best_expected, strict=True)]
        return table(self.estimate.stock, self.estimate.curve, rows)


def stock_points(
    estimate: Estimate,
    life_history: LifeHistory,
    *,
    recruitment: str = "median",
    covariates: Mapping[str, float] | None = None,
    scale: float = 1.0,
    spr: ArrayLike | None = None,
    biomass: ArrayLike | None = None,
    seed: int | None = None,
) -> ReferencePoints:
    """`reference_points` for one stock, without a word."""
    life, shares, seed = scaled(life_history, scale), Shares.checked(spr, biomass), choose_seed(seed)

    def drawn(at: Mapping[str, float] | None) -> list[Draws]:
        return with_lives(filled(parts_at(need_estimate(estimate), at, recruitment), life), life, seed)

    parts = drawn(covariates)
    values, pressure = solve(parts, life, shares), lives.pressure_name(life)
    for regime, name in enumerate(regime_names(estimate)):
        if regime != chosen_regime(estimate, covariates):
            other = solve(drawn({**(covariates or {}), "regime": regime}), life, Shares())
            values |= {
                f"{quantity}_{name}": other[quantity] for quantity in (f"{pressure}_msy", "msy", "s_msy")
            }
    findings = (
        Finding("recruitment", "note", f"Equilibria use {recruitment} recruitment."),
        *covariate_findings(estimate, covariates),
        *mismatch_findings(estimate, life, scale),
        *missing_landmarks(_counts(values, pressure), pressure),
        *edge_of_collapse(values[f"{pressure}_msy"], values[f"{pressure}_crash"], pressure),
        *doubt_findings(life, seed),
        *(point_estimate(estimate) if doubt_in(life) else ()),
        *(flat_intervals(values, pressure, bool(doubt_in(life))) if estimate.has_intervals else ()),
        *carried_findings(estimate, pressure),
        *extrapolation(estimate, values["s_msy"]),
    )
    return ReferencePoints(
        estimate, life, recruitment, parts, values, about(estimate.stock, estimate.curve, findings)
    )


def _counts(values: Mapping[str, Array], pressure: str) -> dict[str, int]:
    crash = values[f"{pressure}_crash"]
    counts = {"draws": len(crash), "cannot_replace": int((crash == 0).sum())}
    return counts | {
        f"no_{n}": int(np.isinf(values[n]).sum()) for n in ("f_crash", "f_msy", "f_max") if n in values
    }
