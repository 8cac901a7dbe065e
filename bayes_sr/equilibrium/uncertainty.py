"""Where the spread in F_MSY and MSY comes from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, interval, quantiles
from bayes_sr.equilibrium.life_draws import places
from bayes_sr.equilibrium.life_history import LifeHistory, pressure_name
from bayes_sr.equilibrium.solver import landmarks_of
from bayes_sr.findings import Finding, Kind, about
from bayes_sr.models.draws import Draws
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.result import Result
from bayes_sr.results.tables import table

SOURCES = {
    "run": "the choice of assessment run",
    "curve": "the choice of curve",
    "parameters": "the curve's parameters",
    "life_history": "the life history",
}
SHARES = Kind("shares", severity="note")


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(OfEstimate):
    """Made by `ReferencePoints.uncertainty`."""

    main_plot = "uncertainty"

    points: Result
    estimate: Estimate
    shares: Mapping[str, Mapping[str, float]]
    """By quantity and source. Each quantity's sum to 1, or are NaN if it has no spread."""
    findings: tuple[Finding, ...]

    @property
    def sources(self) -> Sequence[Result]:
        return [self.points]

    @property
    def title(self) -> str:
        return f"Where the uncertainty comes from, for {self.estimate.stock} under {self.estimate.curve}"

    def summary(self) -> pd.DataFrame:
        """Each `source`'s share of the variance of the quantity's logarithm."""
        rows = [
            (f"{name}_share", share, np.nan, np.nan, source)
            for name, own in self.shares.items()
            for source, share in own.items()
        ]
        return table(self.estimate.stock, self.estimate.curve, rows, ["source"])

    def shown(self) -> pd.DataFrame:
        shares = pd.DataFrame(self.shares).map(
            lambda share: "no spread" if np.isnan(share) else f"{share:.0%}"
        )
        return shares.rename(index=SOURCES).reset_index(names="source")


def apportion(
    points: Result,
    estimate: Estimate,
    parts: Sequence[Draws],
    lives: Sequence[LifeHistory],
    runs: Sequence[int],
    values: Mapping[str, Array],
) -> Uncertainty:
    """Runs and curves get the variance between their means. The rest is split by Shapley's rule.

    Each part is solved again with its life histories shuffled among its draws. The change from one draw to
    another is then a step in life history and a step in parameters. Each has its own square, and half of
    their product.
    """
    rng = np.random.default_rng(0)
    orders = [rng.permutation(len(part)) for part in parts]
    shuffled = []
    for part, life, order in zip(parts, lives, orders, strict=True):
        shuffled.append(
            landmarks_of([replace(part, life=part.take(order).life)], life) if part.life else None
        )
    run_of_draw = np.repeat(runs, [len(part) for part in parts])

    shares = {}
    for name in (f"{pressure_name(lives[0])}_msy", "msy"):
        to_log = _bounded_log(values[name])
        logs = to_log(values[name])
        squares = dict.fromkeys(SOURCES, 0.0)
        for span, order, again, run in zip(places(parts), orders, shuffled, runs, strict=True):
            own = logs[span]
            run_mean = logs[run_of_draw == run].mean()
            of_life = 0.0
            if again is not None:
                life_step = to_log(again[name]) - own
                whole_step = own[order] - own
                of_life = float(np.clip(life_step @ whole_step / (whole_step @ whole_step or 1.0), 0, 1))
            squares["run"] += len(own) * (run_mean - logs.mean()) ** 2
            squares["curve"] += len(own) * (own.mean() - run_mean) ** 2
            squares["parameters"] += len(own) * own.var() * (1 - of_life)
            squares["life_history"] += len(own) * own.var() * of_life
        if len(set(runs)) == 1:
            del squares["run"]
        total = sum(squares.values()) if logs.std() > 1e-5 else np.nan
        shares[name] = {source: float(value / total) for source, value in squares.items()}

    notes = ["These are shares of the variance on the log scale, with far outlying draws pulled in."]
    if not any(part.life for part in parts):
        notes.append("The life history has no share only because it is taken as known.")
    if len(parts) == len(set(runs)):
        notes.append("The choice of curve has no share only because one curve is used.")
    findings = about(estimate.stock, estimate.curve, (SHARES.finding(text) for text in notes))
    return Uncertainty(points, estimate, shares, findings)


def _bounded_log(values: Array) -> Callable[[Array], Array]:
    """The logarithm, held within the bulk of these draws, so that a few at zero or infinity do not decide."""
    usable = values[np.isfinite(values) & (values > 0)]
    middle, *ends = quantiles(usable, interval(0.95)) if len(usable) else np.ones(3)
    low, high = middle * (np.array(ends) / middle) ** 1.5
    return lambda draws: np.log(np.clip(draws, low, high))
