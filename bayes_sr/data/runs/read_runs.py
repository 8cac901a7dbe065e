"""`read_runs`: escapement, harvest and ages by run year."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.data.attached import findings_of, with_findings
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.files import Row
from bayes_sr.data.formats.opening import Source, open_table
from bayes_sr.data.formats.reshaping import Missing, Where, filtered
from bayes_sr.data.formats.table import Table
from bayes_sr.data.runs.ages import COUNTED, EFFECTIVE, USUAL_SIZE, age_columns, shares
from bayes_sr.data.stocks.extract import data_rows
from bayes_sr.data.stocks.pairing import check_amounts, check_years
from bayes_sr.data.stocks.roles import Roles, absent, only, option, stock_tiers
from bayes_sr.data.stocks.series import Names, Rows, as_names
from bayes_sr.data.stocks.shapes import one_stock_column
from bayes_sr.data.units import Units, checked, in_header, units_in, with_units
from bayes_sr.errors import DataError, InputError, RunYearData, whole_number
from bayes_sr.findings import Finding, about
from bayes_sr.messages import announce
from bayes_sr.words import counted, listing, spans

COLUMNS = ["stock", "year", "spawners", "spawners_cv", "harvest", "harvest_cv"]
LEAST_CV = 0.01
_KEYS = {
    "year": headers.YEAR | {"runyear", "returnyear", "calendaryear"},
    "spawners": headers.SPAWNERS,
    "harvest": headers.HARVEST,
}


def _recognise(row: Row) -> int:
    cells = [cell for cell in row if isinstance(cell, str)]
    keys = {headers.parse(cell).key for cell in cells}
    aged = any("age" in cell.lower() for cell in cells)
    return sum(not keys.isdisjoint(kind) for kind in (*_KEYS.values(), *headers.STOCK[:2])) + aged


@dataclass(frozen=True, eq=False)
class _Sheet:
    """One table, with its rows checked."""

    table: Table
    rows: Rows
    chosen: Mapping[str, int]
    year: Array

    @classmethod
    def of(cls, table: Table, by_hand: Mapping[str, str | None], stock: Names) -> "_Sheet":
        """`by_hand` has every role that is needed, with any column's name that the user gave."""
        chosen = {role: table.named(name, option(role)) for role, name in by_hand.items() if name is not None}
        for role in [role for role in by_hand if role not in chosen]:
            tiers = stock_tiers(table, []) if role == "stock_column" else [table.having(_KEYS[role])]
            free = (
                [j for j in tier if j not in chosen.values() and "cv" not in table.labels[j].lower()]
                for tier in tiers
            )
            if (j := only(table, next(filter(None, free), []), role)) is not None:
                chosen[role] = j
            elif role != "stock_column":
                raise absent(table, role)
        if by_hand["year"] is None and table.keys[chosen["year"]] in headers.BROOD_YEAR:
            raise DataError(
                f"{table.origin}: the years are brood years, so this is a brood table. Read it with "
                "read_stocks."
            )
        spawners, harvest = (chosen.get(role, chosen["year"]) for role in ("spawners", "harvest"))
        roles = Roles(chosen.get("stock_column"), chosen["year"], spawners, harvest, age_columns(table))
        rows = data_rows(table, roles, stock, skip_bad=False)
        rows.refuse(table.broken_rows(), table.broken.__getitem__)
        year, bad = table.numbers(chosen["year"])
        rows.refuse(bad, lambda i: table.not_a_number(chosen["year"], i))
        check_years(rows, year)
        return cls(table, rows, chosen, year)

    def amounts(self, j: int) -> Array:
        values, bad = self.table.numbers(j)
        self.rows.refuse(bad, lambda i: self.table.not_a_number(j, i))
        check_amounts(self.rows, self.year, values, repr(self.table.names[j]))
        return values

    def frame(self, columns: Mapping[str, object] | pd.DataFrame) -> pd.DataFrame:
        names = np.array(self.rows.names, object)[self.rows.codes]
        return pd.DataFrame({"stock": names, "year": self.year, **columns})[self.rows.live].astype(
            {"year": np.int64}
        )

    def cv(self, role: str, given: float | str | None, counts: Array) -> Array:
        """The CV of each count that is above 0."""
        table = self.table
        j = self.chosen[role]
        name = f"{role}_cv"
        stems = {*_KEYS[role], table.keys[j], headers.folded(table.labels[j])}
        wanted = {word for stem in stems for word in (f"{stem}cv", f"cv{stem}", f"cvof{stem}")}
        found = [i for i, label in enumerate(table.labels) if headers.folded(label) in wanted]
        found = found or [j + 1] * (
            [headers.folded(label) for label in table.labels[j + 1 : j + 2]] == ["cv"]
        )
        ask = f"Give one value for all years, such as 0.2, or a column's name, with {option(name)}."
        if given is not None and not isinstance(given, str):
            if (
                isinstance(given, bool)
                or not isinstance(given, int | float | np.number)
                or not 0 <= given <= 3
            ):
                raise InputError(
                    f"`{name}` must be a share, such as 0.2 for 20%, or a column's name; got {given!r}."
                )
            values = np.full(len(table), float(given))
            table.note(f"{name} = {given:g}")
        elif (
            i := only(table, found, name) if given is None else table.named(given, option(name))
        ) is not None:
            values = self.amounts(i) / (100 if "%" in table.labels[i] else 1)
            table.note(f"{name} = {table.names[i]!r}{' / 100' * ('%' in table.labels[i])}")
        elif (counts[self.rows.live] > 0).any():
            raise DataError(
                f"{table.origin} does not say how well {table.names[j]!r} is known: it has no CV. {ask}"
            )
        else:
            return np.full(len(table), np.nan)
        self.rows.refuse(
            (counts > 0) & np.isnan(values), lambda i: f"{table.names[j]!r} has no CV. Fill it in. {ask}"
        )
        self.rows.refuse(
            (counts > 0) & (values > 3),
            lambda i: f"the CV is {values[i]:g}. Give it as a share: 0.2 for 20%.",
        )
        self.rows.caution(
            "exact_count",
            (counts > 0) & (values < LEAST_CV),
            self.year,
            f"no count is exact, so {name} was raised to {LEAST_CV}",
        )
        return np.maximum(values, LEAST_CV)

    def ages(self, size: float | str | None) -> pd.DataFrame | None:
        table = self.table
        columns = age_columns(self.table)
        if not columns:
            return None
        found = table.called(frozenset(EFFECTIVE)) or table.called(frozenset(COUNTED))
        sizes = np.full(len(table), np.nan)
        worth = f"at most {USUAL_SIZE:g}"
        if size is not None and not isinstance(size, str):
            if not isinstance(size, int | float | np.number) or not 0 < size < np.inf:
                raise InputError(f"`age_ess` must be a positive number or a column's name; got {size!r}.")
            sizes = np.full(len(table), float(size))
            worth = f"{size:g}"
        elif (
            j := only(table, found, "age_ess") if size is None else table.named(size, option("age_ess"))
        ) is not None:
            sizes = self.amounts(j)
            worth = repr(table.names[j])
            if (
                size is None and headers.folded(table.labels[j]) in COUNTED
            ):  # Fish are not sampled independently.
                sizes = np.minimum(sizes, USUAL_SIZE)
                worth = f"{worth}, or {USUAL_SIZE:g} if that is less"
        table.note(
            f"ages from {listing((table.names[j] for j in columns), 20)}, with an effective sample size of "
            f"{worth}"
        )
        by_class = np.column_stack([self.amounts(j) for j in columns])
        return self.frame(shares(by_class, list(columns.values()), sizes, self.rows, self.year))


