"""Which columns of a table hold the stock, the year, the spawners and the recruits."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from bayes_sr.data.formats import headers
from bayes_sr.data.formats.files import Row
from bayes_sr.data.formats.layout import Recogniser
from bayes_sr.data.formats.numbers import is_year
from bayes_sr.data.formats.reshaping import repeats
from bayes_sr.data.formats.table import Table
from bayes_sr.data.kinds import ASSUMED, CHECK_THE_FILE
from bayes_sr.data.stocks.agreement import ages_that_add_up, same_years_run, settle_decimal, total_runs
from bayes_sr.errors import DataError, RunYearData
from bayes_sr.findings import Kind
from bayes_sr.words import listing

TIDY = ["stock", "year", "spawners", "recruits"]
SUM = "sum"
"""In place of a column of recruits: the sum of the age classes."""
UNUSED_AGE_CLASS = Kind(
    "unused_age_class", "A column that is not in the recruits", reach=0.5, effect=ASSUMED,
    action=CHECK_THE_FILE,
)  # fmt: skip


@dataclass(frozen=True)
class Roles:
    """Positions of columns. `recruits` is None when they are the sum of `parts`."""

    stock: int | None
    year: int | None
    spawners: int
    recruits: int | None
    parts: dict[int, int]
    """Columns of returns by age, and the age of each."""


def recogniser(by_hand: Iterable[str | None]) -> Recogniser:
    chosen = {headers.folded(str(name)) for name in by_hand if name is not None} - {""}
    kinds = (headers.YEAR, headers.SPAWNERS, headers.RECRUITS | headers.JUVENILES, *headers.STOCK[:2])

    def recognise(row: Row) -> int:
        keys = {headers.parse(cell).key for cell in row if isinstance(cell, str)}
        named = len(chosen & {headers.folded(str(cell)) for cell in row}) if chosen else 0
        return sum(not keys.isdisjoint(kind) for kind in kinds) + named

    return recognise


def is_tidy(table: Table) -> bool:
    """Whether the table starts with exactly the columns that this package writes."""
    return table.names[:4] == TIDY and all(table.labels.count(name) == 1 for name in TIDY)


def option(role: str) -> str:
    """The argument that names this role's column, in `markup`."""
    return f"<{role}=>"


def usual(table: Table, found: list[int]) -> list[int]:
    """Those of these columns that have a usual name, or all of them if none has."""
    return [j for j in found if table.keys[j] not in headers.RARE] or found


def only(table: Table, found: list[int], role: str) -> int | None:
    """The one column for this role among those `found`; None if there is none. Several are refused."""
    found = usual(table, found)
    if any((table.text(j) != table.text(found[0])).any() for j in found[1:]):
        raise DataError(
            f"{table.origin}: more than one column could be the {role.removesuffix('_column')}: "
            f"{listing(repr(table.names[j]) for j in found)}. Choose one with {option(role)}."
        )
    return found[0] if found else None


def absent(table: Table, role: str) -> DataError:
    otherwise = f"If none of them holds the {role}, give a table that does"
    if table.from_frame and table.origin != "DataFrame":
        otherwise += ": in R, export one from the model's results with write.csv"
    return DataError(
        f"{table.origin}: found no column of {role}. Name it with {option(role)}. The columns are "
        f"{listing(map(repr, table.names), 30)}. {otherwise}."
    )


