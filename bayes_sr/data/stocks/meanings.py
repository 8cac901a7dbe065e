"""What a table's words say of its spawners and recruits, beyond which columns hold them."""

import re

import numpy as np

from bayes_sr.data.formats import headers
from bayes_sr.data.formats.table import Table
from bayes_sr.data.kinds import FEMALE_SPAWNERS, WINTER_RINGS
from bayes_sr.data.stocks.roles import Roles, is_tidy
from bayes_sr.data.stocks.series import Series
from bayes_sr.findings import Finding

_FEMALE = re.compile(r"fem(?:ale|\b|_)|^efs$|♀", re.IGNORECASE)
_BOTH_SEXES = re.compile(r"(?<!fe)male|both|combined", re.IGNORECASE)
_RINGS = re.compile(r"(?<![a-z])(?:wr|(?:winter)?ring(?:s|ers?)?)(?![a-z])|autumn.spawn", re.IGNORECASE)
_HERRING = re.compile(r"^her[.-]|herring|(?<![a-z])nsas(?![a-z])", re.IGNORECASE)
_IN_SPRING = re.compile(r"spring|pacific|baltic|bothnia|riga|27\.(?:1-24|20-24|25-29|28|30)", re.IGNORECASE)


def _words(table: Table, j: int | None, keys: set[str], row: int) -> str:
    """A column's header, and what the columns that describe it say in this row."""
    header = [] if j is None else [table.labels[j]]
    return " ".join([*header, *(str(table.columns[i].iloc[row]) for i in table.having(keys))])


def female_spawners(table: Table, roles: Roles, series: Series) -> list[Finding]:
    """A note for each stock whose spawners are females, while its recruits are of both sexes."""
    if table.assessed:  # Its own life history counts what its spawners do.
        return []
    findings = []
    rows = series.rows
    for row in rows.first_of_each(rows.live):
        spawners = _words(table, roles.spawners, {"stocksizedescription"}, row)
        recruits = _words(table, roles.recruits, {"recruitmentdescription"}, row)
        if _FEMALE.search(spawners) and not _BOTH_SEXES.search(spawners) and not _FEMALE.search(recruits):
            findings.append(FEMALE_SPAWNERS.finding("The spawners are females alone.", stock=rows.name(row)))
    return findings


def winter_rings(table: Table, roles: Roles, series: Series) -> list[Finding]:
    """A caution for each stock whose recruits' age may be a year short of their lag.

    Herring that spawn in autumn lay down no ring in their first winter.
    """
    by_brood = roles.year is not None and table.keys[roles.year] in headers.BROOD_YEAR
    if by_brood or is_tidy(table):
        return []
    findings = []
    rows = series.rows
    for row in rows.first_of_each(rows.live):
        stock = rows.name(row)
        lag = int(series.lag[row])
        assessment = table.assessment_of(stock)
        if assessment and assessment.lag is not None:
            continue  # Its recruits of age 0 have had their extra year.
        said = _words(table, roles.recruits, {"recruitmentdescription", "stockdescription"}, row)
        said += " ".join(["", *(table.labels[j] for j in table.having(headers.RECRUIT_AGE))])
        season = _time_of_spawning(table, stock)
        is_herring = _HERRING.search(stock) and not _IN_SPRING.search(f"{stock} {said}")
        if _RINGS.search(said):
            why = "the table's words suggest it"
        elif season > 0.5:
            why = f"{season:.0%} of the year passes before spawning"
        elif is_herring and not season < 0.5 and (lag or table.having(headers.RECRUIT_AGE)):
            why = "its name suggests a herring"
        else:
            continue
        meaning = f"{rows.origin}: the recruits' age may be in winter rings, and the lag a year short."
        fix = "For autumn or winter herring, give the age plus one as <lag=>. For other fish, give the age."
        seen = f"For {stock} the lag is {lag}, and {why}."
        findings.append(WINTER_RINGS.finding(meaning, seen, fix, stock=stock))
    return findings


def _time_of_spawning(table: Table, stock: str) -> float:
    """As a share of the year, by the stock's own life history. NaN if there is none."""
    assessment = table.assessment_of(stock)
    if assessment is None or isinstance(assessment.ages, str) or "m_before_spawning" not in assessment.ages:
        return np.nan
    return float(assessment.ages["m_before_spawning"].median())
