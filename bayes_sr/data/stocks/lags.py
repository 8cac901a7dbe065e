"""The years between spawning and recruitment, as far as a table's headers tell them."""

from dataclasses import dataclass
from numbers import Real

from bayes_sr.data.formats import headers
from bayes_sr.data.formats.table import Table
from bayes_sr.data.kinds import LAG
from bayes_sr.data.stocks.roles import Roles, is_tidy
from bayes_sr.errors import InputError

LONGEST_LAG = 100


@dataclass(frozen=True)
class Lag:
    years: int | None
    """With a `column`, the age that the recruits' header states too, if it does."""
    reason: str
    column: int | None = None
    """The column that holds each stock's own lag."""
    given: bool = False


def check_lag(lag: object) -> None:
    whole = isinstance(lag, Real) and not isinstance(lag, bool) and float(lag) in range(LONGEST_LAG + 1)
    if lag is not None and not whole:
        raise InputError(
            f"The lag (<lag=>) is the recruits' age: a whole number of years from 0 to {LONGEST_LAG}, "
            f"not {lag!r}."
        )


def choose_lag(table: Table, roles: Roles, given: int | None) -> Lag:
    """The first rule that applies. Any doubt goes to the table's findings."""

    def doubt(meaning: str, fix: str = "") -> None:
        table.findings.append(LAG.finding(table.origin + meaning, fix=fix))

    stated = None if roles.recruits is None else headers.parse(table.labels[roles.recruits]).age
    columns = table.having(headers.RECRUIT_AGE)
    by_brood = roles.year is not None and table.keys[roles.year] in headers.BROOD_YEAR
    if given is not None:
        if given and (by_brood or roles.recruits is None):
            doubt(f" seems to list recruits by brood year already, yet lag {given:g} is applied.")
        if stated is not None and stated != given:
            return Lag(int(given), f"as given; the header says age {stated}", given=True)
        return Lag(int(given), "as given", given=True)
    if is_tidy(table) and roles.recruits == 3:
        if columns and not table.having({"assessmentkey", "purpose"}):
            doubt(
                " has the columns of a table that is already paired, "
                f"so {table.names[columns[0]]!r} is not applied.",
                "If recruits are listed by the year they recruit, give <lag=>.",
            )
        return Lag(0, "already by brood year")
    if by_brood:
        if stated or columns:
            return Lag(0, "the rows are brood years, so the recruits' age is not applied")
        return Lag(0, "the rows are brood years")
    if any(assessment.lag is not None for assessment in table.assessments.values()):
        reason = "the recruits' age, and a year more where they are of age 0 and spawning is in autumn"
        return Lag(stated, reason, columns[0] if columns else None)
    if columns:
        return Lag(stated, f"from {table.names[columns[0]]!r}", columns[0])
    if stated is not None:
        assert roles.recruits is not None
        bare = table.keys[roles.recruits] == headers.RECRUITS_AT_AGE
        if bare and table.keys[roles.spawners] not in headers.BIOMASS:
            doubt(
                f": {table.names[roles.recruits]!r} is taken as recruits of age {stated}, listed by the year "
                "in which they reach it.",
                "If they are listed by brood year, give <lag=0>.",
            )
        return Lag(stated, "the age in the recruits' header")
    if {"stockid", "ssb", "r"} <= set(table.keys):
        return Lag(0, "RAM Legacy lists recruits by spawning year")
    if roles.recruits is None:
        doubt(
            ": each row is taken as a brood, with the returns that it produced.",
            "A table by year of return must first be rearranged by brood year.",
        )
    elif table.keys[roles.spawners] in headers.BIOMASS or table.having({"fbar", "tsb", "f"}):
        doubt(
            " looks like assessment output, which lists recruits by the year they recruit, but it does not "
            "state their age, and no lag is applied.",
            "Give their age as the table is read, with <lag=>, or a lag of 0 if they are already listed "
            "by spawning year.",
        )
    return Lag(0, "none stated, so recruits are taken as listed by spawning year; change with <lag=>")
