"""Check a `Series`, and pair its spawners with their recruits. Files and DataFrames both end here."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array, Flags, Positions
from bayes_sr.data.kinds import CHECK_THE_FILE, FEWER_YEARS
from bayes_sr.data.plausible import STRAY_YEAR, code_remedy, missing_codes, stray_year
from bayes_sr.data.stocks import broods
from bayes_sr.data.stocks.flags import caution_flagged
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
    unfinished, early, unknown = broods.incomplete(series)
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
    fix = "To use them, give totals that allow for those ages."
    rows.caution(CUT_SHORT, early & (series.spawners > 0), year, meaning, fix)
    meaning = "broods were left out, since the returns at one of their main ages are unknown"
    rows.caution(broods.UNKNOWN_AGE, unknown & (series.spawners > 0), year, meaning)
    set_aside = early | unknown
    for column, unwanted in series.unwanted.items():
        # With a lag, a row's spawners and its recruits are in different pairs.
        unwanted = (unwanted | unwanted[source]) & (series.spawners > 0) & (recruits > 0) & ~set_aside
        caution_flagged(rows, column, unwanted, year)
        set_aside |= unwanted
    explained = late | set_aside | (unfinished & (not keep_unfinished)) | (series.whole & np.isnan(recruits))
    if series.returns is not None and not series.summed:
        no_total = np.isnan(series.recruits) & (broods.total(series.returns) > 0) & (series.spawners > 0)
        meaning = "broods with returns by age but no total were left out"
        fix = "To add up the ages in every year, give <recruits='sum'>."
        rows.caution(UNUSABLE_YEARS, no_total & ~explained, year, meaning, fix)
        explained |= no_total
    kept = _usable(rows, year, series.spawners, np.where(set_aside, np.nan, recruits), explained)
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
    """Years must be present, whole, and neither repeated within a stock nor far from its others."""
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
    for own in rows.each(rows.live):
        _check_for_stray(rows, own, year)


def _check_for_stray(rows: Rows, own: Positions, year: Array) -> None:
    stray = stray_year(year[own])
    if stray is None:
        return
    stock = rows.name(own[0])
    if stray.impossible:
        mistyped = (year == stray.year) & (rows.codes == rows.codes[own[0]])
        rows.refuse(mistyped, lambda i: f"{stray}, the nearest for {stock!r}. Correct it, with four digits.")
    else:
        meaning = f"{rows.origin}: a year lies far from the stock's others."
        rows.findings.append(STRAY_YEAR.finding(meaning, f"In {stock}, {stray}.", stock=stock))


def check_amounts(rows: Rows, year: Array, values: Array, what: str) -> None:
    """Spawners and recruits cannot be negative, infinite, or a code such as 99999."""
    rows.refuse(
        (values < 0) | np.isinf(values),
        lambda i: (
            f"{what} is {'negative' if values[i] < 0 else 'infinite'} ({values[i]:.10g}) for stock "
            f"{rows.name(i)!r} in {year[i]:.0f}. Correct it or, if it marks a missing value, give "
            f"<missing=[{values[i]:.10g}]>."
        ),
    )
    coded = np.zeros(len(values), bool)
    for own in rows.each(rows.live):
        coded[own] = missing_codes(values[own], of_fish=True)
    rows.refuse(
        coded,
        lambda i: (
            f"{what} is {values[i]:.12g} for stock {rows.name(i)!r} in {year[i]:.0f}, far above its other "
            f"years. {code_remedy(values[i])}"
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
