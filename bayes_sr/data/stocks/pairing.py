"""Check a `Series`, and pair its spawners with their recruits. Files and DataFrames both end here."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array, Flags, Positions
from bayes_sr.data.kinds import CHECK_THE_FILE, FEWER_YEARS
from bayes_sr.data.stocks import broods
from bayes_sr.data.stocks.series import LARGEST_YEAR, Rows, Series
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import listing

UNUSABLE_YEARS = Kind(
    "unusable_years", "Years left out", reach=0.15,
    effect="If the zeros are real, productivity is overstated.",
    action="Check those years.",
)  # fmt: skip
CUT_SHORT = Kind("cut_short", "Incomplete first broods", reach=0.05, effect=FEWER_YEARS)
UNFINISHED = Kind(
    "unfinished", "Unfinished broods", reach=0.05,
    effect="Counting only the fish back so far would understate productivity.",
    action="Refit when they are complete.",
)  # fmt: skip
FLAGGED = Kind("flagged", "Flagged years", reach=0.05, effect=FEWER_YEARS, action="Check the flags.")
SKIPPED = Kind("skipped", "A stock left out", reach=0.3, action=CHECK_THE_FILE)


@dataclass(frozen=True)
class Pairs:
    """The rows that can be fitted, by stock and year."""

    kept: Positions
    source: Positions
    """For each, the row that lists its recruits."""
    columns: dict[str, np.ndarray]
    """stock, year, spawners and recruits."""
    unfinished: Flags
    late: int
    """How many final years have spawners whose recruits come after the table ends."""


def pair(series: Series, keep_unfinished: bool = False) -> Pairs:
    """Check the series, and pair each year's spawners with their recruits. Cautions go to `series.rows`."""
    rows = series.rows
    year = series.year
    check_years(rows, year)
    for what, values in series.amounts.items():
        check_amounts(rows, year, values, what)
    unfinished, early = broods.incomplete(series)
    source, late = _lagged(series)
    recruits = np.where(source >= 0, series.recruits[source], np.nan)
    waiting = "unfinished broods, with older fish still to return,"
    if keep_unfinished:
        rows.caution(UNFINISHED, unfinished, year, f"{waiting} were kept, and their recruits are too low")
    else:
        fix = "Use <keep_unfinished=True> to keep them."
        rows.caution(UNFINISHED, unfinished, year, f"{waiting} were left out", fix)
        recruits = np.where(unfinished, np.nan, recruits)
    meaning = "the first broods were left out, since main ages of theirs returned before sampling began"
    early &= ~unfinished & (series.spawners > 0)
    rows.caution(CUT_SHORT, early, year, meaning, "To use them, give totals that allow for those ages.")
    explained = late | early | (unfinished & (not keep_unfinished)) | (series.whole & np.isnan(recruits))
    if series.unwanted:
        column, unwanted = series.unwanted
        unwanted = unwanted & (series.spawners > 0) & (recruits > 0) & ~early & ~unfinished
        meaning = f"rows that {column!r} marks as not for use were left out"
        rows.caution(
            FLAGGED, unwanted, year, meaning, "To choose the rows yourself, name that column in <where=>."
        )
        explained = explained | unwanted
        early = early | unwanted
    kept = _usable(rows, year, series.spawners, np.where(early, np.nan, recruits), explained)
    columns = {
        "stock": np.array(rows.names, object)[rows.codes[kept]],
        "year": year[kept].astype(np.int64),
        "spawners": series.spawners[kept],
        "recruits": recruits[kept],
    }
    return Pairs(kept, source[kept], columns, unfinished[kept], int((late & rows.live).sum()))


