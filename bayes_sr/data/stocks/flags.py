"""Columns in which a table's owner has marked the rows to use, or those to skip."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.numbers import MISSING
from bayes_sr.data.formats.table import Table
from bayes_sr.data.kinds import FEWER_YEARS
from bayes_sr.data.stocks.series import Rows
from bayes_sr.findings import Kind
from bayes_sr.words import listing

_USE = ["use", "used", "usable", "include", "included", "incl", "keep"]
_SKIP = ["skip", "skipped", "exclude", "excluded", "excl", "omit", "omitted", "drop", "ignore"]
_SKIP += ["donotuse", "dontuse", "notused", "unused"]
_YES = ["1", "true", "t", "yes", "y", "x", "ok", "✓", "✔"]
_NO = ["0", "false", "f", "no", "n"]
_PURPOSE = r"(?:flag|fit|sr|data|row|year|yr|yn|(?:in|for|from)[a-z]+)?"
_USE_HEADER = re.compile(rf"(?:flag|to)?(?:{'|'.join(_USE)}){_PURPOSE}")
_SKIP_HEADER = re.compile(rf"(?:flag|to)?(?:{'|'.join(_SKIP)}){_PURPOSE}|exclude\w+")
_OTHER_HEADERS = ("flag", "status")
COMPLETE = ("complete", "completebrood", "broodcomplete")

FLAGGED = Kind("flagged", "Flagged years", reach=0.05, effect=FEWER_YEARS, action="Check the flags.")
UNCLEAR_FLAG = Kind(
    "unclear_flag", "Flags that were not understood", reach=0.4,
    remedy="Write yes or no there, or choose the rows with <where=>.",
    action="Check which rows were meant to be used.",
)  # fmt: skip


def may_be_flag(label: str) -> bool:
    name = headers.folded(label)
    return name in (*COMPLETE, *_OTHER_HEADERS) or any(p.fullmatch(name) for p in (_USE_HEADER, _SKIP_HEADER))


def not_for_use(table: Table, overruled: Iterable[str]) -> dict[str, Flags]:
    """By column of marks, the rows that it rules out. The user has chosen by the `overruled` columns."""
    overruled = set(map(headers.folded, overruled))
    found = {}
    for j, label in enumerate(table.labels):
        if may_be_flag(label) and headers.folded(label) not in overruled:
            unwanted = _ruled_out(table, j)
            if unwanted.any() and not unwanted.all():
                found[table.names[j]] = unwanted
    return found


def _ruled_out(table: Table, j: int) -> Flags:
    name = headers.folded(table.labels[j])
    cells = pd.Series(table.text(j)).str.lower()
    # A reason may follow the mark, as in "Exclude: weir failed".
    words = cells.str.replace(r"(?s)[:;,(].*|\s-\s.*|[ _'’]", "", regex=True)
    blank = cells.isin(MISSING).to_numpy()
    says_use = words.isin(_USE).to_numpy()
    says_skip = words.isin(_SKIP).to_numpy()
    yes = words.isin(_YES).to_numpy()
    no = words.isin(_NO).to_numpy()
    unclear = ~(blank | says_use | says_skip | yes | no)
    if name in _OTHER_HEADERS:
        return says_skip
    if table.is_numeric(j) and cells[unclear].nunique() > 2:  # An amount, such as the drop of a river.
        return says_skip
    if _SKIP_HEADER.fullmatch(name):
        return ~(blank | no | says_use)  # Any other word is the reason for skipping.
    if unclear.any():
        meaning = (
            f"{table.origin}: {table.names[j]!r} seems to say which rows to use. Those marked "
            f"{listing(map(repr, cells[unclear].unique()), 5)} are used."
        )
        table.findings.append(UNCLEAR_FLAG.finding(meaning))
    unwanted = no | says_skip
    # Where only the rows to use are ticked, a blank means no.
    return unwanted if unwanted.any() else blank


def drop_other_versions(rows: Rows, year: Array, unwanted: Mapping[str, Flags]) -> None:
    """Of several rows for one year, set aside those that are ruled out."""
    repeated = pd.DataFrame({"stock": rows.codes, "year": year})[rows.live].duplicated(keep=False)
    repeated = repeated.reindex(range(len(year)), fill_value=False).to_numpy() & ~np.isnan(year)
    for column, flags in unwanted.items():
        caution_flagged(rows, column, flags & repeated, year, "other versions of a year")
        rows.live &= ~(flags & repeated)


def caution_flagged(rows: Rows, column: str, flags: Flags, year: Array, what: str = "rows") -> None:
    meaning = f"{what} that {column!r} marks as not for use were left out"
    rows.caution(FLAGGED, flags, year, meaning, "To choose the rows yourself, name that column in <where=>.")
