"""Any table as a DataFrame."""

from typing import Any

import pandas as pd


def read_table(source: Any, sheet: str | int | None = None, decimal: str | None = None) -> pd.DataFrame:
    """Read a table from a path or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return source.copy()
    return pd.read_csv(source, float_precision="round_trip")