def _lagged(series: Series) -> tuple[Positions, Flags]:
    """The row of each one's recruits, or -1; and flags for the last years, whose recruits are yet to come."""
    rows = series.rows
    year = series.year
    lag = series.lag
    live = np.flatnonzero(rows.live)
    if not lag[live].any():
        return np.arange(len(year)), np.zeros(len(year), bool)
    key = rows.key(year)
    live = live[np.argsort(key[live], kind="stable")]
    wanted = key + lag.astype(np.int64)
    match = live[np.minimum(np.searchsorted(key[live], wanted), len(live) - 1)]
    last = np.full(len(rows.names), -np.inf)
    np.maximum.at(last, rows.codes[live], year[live])
    return np.where(key[match] == wanted, match, -1), year + lag > last[rows.codes]


def check_years(rows: Rows, year: Array) -> None:
    """Years must be present, whole and not repeated within a stock."""
    rows.refuse(np.isnan(year), lambda i: "the year is missing. Fill it in, or remove the row.")
    rows.refuse(
        (year != np.round(year)) | (np.abs(year) > LARGEST_YEAR),
        lambda i: f"{year[i]:.10g} is not a year. Correct it, or name the column of years with <year=>.",
    )
    live = np.flatnonzero(rows.live)
    _, first, inverse = np.unique(rows.key(year)[live], return_index=True, return_inverse=True)
    earlier = np.arange(len(year))
    earlier[live] = live[first[inverse]]

    def repeated(i: int) -> str:
        problem = (
            f"year {year[i]:.0f} is repeated for stock {rows.name(i)!r} (first at {rows.place(earlier[i])})."
        )
        remedy = rows.how_to_part() or (
            "Keep one row for each year or, if these are different stocks, "
            "name the column that tells them apart with <stock_column=>."
        )
        return f"{problem} {remedy}"

    rows.refuse(earlier != np.arange(len(year)), repeated)


def check_amounts(rows: Rows, year: Array, values: Array, what: str) -> None:
    """Spawners and recruits cannot be negative or infinite."""
    rows.refuse(
        (values < 0) | np.isinf(values),
        lambda i: (
            f"{what} is {'negative' if values[i] < 0 else 'infinite'} ({values[i]:.10g}) for stock "
            f"{rows.name(i)!r} in {year[i]:.0f}. Correct it or, if it marks a missing value, give "
            f"<missing=[{values[i]:.10g}]>."
        ),
    )


def _usable(rows: Rows, year: Array, spawners: Array, recruits: Array, explained: Flags) -> Positions:
    """The rows with a positive pair, by stock and year. Cautions about the rest, unless `explained`."""
    good = rows.live & (spawners > 0) & (recruits > 0)
    has_pairs = np.bincount(rows.codes[good], minlength=len(rows.names)) > 0
    reason = (
        f"{rows.origin}: no year has both spawners and recruits above zero. Check the columns "
        "(<spawners=>, <recruits=>) and the lag (<lag=>)."
    )
    rows.skip(dict.fromkeys(rows.first_of_each(~has_pairs[rows.codes]), reason))
    if not good.any():
        if len(rows.skipped) == 1:
            [(name, reason)] = rows.skipped.items()
            raise DataError(f"Stock {name!r} cannot be used. {reason}")
        raise DataError(f"No stock can be used. {_describe(rows.skipped) or rows.origin + ' has no rows.'}")
    lost = rows.live & ~good & ~explained
    rows.caution(UNUSABLE_YEARS, lost, year, "years with zero or missing spawners or recruits were left out")
    kept = np.flatnonzero(good)
    return kept[np.argsort(rows.key(year)[kept], kind="stable")]


def _describe(skipped: dict[str, str], most: int = 8) -> str:
    """The stocks left out, with the reasons for the first few."""
    names = list(skipped)
    rest = f" Also {listing(names[most:], 40)}." if len(names) > most else ""
    return " ".join(f"[{name}] {skipped[name]}" for name in names[:most]) + rest


def left_out(skipped: Mapping[str, str]) -> list[Finding]:
    meaning = "Left out, for a fault in the data:"
    return [SKIPPED.finding(meaning, f"[{name}] {why}", stock=name) for name, why in skipped.items()]
