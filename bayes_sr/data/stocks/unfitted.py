"""What is known of the years that have no pair to fit. B_lim and a forecast need it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Positions
from bayes_sr.data.stocks.roles import TIDY
from bayes_sr.data.stocks.series import Series
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import spans

UNPAIRED = Kind("unpaired", severity="note")
_WITNESSES = 5
"""How many of the last pairs show whether a covariate has been changed."""


@dataclass(frozen=True)
class Unfitted:
    """One stock's spawners and covariates by year."""

    unpaired: Mapping[int, float] = field(default_factory=dict)
    """Those that have no recruits, such as the latest."""
    excluded: Mapping[int, float] = field(default_factory=dict)
    """Those of the pairs that the user left out."""
    exclude_years: tuple[int, ...] = ()
    """Every year that the user asked to leave out, with or without a pair."""
    covariates: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    """The values of the table's other columns of numbers, in any of these years."""

    def together_with(self, other: "Unfitted") -> "Unfitted":
        return Unfitted(
            {**other.unpaired, **self.unpaired},
            {**other.excluded, **self.excluded},
            tuple(sorted({*self.exclude_years, *other.exclude_years})),
            {**other.covariates, **self.covariates},
        )

    def with_covariates_of(self, rows: pd.DataFrame) -> "Unfitted":
        """With those of these rows too, which are pairs that are being left out."""
        covariates = dict(self.covariates)
        for name, values in other_numbers(rows).items():
            covariates[name] = {**covariates.get(name, {}), **_by_year(rows["year"].to_numpy(), values)}
        return replace(self, covariates=covariates)

    def to_json(self) -> dict:
        return {
            "unpaired": list(self.unpaired.items()),
            "excluded": list(self.excluded.items()),
            "exclude_years": list(self.exclude_years),
            "covariates": {name: list(by_year.items()) for name, by_year in self.covariates.items()},
        }

    @classmethod
    def from_json(cls, saved: dict) -> "Unfitted":
        covariates = {name: dict(by_year) for name, by_year in saved.get("covariates", {}).items()}
        return cls(
            dict(saved["unpaired"]), dict(saved["excluded"]), tuple(saved["exclude_years"]), covariates
        )


def other_numbers(table: pd.DataFrame) -> dict[str, Array]:
    """Its columns of numbers besides the year, spawners and recruits. Any of them may be a covariate."""
    return {
        name: table[name].to_numpy(float, na_value=np.nan)
        for name, dtype in table.dtypes.items()
        if isinstance(name, str) and name not in TIDY and dtype.kind in "iuf"
    }


def _by_year(years: Array, values: Array) -> dict[int, float]:
    known = np.isfinite(values)
    return dict(zip(years[known].astype(int).tolist(), values[known].tolist(), strict=True))


def unpaired_in(series: Series, paired: Positions, others: Mapping[str, Array]) -> dict[str, Unfitted]:
    """By stock, what the rows that did not become pairs have. `others` are further columns of numbers."""
    alone = series.rows.live.copy()
    alone[paired] = False
    found = {}
    for rows in series.rows.each(alone):
        years = series.year[rows]
        spawners = _by_year(years, np.where(series.spawners[rows] > 0, series.spawners[rows], np.nan))
        covariates = {name: _by_year(years, values[rows]) for name, values in others.items()}
        covariates = {name: by_year for name, by_year in covariates.items() if by_year}
        found[series.rows.name(rows[0])] = Unfitted(unpaired=spawners, covariates=covariates)
    return found


def attach_unfitted(frame: pd.DataFrame, by_stock: Mapping[str, Unfitted]) -> None:
    """Keep them with a table of pairs, beside some paired values, which show later if it was changed."""
    by_stock = {name: own for name, own in by_stock.items() if own != Unfitted()}
    if not by_stock:
        return
    years = frame["year"].to_numpy()
    spawners = frame["spawners"].to_numpy()
    positions = frame.groupby("stock").indices
    others = other_numbers(frame)
    records = {}
    for name in by_stock.keys() & positions.keys():
        pairs = {"years": years[positions[name]].tolist(), "spawners": spawners[positions[name]].tolist()}
        last = positions[name][-_WITNESSES:]
        paired = {
            column: list(_by_year(years[last], others[column][last]).items())
            for column in by_stock[name].covariates
            if column in others
        }
        records[name] = json.dumps(by_stock[name].to_json() | pairs | {"paired": paired})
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

    covariates = {
        name: {year: value for year, value in by_year.items() if first <= year <= last}
        for name, by_year in then.covariates.items()
        if _is_unchanged(rows, name, dict(saved["paired"].get(name, ())))
    }
    now = Unfitted(still_known(then.unpaired), still_known(then.excluded), then.exclude_years, covariates)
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


def _is_unchanged(rows: pd.DataFrame, column: str, then: Mapping[int, float]) -> bool:
    """Whether the column still has the values that it had, in the years that are left."""
    if column not in rows:
        return False
    now = dict(zip(rows["year"].tolist(), rows[column].tolist(), strict=True))
    same = [now[year] is not pd.NA and now[year] == value for year, value in then.items() if year in now]
    return bool(same) and all(same)


def _common_factor(ratios: np.ndarray) -> float | None:
    """The ratio that most years share, as after a change of units; None if there is none."""
    if not len(ratios):
        return None
    factor = float(f"{np.median(ratios):.14g}")
    shared = np.isclose(ratios, factor, rtol=1e-6, atol=0)
    return factor if shared.mean() > 0.5 else None
