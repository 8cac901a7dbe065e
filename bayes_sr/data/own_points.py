"""The reference points that an assessment's own file states. They are shown beside ours, and never used."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class OwnPoints:
    source: str
    """Whose they are, such as "the Stock Synthesis report"."""
    values: Mapping[str, float]
    """Under our names, such as f_msy, msy, s_msy and b_lim. Biomasses are in the spawners' units."""
    fbar: tuple[int, int] | None = None
    """The ages over which its F is a plain mean; None if it is not one."""
    f_basis: str = ""
    """If its F is anything else, what that is, such as "an exploitation rate"."""
    f_ratio: tuple[int, float] | None = None
    """Its latest year of fishing, with that year's F over its own F_MSY."""
    remark: str = ""
    """A sentence on what else a reader must know, such as that its MSY is a proxy."""

    def to_json(self) -> dict:
        return asdict(replace(self, values={name: float(value) for name, value in self.values.items()}))

    @classmethod
    def from_json(cls, saved: dict) -> "OwnPoints":
        pairs: dict = {name: tuple(saved[name]) for name in ("fbar", "f_ratio") if saved[name]}
        return cls(**saved | pairs)


def attach_own_points(frame: pd.DataFrame, by_stock: Mapping[str, OwnPoints]) -> None:
    """Keep them with a table of pairs, beside a year's spawners, which show later if it was rescaled."""
    if not by_stock:
        return
    records = {}
    last = pd.DataFrame({name: frame[name] for name in ("stock", "year", "spawners")})
    for stock, year, spawners in last.drop_duplicates("stock", keep="last").to_numpy().tolist():
        if stock in by_stock:
            records[stock] = json.dumps([year, spawners, by_stock[stock].to_json()], default=int)
    frame.attrs["own_points"] = records


def own_points_for(rows: pd.DataFrame, record: str | None) -> OwnPoints | None:
    """What `attach_own_points` kept for one stock, unless its spawners are now in other units."""
    if record is None:
        return None
    year, spawners, saved = json.loads(record)
    now = rows.loc[rows["year"] == year, "spawners"]
    return OwnPoints.from_json(saved) if np.allclose(now, spawners, rtol=0.01) else None
