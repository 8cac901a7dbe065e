"""Spawner and recruit series as plain arrays, before they are checked and paired."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_sr.arrays import Array, Flags, Positions
from bayes_sr.data.formats.names import Names, as_names
from bayes_sr.errors import DataError, unknown
from bayes_sr.findings import Finding, Kind
from bayes_sr.markup import for_the_caller
from bayes_sr.words import spans

LARGEST_YEAR = 1_000_000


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
    findings: list[Finding] = field(default_factory=list)
    how_to_part: Callable[[], str] = str
    """What would tell apart rows of the same stock and year, if anything would."""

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

    @property
    def reasons(self) -> dict[str, str]:
        """Why each stock was skipped, as the user reads it."""
        return {name: for_the_caller(why) for name, why in self.skipped.items()}

    def caution(self, kind: Kind, flags: Flags, year: Array, meaning: str, fix: str = "") -> None:
        """A finding for each stock that has flagged rows, which names their years."""
        for rows in self.each(flags):
            stock = self.name(rows[0])
            years = tuple(sorted(map(int, year[rows])))
            text = f"{self.origin}: {meaning}:"
            detail = f"{stock} {spans(years)}."
            self.findings.append(kind.finding(text, detail, fix, value=len(years), years=years, stock=stock))

    def key(self, year: Array) -> NDArray[np.int64]:
        """One sortable integer for each stock and year."""
        return self.codes * (8 * LARGEST_YEAR) + np.where(self.live, year, 0).astype(np.int64)


@dataclass(frozen=True)
class Series:
    """The numbers in each row of a table."""

    rows: Rows
    year: Array
    spawners: Array
    recruits: Array
    lag: Array
    amounts: Mapping[str, Array]
    """Every column that may not be negative, by the words that name it in an error."""
    returns: Array | None = None
    """In a brood table, over (row, age class)."""
    ages: Sequence[int] = ()
    summed: bool = False
    """Whether `recruits` is the sum of `returns`, and not a total that the table gives."""
    unwanted: Mapping[str, Flags] = field(default_factory=dict)
    """By each column that says which rows to use, the rows that it excludes."""
    whole: bool = False
    """Whether years without recruits are as their source meant them, and need no caution."""
