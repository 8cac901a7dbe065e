"""Where a stock stands against its reference points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.curves.support import POSITIVE, one_number
from bayes_sr.data.units import Units
from bayes_sr.equilibrium.checks import point_estimate
from bayes_sr.equilibrium.current import Current, Seen, current, history_in
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, Kind, about
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.result import Result
from bayes_sr.results.tables import explained, table
from bayes_sr.words import number

_LEAST_DRAWS = 4000
_CARRIED = {
    "covariates",
    "units",
    "untrusted",
    "verdict",
    "open_interval",
    "prior_plateau",
    "extrapolation",
    "low_s_msy",
    "steepness_prior",
}
"""The findings about reference points that must be repeated beside a status."""
CURRENT = Kind("current", severity="note")
DOOMED_STATUS = Kind("doomed_status", severity="note")


@dataclass(frozen=True, eq=False, repr=False)
class Status(OfEstimate):
    """Made by `status`."""

    main_plot = "kobe"

    estimate: Estimate
    points: ReferencePoints
    now: Current
    threshold: float
    ratios: Mapping[str, Array]
    """Draws of `s_ratio` and `f_ratio`, as far as there are values for them."""
    findings: tuple[Finding, ...]
    by_run: Sequence[Current] = ()
    """If runs are mixed, each one's own values. `now` has the weightiest run's."""
    advised: Mapping[str, float] | None = None
    """The `s_msy` and `f_msy` of some advice, if it is against those and not against `points`."""

    @property
    def sources(self) -> Sequence[Result]:
        return [self.points]

    @property
    def title(self) -> str:
        return f"Status of {self.estimate.stock} under {self.estimate.curve}"

    @property
    def units(self) -> Units:
        return self.points.units

    @property
    def chances(self) -> dict[str, float]:
        """`p_overfished` and `p_overfishing`."""
        found = {}
        if self.now.spawners:
            found["p_overfished"] = float((self.ratios["s_ratio"] < self.threshold).mean())
        if self.now.f:
            found["p_overfishing"] = float((self.ratios["f_ratio"] > 1).mean())
        return found

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The ratios to S_MSY and F_MSY (or u_MSY), and the chances, each with its `year` if known."""
        rows = [(name, *quantiles(values, interval(prob))) for name, values in self.ratios.items()]
        rows += [(name, chance, np.nan, np.nan) for name, chance in self.chances.items()]
        frame = table(self.estimate.stock, self.estimate.curve, rows)
        years = [seen.year for seen in (self.now.spawners, self.now.f) if seen]
        frame["year"] = pd.array([*years, *years], dtype="Int64")
        return explained(frame, "neither the value nor the reference point has any spread")

    def shown(self) -> pd.DataFrame:
        return super().shown().astype({"year": object})

    def joint_rows(self, prob: float = 0.95) -> pd.DataFrame:
        return self.summary(prob)

    @property
    def by_year(self) -> pd.DataFrame:
        """Each year's `spawners` and `f` from the input, and their ratios to the median reference points."""
        history = self.now.history
        years, spawners, f = (history.years, history.spawners, history.f) if history else np.empty((3, 0))
        s_msy, f_msy = (quantiles(draws, [0.5]) for draws in _targets(self.points, self.advised))
        ratios = {"s_ratio": _spawner_ratio(spawners, s_msy), "f_ratio": _fishing_ratio(f, f_msy)}
        return pd.DataFrame({"year": years.astype(int), "spawners": spawners, "f": f, **ratios})


def _targets(points: ReferencePoints, advised: Mapping[str, float] | None) -> tuple[Array, Array]:
    """Draws of S_MSY and of F_MSY."""
    if advised:
        return np.array([advised["s_msy"]]), np.array([advised["f_msy"]])
    return points.values["s_msy"], points.values[f"{points.pressure}_msy"]


def _spawner_ratio(spawners: Array, s_msy: Array) -> Array:
    """A stock that cannot replace itself has an S_MSY of 0, but is never at a safe level."""
    return spawners / np.where(s_msy > 0, s_msy, np.inf)


def _fishing_ratio(f: Array, f_msy: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(f == 0, 0.0, f / f_msy)


def _true_rates(seen: Seen, pressure: str, count: int, rng: np.random.Generator) -> Array:
    """Draws of the current F or harvest rate."""
    errors = seen.log_errors(count, rng)
    if pressure == "f" or not seen.cv:
        return seen.value * np.exp(errors)
    # On the logit scale, with the same SD near the value, so that no rate passes 1.
    odds = seen.value * np.exp(np.clip(errors / max(1 - seen.value, 1e-9), -300, 300))
    return odds / (odds + (1 - seen.value))


def status_of(
    points: ReferencePoints, now: Current, threshold: float = 1.0, advised: Mapping[str, float] | None = None
) -> Status:
    """`status`, without a word."""
    if one_number("threshold", threshold, POSITIVE) > 5:
        raise InputError(f"`threshold` is a share of S_MSY, such as 0.5 for half of it; got {threshold!r}.")
    estimate = points.estimate
    rng = np.random.default_rng(0)
    s_msy, f_msy = (np.tile(draws, ceil(_LEAST_DRAWS / len(draws))) for draws in _targets(points, advised))

    ratios = {}
    words = []
    if now.spawners:
        spawners = now.spawners.value * np.exp(now.spawners.log_errors(len(s_msy), rng))
        ratios["s_ratio"] = _spawner_ratio(spawners, s_msy)
        limit = "S_MSY" if threshold == 1 else f"{threshold:g} × S_MSY"
        words += [now.spawners.words("Spawners", estimate.units.spawners), f"Overfished means below {limit}."]
    if now.f:
        ratios["f_ratio"] = _fishing_ratio(_true_rates(now.f, points.pressure, len(f_msy), rng), f_msy)
        words.append(now.f.words("F" if points.pressure == "f" else "Harvest rate"))

    findings = [CURRENT.finding(" ".join(words)), *now.findings]
    findings += [finding for finding in points.findings if finding.name in _CARRIED]
    doomed = points.counts["cannot_replace"] / points.counts["draws"]
    if advised:
        findings.append(CURRENT.finding("Status is against the advised F_MSY, and the simulated S_MSY."))
    elif doomed:
        meaning = "Where the stock cannot replace itself it counts as overfished, with S / S_MSY at 0."
        seen = f"That is {number(100 * doomed, 2)}% of the draws."
        findings.append(DOOMED_STATUS.finding(meaning, seen))
    findings += point_estimate(estimate)
    own = about(estimate.stock, estimate.curve, findings)
    return Status(estimate, points, now, threshold, ratios, own, advised=advised)


def latest_status(points: ReferencePoints | None) -> Status | None:
    """The status by the input's own latest values, if it has spawners and fishing by year."""
    if points is None or history_in(points.estimate) is None:
        return None
    return status_of(points, current(points.estimate, points.life_history))
