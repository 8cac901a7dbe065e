"""Many stocks that spawn once, under one harvest rate. Each has its own equilibrium, draw by draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Positions, interval, quantiles
from bayes_sr.curves.geometry import Geometry
from bayes_sr.data.units import Units
from bayes_sr.equilibrium.life_draws import places
from bayes_sr.equilibrium.life_history import Semelparous
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.findings import Finding
from bayes_sr.models.pooled.pool import ALL_STOCKS
from bayes_sr.results.result import Derived, Result
from bayes_sr.results.tables import explained, summarise
from bayes_sr.search import maximum

RATES = np.arange(101) / 100


class Member:
    """One stock's draws, in the order in which they go with the other stocks'."""

    def __init__(self, points: ReferencePoints, draws: Positions) -> None:
        assert isinstance(points.life_history, Semelparous)
        self.survival = points.life_history.survival
        self.u_msy = points.values["u_msy"][draws]
        self.u_crash = points.values["u_crash"][draws]
        self._curves: list[tuple[Positions, Array, Array, Geometry]] = []
        for part, span in zip(points.parts, places(points.parts), strict=True):
            columns = np.flatnonzero((draws >= span.start) & (draws < span.stop))
            if len(columns):
                own = part.take(draws[columns] - span.start)
                self._curves.append((columns, np.log(own.values["alpha"]), own.values["k"], own.geometry))

    def spawners(self, rates: Array) -> Array:
        """At equilibrium. The last axis of `rates` has one for each draw, or one for all."""
        rates = np.broadcast_to(rates, (*rates.shape[:-1], len(self.u_msy)))
        log_per_recruit = np.log(self.survival * np.maximum(1 - rates, 1e-16))
        spawners = np.empty(rates.shape)
        for columns, log_alpha, k, geometry in self._curves:
            spawners[..., columns] = k * geometry.stable(log_alpha + log_per_recruit[..., columns])
        return spawners


def _total_spawners(members: Sequence[Member], rates: Array) -> Array:
    return sum((member.spawners(rates) for member in members), np.zeros(1))


def _catch(spawners: Array, rates: Array) -> Array:
    """Of a run that leaves these spawners."""
    return spawners * rates / np.maximum(1 - rates, 1e-16)


def _shares(members: Sequence[Member], rates: Array) -> dict[str, Array]:
    """Of the stocks. One that cannot replace itself counts as both at any rate."""
    extirpated = np.zeros(np.broadcast_shapes(rates.shape, members[0].u_msy.shape))
    overfished = extirpated.copy()
    for member in members:
        gone = rates >= member.u_crash
        extirpated += gone
        overfished += gone | (rates > member.u_msy)
    return {"overfished": overfished / len(members), "extirpated": extirpated / len(members)}


def solve_together(members: Sequence[Member]) -> tuple[dict[str, Array], dict[str, Array]]:
    """The totals and shares over (rate, draw), and each draw's values at its own best rate."""
    spawners = _total_spawners(members, RATES[:, None])
    by_rate = {
        "yield": _catch(spawners, RATES[:, None]),
        **_shares(members, RATES[:, None]),
        "spawners": spawners,
    }

    def total_yield(rates: Array) -> Array:
        return _catch(_total_spawners(members, rates), rates)

    # Each stock that drops out leaves a kink or a cliff, so the peak is sought near the grid's best rate.
    best = by_rate["yield"].argmax(axis=0)
    polished = maximum(
        total_yield, RATES[np.maximum(best - 1, 0)], RATES[np.minimum(best + 1, 100)], steps=14
    )
    u_msy = np.where(total_yield(polished) > by_rate["yield"].max(axis=0), polished, RATES[best])
    s_msy = _total_spawners(members, u_msy)
    shares = {f"{name}_at_msy": share for name, share in _shares(members, u_msy).items()}
    return by_rate, {"u_msy": u_msy, "msy": _catch(s_msy, u_msy), "s_msy": s_msy, **shares}


@dataclass(frozen=True, eq=False, repr=False)
class MixedStock(Derived):
    """Made by `mixed_stock`."""

    main_plot = "mixed_stock"

    source: Result
    stocks: Sequence[str]
    curve: str
    over_rates: Mapping[str, Array]
    values: Mapping[str, Array]
    """Draws of each quantity of `summary`."""
    units: Units
    prob: float
    findings: tuple[Finding, ...]

    @property
    def sources(self) -> Sequence[Result]:
        return [self.source]

    @property
    def title(self) -> str:
        return f"{len(self.stocks)} stocks under one harvest rate, under {self.curve}"

    @cached_property
    def by_rate(self) -> pd.DataFrame:
        """At each `rate`: the median total `yield`, and the mean shares `overfished` and `extirpated`.

        Then the median total `spawners`, and each one's interval, as `yield_lower` and `yield_upper`.
        """
        middles = {}
        ends = {}
        for name, values in self.over_rates.items():
            median, ends[f"{name}_lower"], ends[f"{name}_upper"] = quantiles(values.T, interval(self.prob))
            middles[name] = median if name in ("yield", "spawners") else values.mean(axis=1)
        return pd.DataFrame({"rate": RATES, **middles, **ends})

    def summary(self, prob: float | None = None) -> pd.DataFrame:
        """u_msy, msy and s_msy of all the stocks together, and the shares overfished and extirpated there."""
        rows = summarise(ALL_STOCKS, self.curve, self.values, prob or self.prob)
        return explained(rows, "the same in nearly every draw")

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        # Among the stocks' own rows, those of the whole fishery would be taken for one more stock's.
        tables = super().csv_tables()
        tables["mixed_stock_summary"] = tables.pop("summary")
        return tables | {"mixed_stock": self.by_rate.assign(curve=self.curve)}
