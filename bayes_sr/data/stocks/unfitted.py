"""The spawners of years that have no pair to fit. B_lim and a projection's start need them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayes_sr.arrays import Positions
from bayes_sr.data.stocks.series import Series
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import spans

UNPAIRED = Kind("unpaired", severity="note")


@dataclass(frozen=True)
class Unfitted:
    """One stock's spawners by year."""

    unpaired: Mapping[int, float] = field(default_factory=dict)
    """Those that have no recruits, such as the latest."""
    excluded: Mapping[int, float] = field(default_factory=dict)
    """Those of the pairs that the user left out."""
    exclude_years: tuple[int, ...] = ()
    """Every year that the user asked to leave out, with or without a pair."""

    def together_with(self, other: "Unfitted") -> "Unfitted":
        return Unfitted(
            {**other.unpaired, **self.unpaired},
            {**other.excluded, **self.excluded},
            tuple(sorted({*self.exclude_years, *other.exclude_years})),
        )

    def to_json(self) -> dict:
        return {
            "unpaired": list(self.unpaired.items()),
            "excluded": list(self.excluded.items()),
            "exclude_years": list(self.exclude_years),
        }

    @classmethod
    def from_json(cls, saved: dict) -> "Unfitted":
        return cls(dict(saved["unpaired"]), dict(saved["excluded"]), tuple(saved["exclude_years"]))


def unpaired_in(series: Series, paired: Positions) -> dict[str, Unfitted]:
    """By stock, the spawners in the rows that did not become pairs."""
    alone = series.rows.live & (series.spawners > 0)
    alone[paired] = False
    found = {}
    for rows in series.rows.each(alone):
        spawners = {int(series.year[row]): float(series.spawners[row]) for row in rows}
        found[series.rows.name(rows[0])] = Unfitted(unpaired=spawners)
    return found


def attach_unfitted(frame: pd.DataFrame, by_stock: Mapping[str, Unfitted]) -> None:
    """Keep them with a table of pairs, beside the paired spawners, which show later if it was changed."""
    by_stock = {name: own for name, own in by_stock.items() if own != Unfitted()}
    if not by_stock:
        return
    years = frame["year"].to_numpy()
    spawners = frame["spawners"].to_numpy()
    positions = frame.groupby("stock").indices
    records = {}
    for name in by_stock.keys() & positions.keys():
        pairs = {"years": years[positions[name]].tolist(), "spawners": spawners[positions[name]].tolist()}
        records[name] = json.dumps(by_stock[name].to_json() | pairs)
    frame.attrs["unfitted"] = {**frame.attrs.get("unfitted", {}), **records}


def unfitted_for(rows: pd.DataFrame, record: str | None) -> tuple[Unfitted, list[Finding]]:
    """What `attach_unfitted` kept for one stock, brought into line with its rows as they are now."""
    if record is None:
        return Unfitted(), []
    saved = json.loads(record)
    then = Unfitted.from_json(saved)
    years = rows["year"].to_numpy()
    _, now_at, then_at = np.intersect1d(years, saved["years"], return_indices=True)
    factor = _common_factor(rows["spawners"].to_numpy()[now_at] / np.take(saved["spawners"], then_at))

    # Years beyond the pairs go with the table's end, so they are lost if that end was cut off.
    first = -np.inf if years.min() <= min(saved["years"]) else years.min()
    last = np.inf if years.max() >= max(saved["years"]) else years.max()

    def still_known(spawners: Mapping[int, float]) -> dict[int, float]:
        if factor is None:
            return {}
        return {y: size * factor for y, size in spawners.items() if first <= y <= last and y not in years}

    now = Unfitted(still_known(then.unpaired), still_known(then.excluded), then.exclude_years)
    findings = []
    if lost := then.unpaired.keys() - now.unpaired.keys() - set(years.tolist()):
        change = "cut short" if factor else "changed"
        text = (
            f"The table has been {change} since it was read, so the lowest observed spawners are sought "
            f"without {spans(lost)}, for which it had no recruits."
        )
        findings.append(UNPAIRED.finding(text, years=tuple(sorted(lost))))
    if now.unpaired and factor != 1:
        text = (
            f"The spawners have been multiplied by {factor:g} since they were read. Those of "
            f"{spans(now.unpaired)}, for which there are no recruits, are multiplied likewise."
        )
        findings.append(UNPAIRED.finding(text, value=factor, years=tuple(now.unpaired)))
    return now, findings


def _common_factor(ratios: np.ndarray) -> float | None:
    """The ratio that most years share, as after a change of units; None if there is none."""
    if not len(ratios):
        return None
    factor = float(f"{np.median(ratios):.14g}")
    shared = np.isclose(ratios, factor, rtol=1e-6, atol=0)
    return factor if shared.mean() > 0.5 else None
