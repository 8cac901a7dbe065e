"""Where a stock stands against its reference points."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.curves.support import POSITIVE, one_number
from bayes_sr.data.units import Units
from bayes_sr.equilibrium.checks import point_estimate
from bayes_sr.equilibrium.current import Current, Seen, current, history_in
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.proxies import NO_PROXIES, Proxies
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, Kind, about
from bayes_sr.quantities import meaning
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
PROXY = Kind("proxy", severity="note")
DOOMED_STATUS = Kind("doomed_status", severity="note")


class Targets(NamedTuple):
    """Draws of what spawners and fishing are set against."""

    spawners: Array
    f: Array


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
    targets: Targets
    by_run: Sequence[Current] = ()
    """If runs are mixed, each one's own values. `now` has the weightiest run's."""
    advised: Mapping[str, float] | None = None
    """The `s_msy` and `f_msy` of some advice, if it is against those and not against `points`."""
    proxies: Proxies = NO_PROXIES

    @property
    def s_symbol(self) -> str:
        return self.proxies.s_symbol()

    @property
    def f_symbol(self) -> str:
        return self.proxies.f_symbol(self.points.pressure)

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
        """The ratios to S_MSY and F_MSY (or u_MSY), and the chances, each with its `year` if known.

        If a proxy is used, `against` names what each is taken against.
        """
        rows = [(name, *quantiles(values, interval(prob))) for name, values in self.ratios.items()]
        rows += [(name, chance, np.nan, np.nan) for name, chance in self.chances.items()]
        frame = table(self.estimate.stock, self.estimate.curve, rows)
        years = [seen.year for seen in (self.now.spawners, self.now.f) if seen]
        frame["year"] = pd.array([*years, *years], dtype="Int64")
        if any(self.proxies):
            against = {"s_ratio": self.s_symbol, "f_ratio": self.f_symbol}
            frame["against"] = [against[name] for name in self.ratios] * 2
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
        s_msy, f_msy = (quantiles(draws, [0.5]) for draws in self.targets)
        ratios = {"s_ratio": _spawner_ratio(spawners, s_msy), "f_ratio": _fishing_ratio(f, f_msy)}
        return pd.DataFrame({"year": years.astype(int), "spawners": spawners, "f": f, **ratios})


def _targets(points: ReferencePoints, advised: Mapping[str, float] | None, proxies: Proxies) -> Targets:
    """A proxy comes first, then any advised value, and then the equilibrium's."""
    spawners = points.values["s_msy"]
    if proxies.s:
        spawners = proxies.s * points.values["s0"]
    elif advised and np.isfinite(advised["s_msy"]):
        spawners = np.array([advised["s_msy"]])
    f = points.values[f"{points.pressure}_msy"]
    if proxies.f:
        f = proxies.f_draws(points)
    elif advised:
        f = np.array([advised["f_msy"]])
    return Targets(spawners, f)


def _about_targets(
    points: ReferencePoints, advised: Mapping[str, float] | None, proxies: Proxies, targets: Targets
) -> Iterator[Finding]:
    s_median, f_median = (number(quantiles(draws, [0.5])[0]) for draws in targets)
    if proxies.f:
        defined = meaning(points.pressure + proxies.f[1:])
        text = (
            f"The proxy {proxies.f_symbol(points.pressure)} is {f_median}: {defined[0].lower()}{defined[1:]}."
        )
        yield PROXY.finding(text)
    elif advised:
        yield CURRENT.finding("Fishing is against the advised F_MSY.")
    if proxies.s:
        size = f"{s_median} {points.units.spawners}".strip()
        yield PROXY.finding(
            f"The proxy {proxies.s_symbol()} is {size}: {100 * proxies.s:g}% of the unfished spawners."
        )
    elif advised and np.isfinite(advised["s_msy"]):
        yield CURRENT.finding("Spawners are against the simulated S_MSY.")
        return
    if doomed := points.counts["cannot_replace"] / points.counts["draws"]:
        ratio = f"S / {proxies.s_symbol()}"
        text = f"Where the stock cannot replace itself it counts as overfished, with {ratio} at 0."
        yield DOOMED_STATUS.finding(text, f"That is {number(100 * doomed, 2)}% of the draws.")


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
    points: ReferencePoints,
    now: Current,
    threshold: float = 1.0,
    advised: Mapping[str, float] | None = None,
    proxies: Proxies = NO_PROXIES,
) -> Status:
    """`status`, without a word."""
    if one_number("threshold", threshold, POSITIVE) > 5:
        raise InputError(f"`threshold` is a share of S_MSY, such as 0.5 for half of it; got {threshold!r}.")
    estimate = points.estimate
    rng = np.random.default_rng(0)
    targets = _targets(points, advised, proxies)
    # An advised value is one number, and may stand beside the other's draws.
    count = max(map(len, targets))
    s_msy, f_msy = (np.resize(draws, count * ceil(_LEAST_DRAWS / count)) for draws in targets)

    ratios = {}
    words = []
    if now.spawners:
        spawners = now.spawners.value * np.exp(now.spawners.log_errors(len(s_msy), rng))
        ratios["s_ratio"] = _spawner_ratio(spawners, s_msy)
        limit = proxies.s_symbol() if threshold == 1 else f"{threshold:g} × {proxies.s_symbol()}"
        words += [now.spawners.words("Spawners", estimate.units.spawners), f"Overfished means below {limit}."]
    if now.f:
        ratios["f_ratio"] = _fishing_ratio(_true_rates(now.f, points.pressure, len(f_msy), rng), f_msy)
        words.append(now.f.words("F" if points.pressure == "f" else "Harvest rate"))

    findings = [CURRENT.finding(" ".join(words)), *now.findings]
    findings += [finding for finding in points.findings if finding.name in _CARRIED]
    findings += _about_targets(points, advised, proxies, targets)
    findings += point_estimate(estimate)
    own = about(estimate.stock, estimate.curve, findings)
    return Status(estimate, points, now, threshold, ratios, own, targets, advised=advised, proxies=proxies)


def latest_status(points: ReferencePoints | None) -> Status | None:
    """The status by the input's own latest values, if it has spawners and fishing by year."""
    if points is None or history_in(points.estimate) is None:
        return None
    return status_of(points, current(points.estimate, points.life_history))
