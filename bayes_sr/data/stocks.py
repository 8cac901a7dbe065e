"""Spawner and recruit series from a table."""

from pathlib import Path
from typing import Any

import pandas as pd

from bayes_sr.data.checks import Names
from bayes_sr.data.tables import read_table
from bayes_sr.errors import DataError, say


def read_stocks(
    source: Any, stock: Names = None, lag: int | None = None, *, skip_bad: bool = False
) -> pd.DataFrame:
    """Read a table with the columns year, spawners and recruits."""
    from bayes_sr.data.pairs import tidy

    frame = read_table(source)
    if not {"spawners", "recruits"} <= set(frame) or lag:
        raise DataError("The table needs the columns spawners and recruits, already lagged.")
    if "stock" not in frame:
        frame["stock"] = "stock" if isinstance(source, pd.DataFrame) else Path(source).stem
    if "year" not in frame:
        frame["year"] = frame.groupby("stock").cumcount() + 1
        say("There is no year column, so rows are numbered from 1.")
    frame = tidy(frame.astype({"spawners": float, "recruits": float}), stock, skip_bad)
    frame.attrs["reading"] = f"Read spawners and recruits with lag 0: {len(frame)} pairs."
    say(frame.attrs["reading"])
    return frame