def assign(table: Table, by_hand: dict[str, str | None]) -> Roles:
    """Use the columns named by hand, and recognise the rest. Stops where there is more than one choice."""
    summed = by_hand["recruits"] == SUM and SUM not in table.names
    given = {
        role: name
        for role, name in by_hand.items()
        if name is not None and not (summed and role == "recruits")
    }
    chosen = {role: table.named(name, option(role)) for role, name in given.items()}
    if len(set(chosen.values())) < len(chosen):
        raise DataError(f"{table.origin}: {listing(map(option, chosen))} must name different columns.")
    if is_tidy(table):
        places = {"stock_column": 0, "year": 1, "spawners": 2, "recruits": 3}
        chosen = {role: j for role, j in places.items() if j not in chosen.values()} | chosen

    def pick(role: str, *tiers: list[int]) -> int | None:
        """The role's column: the one already chosen, or else the only free one in the first tier with any."""
        if role in chosen:
            return chosen[role]
        for tier in tiers:
            free = [j for j in tier if j not in chosen.values()]
            column = only(table, free, role)
            if column is not None:
                chosen[role] = column
                return column
        return None

    # Textbook tables call the spawners "stock".
    amounts = [j for j in table.having({"stock"}) if _is_amount(table, j)]
    rounded = [j for j in table.having({"stock"}) if table.is_numeric(j) and _varies_by_row(table, j)]
    spawners = pick("spawners", table.having(headers.SPAWNERS), amounts, rounded)
    if spawners is None:
        raise absent(table, "spawners")
    year = pick("year", table.having(headers.YEAR))

    parts = headers.return_ages(
        {j: label for j, label in enumerate(table.labels) if j not in chosen.values()}
    )
    by_brood = year is not None and table.keys[year] in headers.BROOD_YEAR
    may_be_salmon = by_brood or table.keys[spawners] not in headers.BIOMASS
    if len(parts) < 2 or not may_be_salmon:
        parts = {}
    named = [j for j in table.having(headers.RECRUITS) if j not in parts]
    if len(named) > 1 and "recruits" not in chosen:
        runs = {}
        for j in named:
            if how := same_years_run(table, spawners, j, parts):
                runs[j] = how
        if 0 < len(runs) < len(named):
            named = [j for j in named if j not in runs]
            table.note(listing(f"{table.names[j]!r} not used, being {how}" for j, how in runs.items()))
    recruits = None
    if not summed:
        other_names = headers.TOTAL if parts else headers.JUVENILES
        recruits = pick("recruits", named, table.having(other_names))
    if may_be_salmon and not is_tidy(table):
        for total in table.having(headers.TOTAL) if recruits is None else [recruits]:
            adding_up = ages_that_add_up(table, total, chosen.values())
            if len(adding_up) > len(parts):
                parts = adding_up
                if not summed:
                    recruits = chosen["recruits"] = total
    if recruits is None and may_be_salmon and not by_brood:
        _refuse_run_years(table, year, spawners, bool(parts))
    if recruits is None and not parts:
        raise absent(table, "recruits")
    if recruits is None:
        _check_parts(table, parts, set(chosen.values()))

    stock = pick("stock_column", *stock_tiers(table, amounts))
    if year is None:
        for j, label in enumerate(table.labels):
            dated = "year" in label.lower() or all(map(is_year, table.text(j))) or table.has_dates(j)
            if dated and j not in chosen.values():
                raise DataError(
                    f"{table.origin}: no column has a usual name for the year. If it is {table.names[j]!r}, "
                    f"say so with {option('year')}."
                )
    settle_decimal(table, recruits, parts)
    return Roles(stock, year, spawners, recruits, parts)


def _refuse_run_years(table: Table, year: int | None, spawners: int, has_ages: bool) -> None:
    """For a table of salmon without a column of recruits. Its ages, if it has any, are checked later."""
    run_years = table.having(headers.RUN_YEAR)
    if run_years and year in (None, *run_years):
        raise RunYearData(table.origin, f"the years are headed {table.names[run_years[0]]!r}")
    if has_ages:
        return
    if table.having(headers.HARVEST):
        raise RunYearData(table.origin, "found no column of recruits, but one of harvest")
    if total_runs(table, spawners):
        raise RunYearData(table.origin, "found no column of recruits, but one of the total run")


def stock_tiers(table: Table, amounts: list[int]) -> list[list[int]]:
    """The columns that may name the stock, the likeliest kinds first."""
    tiers = [[j for j in table.called(keys) if j not in amounts] for keys in headers.STOCK]
    tiers.append([j for j in table.having(frozenset().union(*headers.STOCK)) if not table.is_numeric(j)])
    places = [j for j in table.having(headers.PLACE) if not table.is_numeric(j)]
    others = table.called(headers.OTHER_PLACE)[:1]
    years = usual(table, table.having(headers.YEAR))
    return [
        *tiers,
        places if len(places) == 1 else [],
        others if others and years and repeats(table, years) else [],
    ]


def _is_amount(table: Table, j: int) -> bool:
    """Names repeat from row to row; amounts seldom do."""
    return len(table) > 2 and table.is_numeric(j) and len(set(table.text(j))) > 0.7 * len(table)


def _varies_by_row(table: Table, j: int) -> bool:
    """As rounded amounts do, and as stocks' numbers do not, in their blocks of years."""
    cells = table.text(j)
    return len(set(cells)) >= 10 and (cells[1:] != cells[:-1]).mean() > 0.5


def _check_parts(table: Table, parts: dict[int, int], taken: set[int]) -> None:
    """Adding up is right only if each age class is there once, and nothing else looks like their total."""
    labels = [table.labels[j] for j in parts]
    styles = {"".join(c for c in label.lower() if c.isalpha()) for label in labels}
    digits = {"".join(c for c in label if c.isdigit()) for label in labels}
    if (len(styles) > 1 and len(digits) < len(labels)) or len(set(labels)) < len(labels):
        raise DataError(
            f"{table.origin}: an age class has more than one column among {listing(labels)}, so they cannot "
            f"be added up. Add a column of totals, and name it with {option('recruits')}."
        )
    for j, label in enumerate(table.labels):
        aged = re.search(r"\d|age|jack|other", label, re.IGNORECASE) or min(parts) < j < max(parts)
        if aged and j not in parts and j not in taken and table.is_numeric(j):
            meaning = f"{table.origin}: {label!r} is not taken as an age class, so is not in the recruits."
            table.findings.append(UNUSED_AGE_CLASS.finding(meaning))
