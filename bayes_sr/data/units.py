"""The units that a file's headers or the user state. They are labels: never guessed, and never converted."""

import json
import re
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from bayes_sr.data.formats import headers
from bayes_sr.data.formats.numbers import MISSING
from bayes_sr.errors import InputError, unknown

_LONGEST_ENDING = 200
_MASS = r"t|tonnes?|tons?|mt|kt|kg|g|lbs?|pounds"
_COUNTS = r"fish|eggs|individuals|numbers?"
_SCALES = {
    r"['’]?0{3}s?|x? ?1[, ]?000s?|10\^?3|1e\+?0?3|ne3|thousands?": "thousands",
    r"10\^?6|1e\+?0?6|ne6|millions?": "millions",
    r"10\^?9|1e\+?0?9|ne9|billions?": "billions",
}
_UNIT = re.compile(
    rf"(?:in )?(?P<scale>{'|'.join(_SCALES)})?[ _]*(?:of )?"
    rf"(?P<thing>(?:metric )?(?:{_MASS})|{_COUNTS})?"
)


class Units(NamedTuple):
    """Blank where none is stated."""

    spawners: str = ""
    recruits: str = ""
    catch: str = ""

    @property
    def by_weight(self) -> bool:
        return bool(re.search(rf"\b(?:{_MASS})$", self.spawners))

    def with_catch(self, spawns_once: bool) -> "Units":
        """Catch has the spawners' unit if both are counts of salmon, or both are weights."""
        if not self.catch and (self.by_weight or spawns_once):
            return self._replace(catch=self.spawners)
        return self


def _as_unit(text: str) -> str:
    if len(text) > _LONGEST_ENDING or not (found := _UNIT.fullmatch(text.strip().lower())):
        return ""
    scale = next(
        (word for pattern, word in _SCALES.items() if re.fullmatch(pattern, found["scale"] or "")), ""
    )
    thing = re.sub("numbers?", "fish", found["thing"] or "")
    return f"{scale.removesuffix('s')} {thing}".strip() if thing else scale


def in_header(label: str) -> str:
    """Such as t from `SSB (t)` or `ssb_t`, and thousands from `Recruits age 1 ('000)`."""
    label = label[-_LONGEST_ENDING:]
    asides = [
        part for aside in re.findall(r"[(\[]([^()\[\]]*)[)\]]", label) for part in re.split(r"[,;] ", aside)
    ]
    endings = [label[found.end() :] for found in re.finditer(r"[ _.,-]+", label)]
    return next(filter(None, map(_as_unit, [*asides, *endings])), "")


def in_cell(text: str) -> str:
    """A cell of a column of units is taken at its word."""
    return "" if text.lower() in MISSING else _as_unit(text) or text[:40]


def checked(given: Mapping[str, str] | None) -> dict[str, str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(unit, str) for unit in given.values()):
        raise InputError(f"`units` must be like {{'spawners': 't', 'recruits': 'thousands'}}; got {given!r}.")
    named = {"catch" if name == "yield" else name: headers.plain(unit) for name, unit in given.items()}
    if strange := [name for name in named if name not in Units._fields]:
        raise unknown("quantity for units", strange[0], Units._fields)
    return named


def _ranges(frame: pd.DataFrame) -> list[list[float]]:
    columns = [frame[name] for name in ("spawners", "recruits") if name in frame]
    return [[float(column.min()), float(column.max())] for column in columns]


def with_units(frame: pd.DataFrame, units: Units, by_stock: Mapping[str, Units] | None = None) -> None:
    """Keep them in `attrs`, with the ranges by which `units_in` knows if the values were rescaled since."""
    if any(units) or by_stock:
        frame.attrs["units"] = json.dumps([units, dict(by_stock or {}), _ranges(frame)])


def units_in(rows: pd.DataFrame) -> Units:
    """Those of the one stock in these rows."""
    return units_for(rows, rows.attrs.get("units"))


def units_for(rows: pd.DataFrame, record: object) -> Units:
    """What `with_units` kept for one stock, but for any column that has been rescaled since."""
    if not isinstance(record, str) or rows.empty:
        return Units()
    usual, by_stock, ranges_then = json.loads(record)
    units = Units(*by_stock.get(rows["stock"].iloc[0], usual))
    unchanged = [
        low <= least and most <= high
        for (low, high), (least, most) in zip(ranges_then, _ranges(rows), strict=False)
    ]
    return Units(
        spawners=units.spawners if unchanged[0] else "",
        recruits=units.recruits if unchanged[-1] else "",
        catch=units.catch if all(unchanged) else "",
    )
