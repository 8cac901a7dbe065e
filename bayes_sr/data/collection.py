"""From whatever a user passes as data to a `StockData` for each stock. Every route starts here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_sr.data.attached import findings_of
from bayes_sr.data.formats.names import Names
from bayes_sr.data.formats.opening import Source
from bayes_sr.data.kinds import UNDATED
from bayes_sr.data.own_points import own_points_for
from bayes_sr.data.runs.grid import FEW_COUNTS, UNKNOWN_YEARS, RunGrid
from bayes_sr.data.runs.read_runs import either_table, is_runs, read_runs
from bayes_sr.data.stock_data import StockData
from bayes_sr.data.stocks.history import history_for
from bayes_sr.data.stocks.lost import lost_findings
from bayes_sr.data.stocks.read_stocks import read_stocks
from bayes_sr.data.stocks.tidy import tidy
from bayes_sr.data.stocks.unfitted import unfitted_for
from bayes_sr.data.units import checked, units_for, units_in
from bayes_sr.errors import DataError, InputError
from bayes_sr.findings import Finding, about
from bayes_sr.messages import announce
from bayes_sr.words import listing

_LONGEST_RUN_TABLE = 300
"""Years. A longer span is a typing error."""


class Stocks(Mapping[str, StockData]):
    """The stocks of a table of pairs, in order of name. Each is put together when it is asked for."""

    def __init__(self, data: Source, stock: Names = None, skip_bad: bool = False) -> None:
        table = tidy(data, stock, skip_bad)
        self.findings = tuple(findings_of(table))
        """What was found in reading the table, about any of its stocks."""
        self.reading: str = table.attrs.get("reading", "")
        self.skipped = skipped_in(table)
        """Why each faulty stock was left out."""
        self._attached = table.attrs
        self._hold(table)

    def _hold(self, table: pd.DataFrame) -> None:
        self.table = table.copy(deep=False)
        self.table.attrs = {}  # pandas would copy them into every slice.
        self.years = frozenset(self.table["year"].tolist())
        """Those in which any stock has a pair."""
        self._positions = self.table.groupby("stock").indices

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._positions))

    def __len__(self) -> int:
        return len(self._positions)

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __getitem__(self, name: str) -> StockData:
        rows = self.table.iloc[self._positions[name]].reset_index(drop=True)
        attached = self._attached
        # What was read of a lone stock stays with it if it is renamed.
        names = (name, attached.get("only_stock"))

        def record(kind: str) -> str | None:
            by_stock = attached.get(kind, {})
            return next((by_stock[key] for key in names if key in by_stock), None)

        history, history_changes = history_for(rows, record("history"))
        unfitted, unfitted_changes = unfitted_for(rows, record("unfitted"))
        lag = record("lags")
        from_reading = [finding for finding in self.findings if finding.stock in (None, name)]
        if not self.reading and record("unfitted") is None and "only_stock" not in attached:
            from_reading += lost_findings(rows)
        return StockData(
            name,
            rows,
            lag=None if lag is None else int(lag),
            units=units_for(rows, attached.get("units")),
            history=history,
            unfitted=unfitted,
            interval_columns=tuple(attached.get("spawners_doubt", ())),
            own_points=own_points_for(rows, record("own_points")),
            findings=about(name, None, [*from_reading, *history_changes, *unfitted_changes]),
        )

    def findings_since_reading(self, stock: StockData) -> list[Finding]:
        """Those of its findings that the reader has not shown."""
        shown = set(about(stock.name, None, self.findings))
        return [finding for finding in stock.findings if finding not in shown]


def one_stock(data: Source, stock: str | None, exclude_years: list[int]) -> StockData:
    """The one stock in a table of pairs, without the excluded years."""
    stocks = Stocks(data, stock)
    if len(stocks) > 1:
        raise DataError(
            f"The data hold {len(stocks)} stocks ({listing(stocks, 5)}). Choose one with <stock=>, "
            "fit them all with fit_each, or pool them with fit_hierarchical."
        )
    (whole,) = stocks.values()
    remaining = whole.excluding(exclude_years)
    announce(stocks.findings_since_reading(remaining))
    return remaining


def one_stock_by_run_year(data: Source, stock: str | None, exclude_years: Sequence[int] = ()) -> StockData:
    """The one stock in a table by run year. The broods of the excluded years say nothing of the curve."""
    table = read_runs(data, stock)
    names = table["stock"].unique()
    if len(names) > 1:
        raise DataError(f"The data hold {len(names)} stocks ({listing(names, 5)}). Choose one with <stock=>.")
    whole = _by_run_year(table, str(names[0]))
    announce(finding for finding in whole.findings if finding.name in (UNKNOWN_YEARS.name, FEW_COUNTS.name))
    remaining = whole.excluding(exclude_years)
    announce(remaining.findings[len(whole.findings) :])
    return remaining


def _by_run_year(table: pd.DataFrame, name: str) -> StockData:
    runs = RunGrid(table[table["stock"] == name].reset_index(drop=True))
    _check_counts(name, runs)
    findings = about(name, None, [*findings_of(table, [name]), *runs.unknown_years()])
    return StockData(name, runs.rough_broods(), units=units_in(table), runs=runs, findings=findings)


class RunStocks(Stocks):
    """The same for a table from `read_runs`. Its `table` holds the rough broods."""

    def __init__(self, runs: pd.DataFrame) -> None:
        self.findings = tuple(findings_of(runs))
        self._stocks = {name: _by_run_year(runs, name) for name in map(str, runs["stock"].unique())}
        self.reading = ""
        self.skipped = {}
        self._hold(pd.concat([stock.rows for stock in self._stocks.values()], ignore_index=True))

    def __getitem__(self, name: str) -> StockData:
        return self._stocks[name]


def stocks_of_either_kind(data: Source, stock: Names, spawners_cv: float | str | None) -> Stocks:
    """`spawners_cv` is used only if the data are by run year."""
    table = table_of_either_kind(data, stock, None, spawners_cv, None)
    return RunStocks(table) if is_runs(table) else Stocks(table)


def _check_counts(name: str, runs: RunGrid) -> None:
    first = runs.table["year"].min()
    last = runs.table["year"].max()
    if last - first > _LONGEST_RUN_TABLE:
        raise DataError(
            f"Stock {name!r}: the years run from {first} to {last}. Correct the one that is wrong."
        )
    if not (runs.column("spawners") > 0).any():
        raise DataError(f"Stock {name!r} has too few years: none has a counted escapement. Add years.")
    if len(runs.ages) > 1 and not runs.sampled.any():
        raise DataError(
            f"Stock {name!r}: every age sample has a size of 0. Correct the column, or give <age_ess=>."
        )
    if np.isnan(runs.column("harvest")).all():
        raise DataError(
            f"Stock {name!r} has no harvest in any year, so its runs are unknown. Write 0 for a year without "
            "fishing."
        )


def table_of_either_kind(
    data: Source,
    stock: Names,
    lag: int | None,
    spawners_cv: float | str | None,
    harvest_cv: float | str | None,
) -> pd.DataFrame:
    """A table of pairs, unless the data show themselves to be by run year."""
    if lag is not None and isinstance(data, pd.DataFrame) and "reading" in data.attrs:
        raise InputError("These data have been paired already. Give `lag` to read_stocks.")

    def by_run_year() -> pd.DataFrame:
        return read_runs(data, stock, spawners_cv=spawners_cv, harvest_cv=harvest_cv)

    def by_brood_year() -> pd.DataFrame:
        if lag is None:
            return tidy(data, stock)
        return read_stocks(data, stock, lag)

    if harvest_cv is not None or is_runs(data):
        return by_run_year()
    return either_table(by_brood_year, by_run_year)


def with_stated_units(stock: StockData, units: Mapping[str, str] | None) -> StockData:
    """With the user's units in place of any that the table stated."""
    stated = checked(units)
    if stock.runs and "spawners" in stated:  # The broods are counted as the spawners are.
        stated.setdefault("recruits", stated["spawners"])
    return replace(stock, units=stock.units._replace(**stated))


def skipped_in(table: pd.DataFrame) -> dict[str, str]:
    """By stock, why the reader left it out."""
    return dict(table.attrs.get("skipped", {}))


def has_years(table: pd.DataFrame) -> bool:
    return all(finding.kind is not UNDATED for finding in findings_of(table))


def has_life_history(table: pd.DataFrame) -> bool:
    """Whether the file that it was read from holds a life history too, as an FLStock does."""
    return bool(table.attrs.get("has_ages"))
