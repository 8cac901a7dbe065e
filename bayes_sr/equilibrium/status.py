"""Where a stock stands against its reference points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.curves.support import POSITIVE, one_number
from bayes_sr.equilibrium.checks import point_estimate
from bayes_sr.equilibrium.current import Current, current, history_in
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, about
from bayes_sr.results.estimate import Estimate, OfEstimate
from bayes_sr.results.result import Result, explained, table
from bayes_sr.words import number

_LEAST_DRAWS = 4000
_CARRIED = {"covariates", "units", "untrusted", "verdict", "open_interval", "prior_plateau", "extrapolation"}
"""The findings about reference points that must be repeated beside a status."""


@dataclass(frozen=True, eq=False, repr=False)
class Status(OfEstimate):
    """Made by `status`."""

    estimate: Estimate
    points: ReferencePoints
    now: Current
    threshold: float
    ratios: Mapping[str, Array]
    """Draws of `s_ratio` and `f_ratio`, as far as there are values for them."""
    findings: tuple[Finding, ...]
    by_run: Sequence[Current] = ()
    """If runs are mixed, each one's own values. `now` has the weightiest run's."""

    @property
    def sources(self) -> Sequence[Result]:
        return [self.points]

    @property
    def title(self) -> str:
        return f"Status of {self.estimate.stock} under {self.estimate.curve}"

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
        frame["year"] = pd.array(
            [seen.year for seen in (self.now.spawners, self.now.f) if seen] * 2, dtype="Int64"
        )
        return explained(frame, "neither the value nor the reference point has any spread")

    def _shown(self) -> pd.DataFrame:
        return super()._shown().astype({"year": object})

    @property
    def by_year(self) -> pd.DataFrame:
        """Each year's `spawners` and `f` from the input, and their ratios to the median reference points."""
        history, best = self.now.history, _best(self.points)
        years, spawners, f = (history.years, history.spawners, history.f) if history else np.empty((3, 0))
        middle = {name: quantiles(values, [0.5]) for name, values in best.items()}
        ratios = {"s_ratio": _spawner_ratio(spawners, middle["s"]), "f_ratio": _fishing_ratio(f, middle["f"])}
        return pd.DataFrame({"year": years.astype(int), "spawners": spawners, "f": f, **ratios})


def _best(points: ReferencePoints) -> dict[str, Array]:
    return {"s": points.values["s_msy"], "f": points.values[f"{points.pressure}_msy"]}


def _spawner_ratio(spawners: Array, s_msy: Array) -> Array:
    """A stock that cannot replace itself has an S_MSY of 0, but is never at a safe level."""
    return spawners / np.where(s_msy > 0, s_msy, np.inf)


def _fishing_ratio(f: Array, f_msy: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(f == 0, 0.0, f / f_msy)


def status_of(points: ReferencePoints, now: Current, threshold: float = 1.0) -> Status:
    if one_number("threshold", threshold, POSITIVE) > 5:
        raise InputError(f"`threshold` is a share of S_MSY, such as 0.5 for half of it; got {threshold!r}.")
    rng, repeats = np.random.default_rng(0), -(-_LEAST_DRAWS // points.counts["draws"])
    best = {name: np.tile(values, repeats) for name, values in _best(points).items()}
    ratios, words, count = {}, [], len(best["s"])
    problem = points.estimate.parts[0].problem
    if now.spawners:
        ratios["s_ratio"] = _spawner_ratio(
            now.spawners.value * np.exp(now.spawners.log_errors(count, rng)), best["s"]
        )
        words += [
            now.spawners.words("Spawners", problem.stated.spawners if problem else ""),
            f"Overfished means below {f'{threshold:g} × ' * (threshold != 1)}S_MSY.",
        ]
    if now.f:
        value, errors = now.f.value, now.f.log_errors(count, rng)
        rates = value * np.exp(errors)
        if points.pressure == "u" and now.f.cv:
            # On the logit scale, with the same SD near the value, so that no rate passes 1.
            odds = value * np.exp(np.clip(errors / max(1 - value, 1e-9), -300, 300))
            rates = odds / (odds + (1 - value))
        ratios["f_ratio"] = _fishing_ratio(rates, best["f"])
        words.append(now.f.words("F" if points.pressure == "f" else "Harvest rate"))
    findings = [Finding("current", "note", " ".join(words)), *now.findings]
    findings += [finding for finding in points.findings if finding.name in _CARRIED]
    if doomed := points.counts["cannot_replace"] / points.counts["draws"]:
        meaning = "Where the stock cannot replace itself it counts as overfished, with S / S_MSY at 0."
        findings.append(
            Finding("doomed_status", "note", meaning, f"That is {number(100 * doomed, 2)}% of the draws.")
        )
    findings += point_estimate(points.estimate)
    estimate = points.estimate
    return Status(estimate, points, now, threshold, ratios, about(estimate.stock, estimate.curve, findings))


def latest_status(points: ReferencePoints | None) -> Status | None:
    """The status by the input's own latest values, if it has spawners and fishing by year."""
    if points is None or history_in(points.estimate) is None:
        return None
    return status_of(points, current(points.estimate, points.life_history))
