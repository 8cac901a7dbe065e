"""The tidy table that every fitting function starts from."""

import os

import numpy as np
import pandas as pd

from bayes_sr.data.checks import Names, Rows, as_names, check_amounts, check_years, describe, usable
from bayes_sr.data.stocks import read_stocks
from bayes_sr.errors import caution

_NUMBERS = ("year", "spawners", "recruits")


def tidy(
    data: str | os.PathLike[str] | pd.DataFrame, stock: Names = None, skip_bad: bool = False
) -> pd.DataFrame:
    """`data` as `read_stocks` returns it. A frame that has the tidy columns is checked, never lagged."""
    if not isinstance(data, pd.DataFrame) or not all(name in data.columns for name in _NUMBERS):
        return read_stocks(data, stock, skip_bad=skip_bad)
    if "stock" in data.columns:
        stocks = data["stock"].astype(str).to_numpy(object)
    else:
        stocks = np.full(len(data), "stock" if stock is None else as_names(stock)[0], object)
    year, spawners, recruits = (data[name].to_numpy(float, na_value=np.nan) for name in _NUMBERS)
    rows = Rows.of(stocks, "DataFrame", lambda i: f"row {data.index[i]}", skip_bad)
    rows.skipped = dict(data.attrs.get("skipped", {}))
    known = set(rows.skipped)
    rows.choose(stock)
    check_years(rows, year)
    check_amounts(rows, year, spawners, "spawners")
    check_amounts(rows, year, recruits, "recruits")
    kept = usable(rows, year, spawners, recruits, None)
    if new := {name: why for name, why in rows.skipped.items() if name not in known}:
        caution(f"Left out: {describe(new)}")
    columns = {
        "stock": stocks[kept],
        "year": year[kept].astype(np.int64),
        "spawners": spawners[kept],
        "recruits": recruits[kept],
    }
    columns |= {name: data[name].array[kept] for name in data.columns if name not in columns}
    frame = pd.DataFrame(columns)
    frame.attrs = {**data.attrs, "skipped": rows.skipped}
    return frame
