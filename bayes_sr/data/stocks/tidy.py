"""The tidy table that every fitting function starts from."""

import numpy as np
import pandas as pd

from bayes_sr.data.attached import findings_of, with_findings
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.names import Names, as_names
from bayes_sr.data.formats.opening import Source, with_rs_gaps
from bayes_sr.data.stocks.broods import caution_same_year_pattern
from bayes_sr.data.stocks.flags import may_be_flag
from bayes_sr.data.stocks.history import attach_history, histories
from bayes_sr.data.stocks.intervals import frame_columns
from bayes_sr.data.stocks.pairing import left_out, pair
from bayes_sr.data.stocks.read_stocks import read_stocks
from bayes_sr.data.stocks.roles import TIDY
from bayes_sr.data.stocks.series import Rows, Series
from bayes_sr.data.stocks.unfitted import attach_unfitted, other_numbers, unpaired_in
from bayes_sr.messages import announce

_NUMBERS = ("year", "spawners", "recruits")
_STOCK_KEYS = headers.PLACE.union(*headers.STOCK)


def tidy(data: Source, stock: Names = None, skip_bad: bool = False) -> pd.DataFrame:
    """`data` as `read_stocks` returns it. A frame that has the tidy columns is checked, never lagged."""
    if not isinstance(data, pd.DataFrame) or not {"spawners", "recruits"} <= set(data.columns):
        return read_stocks(data, stock, skip_bad=skip_bad)
    data = with_rs_gaps(data)
    if not data.columns.is_unique or not len(data) or "year" not in data.columns:
        return _read_paired(data, stock, skip_bad)
    read_before = bool(data.attrs.keys() & {"reading", "only_stock", "findings"})
    if not read_before and any(may_be_flag(str(name)) for name in data.columns):
        return _read_paired(data, stock, skip_bad)
    stocks = _stocks(data, stock)
    if stocks is None or any(data[name].dtype.kind not in "iuf" for name in _NUMBERS):
        return _read_paired(data, stock, skip_bad)
    year, spawners, recruits = (data[name].to_numpy(float, na_value=np.nan) for name in _NUMBERS)
    rows = Rows.of(stocks, "DataFrame", lambda i: f"row {data.index[i]}", skip_bad)
    rows.skipped = dict(data.attrs.get("skipped", {}))
    known = set(rows.skipped)
    rows.live = ~(np.isnan(year) & np.isnan(spawners) & np.isnan(recruits))
    rows.choose(stock)
    amounts = {"spawners": spawners, "recruits": recruits}
    series = Series(rows, year, spawners, recruits, np.zeros(len(year)), amounts)
    pairs = pair(series)
    if not read_before:
        caution_same_year_pattern(series)
    if np.array_equal(pairs.kept, np.arange(len(data))) and _has_final_form(data):
        frame = data.reset_index(drop=True)
    else:
        others = {name: data[name].array[pairs.kept] for name in data.columns if name not in pairs.columns}
        frame = pd.DataFrame(pairs.columns | others)
    frame.attrs = {**data.attrs, "skipped": rows.reasons}
    if "history" not in data.attrs:
        found = histories(frame_columns(data), rows, year, spawners, data.columns.tolist().index("spawners"))
        attach_history(frame, found)
    attach_unfitted(frame, unpaired_in(series, pairs.kept, other_numbers(data)))
    newly_skipped = {name: why for name, why in rows.skipped.items() if name not in known}
    findings = [*rows.findings, *left_out(newly_skipped)]
    announce(findings)
    if findings:
        with_findings(frame, [*findings_of(data), *findings])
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
    lag = 0 if "year" in (*data.columns, *data.index.names) else None
    spawners, recruits, year = (given.get(name) for name in ("spawners", "recruits", "year"))
    frame = read_stocks(data, stock, lag, spawners=spawners, recruits=recruits, year=year, skip_bad=skip_bad)
    earlier = data.attrs.get("skipped", {}) if stock is None else {}
    new = {"skipped": {**earlier, **frame.attrs["skipped"]}, "findings": frame.attrs["findings"]}
    frame.attrs = {**frame.attrs, **data.attrs, **new}
    return frame
