"""Deterministic reference points for every draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array, Integers, interval, quantiles
from bayes_sr.computer.late import xr
from bayes_sr.data.units import Units
from bayes_sr.equilibrium import checks
from bayes_sr.equilibrium.all_points import NO_SHARES, Shares, solve, solve_for_msy
from bayes_sr.equilibrium.life_draws import deviates_of, doubt_findings, filled, with_lives
from bayes_sr.equilibrium.life_history import (
    LifeHistory,
    Semelparous,
    doubt_in,
    from_pressure,
    life_findings,
    pressure_name,
    scaled,
)
from bayes_sr.equilibrium.long_run import with_recruitment
from bayes_sr.equilibrium.mismatch import mismatch_findings
from bayes_sr.equilibrium.solver import landmarks_of
from bayes_sr.equilibrium.uncertainty import Uncertainty, apportion
from bayes_sr.equilibrium.unsettled import SIGNS_IN_A_FIT, unsettled
from bayes_sr.equilibrium.yield_curves import YieldCurves
from bayes_sr.errors import whole_number
from bayes_sr.findings import Check, Finding, Kind, about
from bayes_sr.models.conditions import LONG_RUN, Conditions
from bayes_sr.models.draws import Draws
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.labelled import labelled
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.tables import COLUMNS, explained, summarise, table
from bayes_sr.sampling.settings import choose_seed
from bayes_sr.words import number

_MEAN_DIFFERS = 1.4
"""There is a caution if mean recruitment is this many times the median, as it is from a sigma of 0.82."""
_RATES = ("msy", "msy_lower", "msy_upper", "crash")
_SET_BY_SLOPE = ("steepness", *(f"{pressure}_{name}" for pressure in "fu" for name in _RATES))
_SET_BY_PLATEAU = ("msy", "s_msy", "r_msy", "s0", "r0", "s_gen")
MEAN_RECRUITMENT = Kind(
    "mean_recruitment", "Mean and median recruitment differ", reach=1.0,
    action="Compare values that count the large year classes.",
)  # fmt: skip
RECRUITMENT = Kind("recruitment", severity="note")


@dataclass(frozen=True, eq=False, repr=False)
class ReferencePoints(OfEstimate):
    """Made by `reference_points`. `draws` holds every quantity over (chain, draw)."""

    main_plot = "equilibrium"

    estimate: Estimate
    life_history: LifeHistory
    """With any scale applied."""
    conditions: Conditions
    parts: Sequence[Draws]
    """The draws, with alpha moved to those conditions."""
    values: Mapping[str, Array]
    findings: tuple[Finding, ...]

    @property
    def recruitment(self) -> str:
        """Whether the equilibria are of "median", "mean" or "long_run" recruitment."""
        return self.conditions.recruitment or "median"

    @property
    def lives(self) -> Sequence[LifeHistory]:
        """The life history of each of `parts`."""
        return [self.life_history] * len(self.parts)

    @property
    def run_numbers(self) -> Sequence[int]:
        """The assessment run of each of `parts`."""
        return [0] * len(self.parts)

    @property
    def doubted(self) -> bool:
        """Whether the life history varies between draws."""
        return any(part.life for part in self.parts)

    @property
    def has_intervals(self) -> bool:
        return self.estimate.has_intervals or self.doubted

    @property
    def pressure(self) -> str:
        """The letter of its fishing: "f" for an age schedule, and "u" for a harvest rate."""
        return pressure_name(self.life_history)

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many draws there are, and how many lack each landmark."""
        return _counts(self.values, self.pressure)

    @property
    def at_the_edge(self) -> bool:
        return any(finding.name == "edge_of_collapse" for finding in self.findings)

    @cached_property
    def draws(self) -> "xr.Dataset":
        values = dict(self.values)
        doubt = doubt_in(self.life_history)
        if doubt and len(set(self.lives)) == 1:
            values |= doubt.values(deviates_of(self.parts))
        if self.counts["draws"] == np.prod(self.estimate.shape):
            found = self.estimate.as_draws(values)
        else:  # A few given draws were repeated, to show the doubt in the life history.
            found = labelled(values, (1, self.counts["draws"])).dataset()
        return found.assign_attrs(recruitment=self.recruitment, **self.counts)

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The median and equal-tailed interval over all draws.

        `not_finite` counts the draws in which a quantity is infinite, which count towards its quantiles,
        or undefined, which cannot. `caution` marks what the priors decide, and an F_MSY at the edge of
        collapse. `note` says why an interval has no width.
        """
        return self.usual_summary.copy() if prob == 0.95 else self._summary(prob)

    @cached_property
    def usual_summary(self) -> pd.DataFrame:
        return self._summary(0.95)

    def _summary(self, prob: float) -> pd.DataFrame:
        frame = summarise(self.estimate.stock, self.estimate.curve, self.values, prob)
        if not self.has_intervals:
            frame[["lower", "upper"]] = np.nan
        raised = {finding.name for finding in (*self.estimate.check().cautions, *self.findings)}
        frame = frame.assign(
            recruitment=self.recruitment,
            not_finite=[int((~np.isfinite(values)).sum()) for values in self.values.values()],
            caution=[self._caution_on(name, raised) for name in self.values],
        )
        reasons = checks.why_flat(self.values, self.pressure, self.doubted)
        return explained(frame, "the same in nearly every draw", reasons)

    def _caution_on(self, quantity: str, raised: set[str]) -> str:
        words = []
        if self.at_the_edge and quantity == f"{self.pressure}_msy":
            words.append("at the edge of collapse")
        if "prior_slope" in raised and quantity in _SET_BY_SLOPE:
            words.append("slope not set by the data")
        if "prior_plateau" in raised and quantity in _SET_BY_PLATEAU:
            words.append("plateau not set by the data")
        return "; ".join(words)

    def uncertainty(self) -> Uncertainty:
        """How much of the spread in F_MSY and MSY is due to curve, parameters and life history."""
        return self._uncertainty

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return apportion(self, self.estimate, self.parts, self.lives, self.run_numbers, self.values)

    # Against fishing

    @cached_property
    def yield_curves(self) -> YieldCurves:
        return YieldCurves(self.parts, self.lives)

    def grid(self, f: ArrayLike | None) -> Array:
        """The F values or harvest rates that were given, or else enough to show the whole yield curve."""
        if f is not None:
            return np.atleast_1d(np.asarray(f, dtype=float))
        if self.pressure == "u":
            return np.linspace(0, 1, 101)
        (high_crash,) = quantiles(self.values["f_crash"], [0.9])
        (f_msy,) = quantiles(self.values["f_msy"], [0.5])
        top = min(1.15 * high_crash, 6 * f_msy)
        return np.linspace(0, top if 0 < top < np.inf else 2.0, 101)

    def equilibrium(self, f: ArrayLike | None = None, prob: float = 0.95) -> pd.DataFrame:
        """Equilibrium yield, catch, spawners and recruits at each F (or harvest rate), with their bands.

        A depensatory curve adds `unstable_spawners`, the lower equilibrium, below which the stock dies out.
        """
        return self.yield_curves.bands(self.grid(f), prob)

    def crash_risk(self, f: ArrayLike | None = None) -> pd.DataFrame:
        """P(F > F_crash) at each F (or harvest rate). A draw that cannot replace itself always counts."""
        grid = self.grid(f)
        from_pressure(self.life_history, grid)  # Refuses impossible values.
        crash = np.sort(self.values[f"{self.pressure}_crash"])
        risk = np.searchsorted(crash, grid, side="right") / len(crash)
        return pd.DataFrame({self.pressure: grid, "probability": risk})

    @cached_property
    def _best_on_average(self) -> tuple[float, float]:
        return self.yield_curves.best_on_average(self.values[f"{self.pressure}_msy"])

    def max_expected_yield(self) -> pd.DataFrame:
        """The one F (or harvest rate) whose yield, averaged over the draws, is highest, and that yield."""
        rate, landings = self._best_on_average
        rows = [
            (f"{self.pressure}_max_expected_yield", rate, np.nan, np.nan),
            ("max_expected_yield", landings, np.nan, np.nan),
        ]
        return table(self.estimate.stock, self.estimate.curve, rows)

    # Through the years

    def by_year(self, prob: float = 0.95, draws: int | None = None) -> pd.DataFrame:
        """F_MSY (or u_MSY), MSY and S_MSY at each fitted year's productivity, if it drifts or has regimes.

        The life history is the same throughout. `draws` thins the draws, for speed. In a mixture of runs, a
        drifting run counts only in the years that it was fitted to.
        """
        years = self.estimate.changing_years
        share = 1.0
        if draws is not None:
            share = min(1.0, whole_number("draws", draws, 1) / self.counts["draws"])
        solved = []
        for part, life in zip(self.parts, self.lives, strict=True):
            solved.append(_solve_by_year(part.thinned(int(np.ceil(share * len(part)))), life, years))
        frames = []
        for name in _headline(self.pressure):
            middle, lower, upper = quantiles(
                np.concatenate([found[name] for found in solved]), interval(prob)
            )
            columns = {"estimate": middle, "lower": lower, "upper": upper}
            frames.append(pd.DataFrame({"year": years, "quantity": name, **columns}))
        return pd.concat(frames, ignore_index=True)

    # Its description of itself

    @property
    def inherited(self) -> Check:
        return Check.of(self.estimate.check(), life_findings(self.life_history, self.estimate.stock))

    def outweighs(self, finding: Finding) -> bool:
        own_curve = finding.curve == self.estimate.curve
        return finding.kind in SIGNS_IN_A_FIT and own_curve and finding not in self.findings

    @property
    def title(self) -> str:
        return f"Reference points for {self.estimate.stock} under {self.estimate.curve}"

    @property
    def units(self) -> Units:
        return self.estimate.units.with_catch(spawns_once=self.pressure == "u")

    @property
    def features(self) -> list[str]:
        life = self.life_history
        words = [*self.estimate.features, self.conditions.recruitment_words, *self.conditions.labels]
        words.append(f"survival {life.survival:g}" if isinstance(life, Semelparous) else "by age")
        if self.doubted:
            words.append("in doubt")
        return words

    def shown(self) -> pd.DataFrame:
        frame = super().shown().drop(columns="recruitment")
        return frame if frame["not_finite"].any() else frame.drop(columns="not_finite")

    def joint_rows(self, prob: float = 0.95) -> pd.DataFrame:
        return self.summary(prob)

    def overview_rows(self) -> pd.DataFrame:
        return self.summary()[[*COLUMNS, "note"]].assign(warning=self.warning or self.estimate.qualification)


def stock_points(
    estimate: Estimate,
    life: LifeHistory,
    conditions: Conditions,
    shares: Shares = NO_SHARES,
    seed: int | None = None,
) -> ReferencePoints:
    """`reference_points` for one stock, without a word."""
    life = scaled(life, conditions.scale)
    pressure = pressure_name(life)
    conditions, about_recruitment = with_recruitment(estimate.checked(conditions), estimate, life)
    seed = choose_seed(seed)

    def drawn(chosen: Conditions) -> list[Draws]:
        return with_lives(filled(estimate.parts_at(chosen), life), life, seed)

    parts = drawn(conditions)
    values = solve(parts, life, shares)
    for regime, name in enumerate(estimate.regime_names):
        if not conditions.is_in_regime(regime):
            other = solve(drawn(conditions.in_period(regime)), life, NO_SHARES)
            values |= {f"{quantity}_{name}": other[quantity] for quantity in _headline(pressure)}

    findings = [
        RECRUITMENT.finding(f"Equilibria use {conditions.recruitment_words}."),
        *about_recruitment,
        *estimate.conditions_notes(conditions),
        *checks.steepness_findings(estimate, conditions, life),
        *mismatch_findings(estimate, life),
        *checks.missing_landmarks(_counts(values, pressure), pressure),
        *checks.edge_of_collapse(values[f"{pressure}_msy"], values[f"{pressure}_crash"], pressure),
        *doubt_findings(life, seed),
    ]
    if doubt_in(life):
        findings += checks.point_estimate(estimate)
    if estimate.has_intervals:
        findings += checks.flat_intervals(values, pressure, bool(doubt_in(life)))
    findings += checks.carried_findings(estimate)
    findings += unsettled(estimate, values, pressure)
    if conditions.recruitment == "median" and (factor := _mean_over_median(estimate)) >= _MEAN_DIFFERS:
        instead, _ = with_recruitment(replace(conditions, recruitment=LONG_RUN), estimate, life)
        if instead.recruitment != LONG_RUN:
            instead = replace(conditions, recruitment="mean")
        few = [part.thinned(-(-len(part) // 8)) for part in drawn(instead)]
        findings.append(_about_mean(factor, values["msy"], instead, landmarks_of(few, life)["msy"]))
    return ReferencePoints(
        estimate, life, conditions, parts, values, about(estimate.stock, estimate.curve, findings)
    )


def _mean_over_median(estimate: Estimate) -> float:
    """Of recruitment, in the typical draw; 1 if it is not known."""
    if not all("sigma" in part.values and part.errors.log_mean for part in estimate.parts):
        return 1.0
    alpha = {
        kind: np.concatenate(
            [part.values["alpha"] for part in estimate.parts_at(Conditions(recruitment=kind))]
        )
        for kind in ("mean", "median")
    }
    return float(np.median(alpha["mean"] / alpha["median"]))


def _about_mean(factor: float, msy: Array, other: Conditions, other_msy: Array) -> Finding:
    meaning = "These values are for median recruitment, and leave out the large year classes."
    seen = (
        f"Mean recruitment is {factor:.1f} times the median. With {other.recruitment_words} MSY is "
        f"{number(np.median(other_msy))}, and not {number(np.median(msy))}."
    )
    fix = "For what the stock would really yield, give <recruitment='long_run'>."
    if other.recruitment == "mean":
        fix = "Compare with <recruitment='mean'>. What the stock would really yield lies between the two."
    return MEAN_RECRUITMENT.finding(meaning, seen, fix, value=factor)


def _headline(pressure: str) -> tuple[str, ...]:
    return f"{pressure}_msy", "msy", "s_msy"


def _solve_by_year(part: Draws, life: LifeHistory, years: Integers) -> dict[str, Array]:
    """The headline values over (draw, year); NaN in a year whose productivity these draws do not know."""
    alpha = part.alpha_by_year(years)
    known = np.isfinite(alpha)
    draw_of_each, _ = np.nonzero(known)
    values = {name: drawn[draw_of_each] for name, drawn in part.values.items()} | {"alpha": alpha[known]}
    deviates = {name: drawn[draw_of_each] for name, drawn in part.life.items()}
    solved = solve_for_msy(replace(part, values=values, states={}, life=deviates), life)
    found = {}
    for name in _headline(pressure_name(life)):
        found[name] = np.full(alpha.shape, np.nan)
        found[name][known] = solved[name]
    return found


def _counts(values: Mapping[str, Array], pressure: str) -> dict[str, int]:
    crash = values[f"{pressure}_crash"]
    counts = {"draws": len(crash), "cannot_replace": int((crash == 0).sum())}
    for name in ("f_crash", "f_msy", "f_max"):
        if name in values:
            counts[f"no_{name}"] = int(np.isinf(values[name]).sum())
    return counts
