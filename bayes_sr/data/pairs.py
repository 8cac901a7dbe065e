"""The tidy table that every fitting function starts from."""

import numpy as np
import pandas as pd

from bayes_sr.data import headers
from bayes_sr.data.checks import Names, Rows, as_names, check_amounts, check_years, count, describe, usable
from bayes_sr.data.roles import TIDY
from bayes_sr.data.stocks import read_stocks
from bayes_sr.data.tables import Source
from bayes_sr.errors import caution

_NUMBERS = ("year", "spawners", "recruits")
_STOCK_KEYS = headers.PLACE.union(*headers.STOCK)


def tidy(data: Source, stock: Names = None, skip_bad: bool = False) -> pd.DataFrame:
    """`data` as `read_stocks` returns it. A frame that has the tidy columns is checked, never lagged."""
    if not isinstance(data, pd.DataFrame) or not {"spawners", "recruits"} <= set(data.columns):
        return read_stocks(data, stock, skip_bad=skip_bad)
    stocks = _stocks(data, stock) if data.columns.is_unique and len(data) and "year" in data.columns else None
    series = [] if stocks is None else [data[name] for name in _NUMBERS]
    if stocks is None or any(column.dtype.kind not in "iuf" for column in series):
        return _read_paired(data, stock, skip_bad)
    year, spawners, recruits = (column.to_numpy(float, na_value=np.nan) for column in series)
    rows = Rows.of(stocks, "DataFrame", lambda i: f"row {data.index[i]}", skip_bad)
    rows.skipped = dict(data.attrs.get("skipped", {}))
    known = set(rows.skipped)
    rows.live = ~(np.isnan(year) & np.isnan(spawners) & np.isnan(recruits))
    rows.choose(stock)
    check_years(rows, year)
    check_amounts(rows, year, spawners, "spawners")
    check_amounts(rows, year, recruits, "recruits")
    kept = usable(rows, year, spawners, recruits, None)
    if new := {name: why for name, why in rows.skipped.items() if name not in known}:
        caution(f"Left out {count(len(new), 'stock')}. {describe(new)}")
    if np.array_equal(kept, np.arange(len(data))) and _has_final_form(data):
        frame = data.reset_index(drop=True)
    else:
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


def _has_final_form(data: pd.DataFrame) -> bool:
    types = [str(dtype) for dtype in data.dtypes.tolist()[:4]]
    return data.columns.tolist()[:4] == TIDY and types == ["str", "int64", "float64", "float64"]


def _stocks(data: pd.DataFrame, stock: Names) -> np.ndarray | None:
    """Each row's stock, or None if the names need the full reader."""
    if "stock" in data.columns:
        column = data["stock"]
        names = (column.astype(str) if column.dtype.kind in "iu" else column).to_numpy(object)
        clean = all(isinstance(name, str) and name and name == headers.plain(name) for name in set(names))
        return names if clean else None
    wanted = ["stock"] if stock is None else as_names(stock)
    labels = [*data.columns, *data.index.names]
    if len(wanted) > 1 or any(headers.parse(str(label)).key in _STOCK_KEYS for label in labels):
        return None
    return np.full(len(data), wanted[0], object)


def _read_paired(data: pd.DataFrame, stock: Names, skip_bad: bool) -> pd.DataFrame:
    """Read a frame with spawners and recruits whose years, names or numbers need interpreting."""
    given = {name: name for name in _NUMBERS if list(data.columns).count(name) == 1}
    frame = read_stocks(
        data,
        stock,
        lag=0 if "year" in (*data.columns, *data.index.names) else None,
        spawners=given.get("spawners"),
        recruits=given.get("recruits"),
        year=given.get("year"),
        skip_bad=skip_bad,
    )
    earlier = data.attrs.get("skipped", {}) if stock is None else {}
    frame.attrs = {**frame.attrs, **data.attrs, "skipped": {**earlier, **frame.attrs["skipped"]}}
    return frame
