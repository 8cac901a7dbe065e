"""Notice a table that has lost what its reader knew.

pandas drops `attrs` in a merge or a join, and the result looks like any plain table of pairs. So the last
pair of each stock that was read is remembered. That only ever raises a finding, and never changes a number.
"""

from collections.abc import Mapping

import pandas as pd

from bayes_sr.data.stocks.history import History
from bayes_sr.data.stocks.unfitted import Unfitted
from bayes_sr.findings import Finding, Kind

_PAIR = ["stock", "year", "spawners", "recruits"]
_MOST_STOCKS = 20_000
_changes_advice: dict[tuple, bool] = {}
"""By a stock's last pair: whether its status or lowest spawners came from beyond the pairs."""
LOST_YEARS = Kind("lost_years", "The latest years are lost", reach=1)


def remember(frame: pd.DataFrame, unfitted: Mapping[str, Unfitted], history: Mapping[str, History]) -> None:
    """Note the stocks of a newly read table that have more to them than their pairs."""
    if not unfitted and not history:
        return
    if len(_changes_advice) > _MOST_STOCKS:
        _changes_advice.clear()
    pairs = pd.DataFrame({name: frame[name] for name in _PAIR})
    lowest_paired = pairs.groupby("stock")["spawners"].min()
    for pair in pairs.drop_duplicates("stock", keep="last").itertuples(index=False):
        unpaired = unfitted.get(pair.stock, Unfitted()).unpaired.values()
        if unpaired or pair.stock in history:
            has_lowest = any(spawners < lowest_paired[pair.stock] for spawners in unpaired)
            _changes_advice[tuple(pair)] = has_lowest or pair.stock in history


def lost_findings(rows: pd.DataFrame) -> list[Finding]:
    """For one stock's pairs that came with nothing else."""
    changes_advice = _changes_advice.get(tuple(rows[name].iloc[-1] for name in _PAIR))
    if changes_advice is None:
        return []
    meaning = (
        "These pairs were read with more than the table now holds, since pandas drops `attrs` in a merge or "
        "a join. Status, B_lim and a projection's start lack the years that have no recruits yet."
    )
    fix = "Add columns with `assign`, or copy `attrs` back from the table that was read."
    return [LOST_YEARS.finding(meaning, fix=fix, minor=not changes_advice)]
