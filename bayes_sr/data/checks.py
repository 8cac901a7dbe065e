"""The checks on spawner and recruit series, shared by files and DataFrames."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_sr.data.headers import plain
from bayes_sr.errors import DataError, caution, listing, unknown

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Positions = NDArray[np.intp]
Names = str | Sequence[str] | None

_LARGEST_YEAR = 1_000_000


@dataclass
class Rows:
    """The rows of a table, each with its stock, and the stocks that have had to be left out."""

    origin: str
    place: Callable[[int], str]
    """Maps a position to the words that let the user find the row."""
    names: list[str]
    codes: Positions
    """For each row, the position of its stock in `names`, which is sorted."""
    live: Flags
    skip_bad: bool = False
    skipped: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, stocks: NDArray, origin: str, place: Callable[[int], str], skip_bad: bool) -> "Rows":
        codes, names = pd.factorize(stocks, sort=True)
        return cls(origin, place, list(names), codes, np.ones(len(codes), bool), skip_bad)

    def name(self, row: int) -> str:
        return self.names[self.codes[row]]

    def choose(self, stock: Names) -> None:
        """Keep only the named stocks."""
        if stock is None:
            return
        wanted = as_names(stock)
        known = set(self.names)
        for name in wanted:
            if name not in known and name in self.skipped:
                raise DataError(f"Stock {name!r} was left out. {self.skipped[name]}")
            if name not in known:
                raise DataError(f"{self.origin}: {unknown('stock', name, self.names)}")
        chosen = set(wanted)
        self.live &= np.array([name in chosen for name in self.names])[self.codes]
        self.skipped = {name: why for name, why in self.skipped.items() if name in chosen}

    def first_of_each(self, flags: Flags) -> list[int]:
        """The first live flagged row of each stock, in the table's order."""
        rows = np.flatnonzero(flags & self.live)
        if not len(rows):
            return []
        return sorted(rows[np.unique(self.codes[rows], return_index=True)[1]].tolist())

    def each(self, flags: Flags) -> list[Positions]:
        """The live flagged rows, split by stock."""
        rows = np.flatnonzero(flags & self.live)
        rows = rows[np.argsort(self.codes[rows], kind="stable")]
        return np.split(rows, np.flatnonzero(np.diff(self.codes[rows])) + 1) if len(rows) else []

    def refuse(self, bad: Flags, cause: Callable[[int], str]) -> None:
        """Stop at the first bad row or, with `skip_bad`, leave out each stock that has one."""
        reasons = {}
        for row in self.first_of_each(bad):
            reasons[row] = f"{self.origin}, {self.place(row)}: {cause(row)}"
            if not self.skip_bad:
                raise DataError(reasons[row])
        self.skip(reasons)

    def skip(self, reasons: dict[int, str]) -> None:
        """Leave out the stocks of these rows."""
        if reasons:
            self.skipped.update({self.name(row): reason for row, reason in reasons.items()})
            self.live &= ~np.isin(self.codes, self.codes[list(reasons)])

    def years_by_stock(self, flags: Flags, year: Floats) -> str:
        """Names the years of the flagged rows: `cod 1990, 1994-1999; sole 2001`."""
        return "; ".join(f"{self.name(rows[0])} {spans(year[rows])}" for rows in self.each(flags))

    def key(self, year: Floats) -> NDArray[np.int64]:
        """One sortable integer for each stock and year."""
        return self.codes * (8 * _LARGEST_YEAR) + np.where(self.live, year, 0).astype(np.int64)


def as_names(stock: object) -> list[str]:
    """One stock's name, or several, as a list."""
    several = isinstance(stock, Iterable) and not isinstance(stock, str)
    names = [plain(str(name)) for name in stock] if several else [plain(str(stock))]  # type: ignore[attr-defined]
    if not names:
        raise DataError("The list of stocks is empty. Name at least one, or pass None for all of them.")
    return list(dict.fromkeys(names))


def spans(numbers: Iterable[float]) -> str:
    """Whole numbers in order, with runs of more than five shortened: `1990, 1991, 1994-2003`."""
    runs: list[list[int]] = []
    for number in sorted({int(number) for number in numbers}):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return listing((f"{r[0]}-{r[-1]}" if len(r) > 5 else ", ".join(map(str, r)) for r in runs), most=40)


def check_years(rows: Rows, year: Floats) -> None:
    """Years must be present, whole and not repeated within a stock."""
    rows.refuse(np.isnan(year), lambda i: "the year is missing. Fill it in, or remove the row.")
    rows.refuse(
        (year != np.round(year)) | (np.abs(year) > _LARGEST_YEAR),
        lambda i: (
            f"{year[i]:.10g} is not a year. Correct it, or name the column of years with --year (year=)."
        ),
    )
    live = np.flatnonzero(rows.live)
    _, first, inverse = np.unique(rows.key(year)[live], return_index=True, return_inverse=True)
    earlier = np.arange(len(year))
    earlier[live] = live[first[inverse]]
    rows.refuse(
        earlier != np.arange(len(year)),
        lambda i: (
            f"year {year[i]:.0f} is repeated for stock {rows.name(i)!r} (first at {rows.place(earlier[i])}). "
            "Keep one row for each year or, if these are different stocks, name the column that tells "
            "them apart with --stock-column (stock_column=)."
        ),
    )


def check_amounts(rows: Rows, year: Floats, values: Floats, what: str) -> None:
    """Spawners and recruits cannot be negative or infinite."""
    rows.refuse(
        (values < 0) | np.isinf(values),
        lambda i: (
            f"{what} is {'negative' if values[i] < 0 else 'infinite'} ({values[i]:.10g}) for stock "
            f"{rows.name(i)!r} in {year[i]:.0f}. Correct the value, or leave it blank if it is missing."
        ),
    )


def usable(
    rows: Rows, year: Floats, spawners: Floats, recruits: Floats, explained: Flags | None
) -> Positions:
    """The rows with a positive pair, by stock and year. Cautions about the rest, unless `explained`."""
    good = rows.live & (spawners > 0) & (recruits > 0)
    has_pairs = np.bincount(rows.codes[good], minlength=len(rows.names)) > 0
    reason = (
        f"{rows.origin}: no year has both spawners and recruits above zero. Check the columns "
        "(--spawners, --recruits; spawners=, recruits=) and the lag (--lag, lag=)."
    )
    rows.skip(dict.fromkeys(rows.first_of_each(~has_pairs[rows.codes]), reason))
    if not good.any():
        if len(rows.skipped) == 1:
            [(name, reason)] = rows.skipped.items()
            raise DataError(f"Stock {name!r} cannot be used. {reason}")
        raise DataError(f"No stock can be used. {describe(rows.skipped) or rows.origin + ' has no rows.'}")
    lost = rows.live & ~good if explained is None else rows.live & ~good & ~explained
    if lost.any():
        caution(
            f"{rows.origin}: left out {count(int(lost.sum()), 'year')} with zero or missing spawners or "
            f"recruits: {rows.years_by_stock(lost, year)}."
        )
    kept = np.flatnonzero(good)
    return kept[np.argsort(rows.key(year)[kept], kind="stable")]


def describe(skipped: dict[str, str], most: int = 8) -> str:
    """The stocks left out, with the reasons for the first few."""
    names = list(skipped)
    rest = f" Also {listing(names[most:], 40)}." if len(names) > most else ""
    return " ".join(f"[{name}] {skipped[name]}" for name in names[:most]) + rest


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
