"""The sections of a Stock Synthesis Report.sso, under one set of names for versions 3.24 and 3.30."""

import re

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.data.formats import files
from bayes_sr.errors import DataError

_SAME = {
    "year": "yr", "spawn_bio": "spawnbio", "gender": "sex", "age": "int_age", "mat_numbers": "mat_f_natage",
    "season": "seas",
}  # fmt: skip


def is_report(text: str) -> bool:
    """Whether the text starts as a Report.sso does."""
    if re.search(r"\A\s*(?:#V3\.|SS-V3\.)", text[:200]):
        return True
    return bool(re.search(r"Stock_Synthesis.*\n(?:.*\n){0,12}StartTime", text[:3000]))


class Report:
    def __init__(self, text: str) -> None:
        self.text = text

    def value(self, pattern: str) -> float:
        """The number after the first line start that matches; NaN if there is none."""
        found = re.search(rf"^[ \t]*(?:{pattern})[: \t]+(-?[\d.]+(?:e[-+]?\d+)?)", self.text, re.M | re.I)
        return float(found[1]) if found else np.nan

    def parameter(self, label: str) -> float:
        return self.value(rf"\d+ {label}")

    def table(self, section: str, header: str) -> pd.DataFrame:
        """The rows under the header that matches, up to the first gap, with lower-case column names."""
        start = re.search(rf"^{section}(?:_with\S*)?(?:[ \t].*)?\n", self.text, re.M)
        header_line = re.compile(rf"^ *(?:{header})\b.*\n", re.M | re.I)
        gap = re.compile(r"^[ \t]*(?:#.*)?\n", re.M)
        found = header_line.search(self.text, start.end(), start.end() + 20_000) if start else None
        end = gap.search(self.text, found.end()) if found else None
        if not found or not end:
            raise DataError(
                f"it has no whole {section} section. Give the Report.sso of a finished run, with full "
                "reporting switched on in starter.ss."
            )
        names = [_SAME.get(name, name) for name in found[0].lower().split()]
        rows = [line.split()[: len(names)] for line in self.text[found.end() : end.start()].splitlines()]
        files.check_shape("the report", len(rows), len(names))
        frame = pd.DataFrame(
            [row + [""] * (len(names) - len(row)) for row in rows], columns=names, dtype=object
        )
        return frame.loc[:, ~frame.columns.duplicated()]


def numeric(cells: pd.Series | pd.DataFrame) -> Array:
    """NaN where a cell is not a number."""
    values = np.asarray(cells, dtype=object)
    return np.asarray(pd.to_numeric(values.ravel(), errors="coerce"), dtype=float).reshape(values.shape)


def by_age(rows: pd.DataFrame) -> Array:
    """Over (row, age)."""
    values = numeric(rows[[name for name in rows.columns if name.isdigit()]])
    if not np.isfinite(values).all():
        raise ValueError
    return values


def curve_code(report: Report) -> int:
    """Stock Synthesis's number for the curve that the run used; 0 if it is not stated."""
    found = re.search(r"^SPAWN_RECRUIT.*?(?:Function: *(\d+)|\n(\d+) +# *SR_Function)", report.text, re.M)
    return int(found[1] or found[2]) if found else 0