def read_runs(
    source: Source,
    stock: Names = None,
    *,
    spawners_cv: float | str | None = None,
    harvest_cv: float | str | None = None,
    age_samples: Source | None = None,
    age_ess: float | str | None = None,
    return_age: int | None = None,
    spawners: str | None = None,
    harvest: str | None = None,
    year: str | None = None,
    stock_column: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Missing = None,
    where: Where = None,
    units: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read escapement, harvest and ages by the year in which the fish return.

    spawners_cv, harvest_cv: one CV for all years, or a column's name. Needed unless the table has them.
    age_samples: a second table, with the ages by year.
    age_ess: what each year's age sample is worth, in independent fish: a number or a column's name.
        By default it is 100, or the count if that is less.
    return_age: the one age at which all fish return, for a table without ages.
    The rest is as in `read_stocks`. The result has `stock`, `year`, `spawners`, `spawners_cv`, `harvest`,
    `harvest_cv`, the shares `age_N`, and `age_ess`. A blank count is unknown, and a harvest of 0 is none.
    """
    naming = [] if stock_column is None else as_names(stock_column)
    opened, joined = one_stock_column(
        filtered(open_table(source, _recognise, sheet, decimal, encoding), missing, where), naming
    )
    by_hand = {"year": year, "spawners": spawners, "harvest": harvest, "stock_column": joined}
    main = _Sheet.of(opened, by_hand, stock)
    table = main.table
    sheets = [main]
    table.note(
        ", ".join(f"{role.removesuffix('_column')} = {table.names[j]!r}" for role, j in main.chosen.items())
    )
    counts = {role: main.amounts(main.chosen[role]) for role in ("spawners", "harvest")}
    main.rows.caution(
        "unusable_years", counts["spawners"] == 0, main.year, "an escapement of 0 is taken as not counted"
    )
    counts["spawners"] = np.where(counts["spawners"] > 0, counts["spawners"], np.nan)
    cvs = {
        f"{role}_cv": main.cv(role, cv, counts[role])
        for role, cv in (("spawners", spawners_cv), ("harvest", harvest_cv))
    }
    frame = main.frame(counts | cvs)[COLUMNS]
    if frame.empty:
        raise DataError(f"{table.origin} has no rows of data.")
    if age_samples is not None:
        second = open_table(age_samples, _recognise, None, decimal, encoding)
        second = filtered(
            second, missing, {name: v for name, v in (where or {}).items() if name in second.names}
        )
        second, _ = one_stock_column(second, naming if set(naming) <= set(second.names) else [])
        named = {
            role: by_hand[role] if by_hand[role] in second.names else None
            for role in ("year", "stock_column")
        }
        sheets.append(_Sheet.of(second, named, None))
    frame = _with_ages(frame, sheets[-1], age_ess, return_age, apart=age_samples is not None)
    frame = frame.sort_values(["stock", "year"], ignore_index=True)
    table.note(f"{counted(len(frame), 'run year')} in {counted(frame['stock'].nunique(), 'stock')}")
    said = [finding for one in sheets for finding in (*one.rows.findings, *one.table.said())]
    said = said if frame["stock"].nunique() > 1 else list(about(None, None, said))
    # A table that this function made has nothing new to say of how it was read.
    said = [f for f in said if f.status != "pass"] if findings_of(source) and is_runs(source) else said
    earlier = units_in(source) if isinstance(source, pd.DataFrame) else Units()
    fish = (
        checked(units).get("spawners") or in_header(table.labels[main.chosen["spawners"]]) or earlier.spawners
    )
    with_units(frame, Units(fish, fish)._replace(**checked(units)))
    announce(said)
    return with_findings(frame, [*findings_of(source), *said])


def _with_ages(
    frame: pd.DataFrame, sheet: _Sheet, size: float | str | None, age: int | None, apart: bool
) -> pd.DataFrame:
    table = sheet.table
    ages = sheet.ages(size)
    if ages is not None and age is not None:
        raise DataError(f"{table.origin} has ages of its own, so leave out {option('return_age')}.")
    if ages is None:
        every_other = (frame.groupby("stock")["year"].transform(lambda y: y - y.min()) % 2 == 0).all()
        if apart or (age is None and not every_other):
            raise DataError(
                f"{table.origin} has no columns of ages, such as 'age_4' or '1.2'. Give a table of them with "
                f"{option('age_samples')}, or the one age at which all fish return with "
                f"{option('return_age')}."
            )
        if age is None:
            meaning = (
                f"{table.origin}: there are no ages, and the runs are two years apart, so all fish are taken "
                "to return at age 2."
            )
            table.findings.append(
                Finding("return_age", "note", meaning, fix="Unless they are pink salmon, give <return_age=>.")
            )
        return frame.assign(
            **{f"age_{whole_number('return_age', 2 if age is None else age, 1)}": 1.0, "age_ess": 0.0}
        )
    if (
        apart
        and frame["stock"].nunique() == 1
        and ("stock_column" not in sheet.chosen or ages["stock"].nunique() == 1)
    ):
        if "stock_column" in sheet.chosen and ages["stock"].iloc[0] != frame["stock"].iloc[0]:
            table.note(f"the ages of {ages['stock'].iloc[0]!r} are used for {frame['stock'].iloc[0]!r}")
        ages = ages.assign(stock=frame["stock"].iloc[0])
    ages = ages[ages["stock"].isin(frame["stock"])]
    if lacking := sorted(
        set(frame["stock"]) - set(ages["stock"][ages.filter(regex=r"^age_\d").notna().any(axis=1)])
    ):
        raise DataError(
            f"{table.origin} has no age sample for {listing(lacking)} in any year. Add one, under that name."
        )
    merged = frame.merge(ages, "outer", ["stock", "year"], indicator=True)
    if len(extra := merged["year"][merged.pop("_merge") == "right_only"]):
        table.note(f"{spans(extra)} have ages but no counts")
    return merged.fillna({"age_ess": 0.0})


def either_table(by_brood: Callable[[], pd.DataFrame], by_run: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """Read by brood year, unless the table shows itself to be by run year."""
    try:
        return by_brood()
    except RunYearData as sign:
        try:
            return by_run()
        except DataError as error:
            raise DataError(
                f"{error} It was taken for a table by run year: {sign.why}. If it has a column of recruits, "
                "name "
                "that with --recruits (recruits=)."
            ) from None


def is_runs(source: object) -> bool:
    """Whether it is a DataFrame such as `read_runs` makes."""
    return (
        isinstance(source, pd.DataFrame)
        and {"spawners", "harvest", "harvest_cv"} <= set(source)
        and "recruits" not in source
    )
