"""Spawners and yield per recruit against fishing pressure."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.ages.doubt import Doubt
from bayes_sr.data.ages.growth import Growth
from bayes_sr.data.ages.ranges import Range
from bayes_sr.data.ages.record import Record
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.data.spawning_time import recruit_lag
from bayes_sr.data.stock_numbers import StockNumbers
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, about, findings_json, json_findings
from bayes_sr.storage.migrations import Json
from bayes_sr.words import listing


@dataclass(frozen=True)
class Semelparous:
    """A stock that spawns once, after the harvest, as Pacific salmon do.

    Parameters
    ----------
    survival
        Spawners per recruit without harvest: ocean survival if recruits are smolts, and 1 if they are adult
        returns.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> smolts = bsr.from_parameters("ricker", alpha=40, k=1000)
    >>> points = bsr.reference_points(smolts, bsr.Semelparous(survival=0.1))
    >>> points.values["u_crash"].round(2).tolist()
    [0.75]
    """

    survival: float = 1.0
    scale: float = field(default=1.0, init=False, repr=False, compare=False)
    """What `survival` has been multiplied by, to match the data's units."""

    def __post_init__(self) -> None:
        if not isinstance(self.survival, int | float | np.number) or not 0 < self.survival < np.inf:
            raise InputError(
                f"`survival` must be one positive number, such as 0.15 for 15%; got {self.survival!r}."
            )


LifeHistory = AgeSchedule | Semelparous
LifeHistories = LifeHistory | Mapping[str, LifeHistory]


class PerRecruit(NamedTuple):
    log_spawners: Array
    landings: Array
    catch: Array


def need_life_history(value: object) -> LifeHistory:
    if not isinstance(value, LifeHistory):
        raise InputError(
            "Expected a life history, from read_ages, ages_from_growth or Semelparous; got "
            f"{type(value).__name__}."
        )
    return value


def life_for(stock: str, lives: LifeHistories | None) -> LifeHistory:
    """One life history serves every stock; from a dict each stock takes its own."""
    if not isinstance(lives, Mapping):
        return need_life_history(lives)
    if stock not in lives:
        raise InputError(
            f"There is no life history for {stock!r}, only for {listing(lives)}. Add one under that name."
        )
    return need_life_history(lives[stock])


def scaled(life: LifeHistory, scale: float | None) -> LifeHistory:
    """With everything per recruit at `scale` times its value as it was read; None leaves it as it is.

    A life history remembers its scale, so none is ever applied twice.
    """
    if isinstance(life, AgeSchedule):
        landed_weight = life.mean.selectivity * life.mean.landed_fraction * life.mean.landings_weight
        if not landed_weight.any():
            raise InputError(
                "Nothing is landed at any age, so there is no yield. Check selectivity and weights."
            )
    if scale is None or scale == life.scale:
        return life
    if isinstance(life, AgeSchedule):
        return replace(life.settled("weight", scale / life.scale), scale=scale)
    return _semelparous(life.survival * scale / life.scale, scale)


def _semelparous(survival: float, scale: float) -> Semelparous:
    life = Semelparous(survival)
    object.__setattr__(life, "scale", scale)
    return life


def log_survivorship(z: Array, plus_group: bool) -> Array:
    """Log numbers at the start of each age for one recruit, given total mortality on the last axis."""
    logs = z - np.cumsum(z, axis=-1)
    if plus_group:
        logs[..., -1] -= np.log(-np.expm1(-z[..., -1]))
    return logs


def baranov(fishing: Array, z: Array) -> Array:
    """The share of an age's fish that is caught in a year."""
    return fishing * -np.expm1(-z) / np.maximum(z, 1e-300)


def at_f(life: LifeHistory, f: ArrayLike) -> PerRecruit:
    """Per-recruit values at instantaneous rates F. A harvest rate u is 1 - exp(-F)."""
    f = np.asarray(f, dtype=float)
    if isinstance(life, Semelparous):
        harvest = life.survival * -np.expm1(-f)
        return PerRecruit(np.log(life.survival) - f, harvest, harvest)
    at_age = life.mean
    fishing = f[..., None] * at_age.selectivity
    z = at_age.m + fishing
    alive = log_survivorship(z, life.plus_group)
    caught = np.exp(alive) * baranov(fishing, z)
    spawning = alive - at_age.m * at_age.m_before_spawning - fishing * at_age.f_before_spawning
    weight = at_age.spawning_weight
    # On logs, so that spawners per recruit stay distinct from zero at any F.
    log_spawners = np.logaddexp.reduce(spawning[..., weight > 0] + np.log(weight[weight > 0]), axis=-1)
    landings = caught @ (at_age.landed_fraction * at_age.landings_weight)
    return PerRecruit(log_spawners, landings, caught @ at_age.catch_weight)


def unfished_spawners(life: LifeHistory) -> float:
    """SPR0."""
    return float(np.exp(at_f(life, 0.0).log_spawners))


def pressure_name(life: LifeHistory) -> str:
    return "u" if isinstance(life, Semelparous) else "f"


def to_pressure(life: LifeHistory, f: ArrayLike) -> Array:
    """F as users of this life history state it."""
    f = np.asarray(f, dtype=float)
    return -np.expm1(-f) if isinstance(life, Semelparous) else f


def from_pressure(life: LifeHistory, pressure: ArrayLike) -> Array:
    """A user's F values or harvest rates, checked, as F."""
    values = np.atleast_1d(np.asarray(pressure, dtype=float))
    usable = values.ndim == 1 and (np.isfinite(values) & (values >= 0)).all()
    if isinstance(life, Semelparous):
        if not usable or (values > 1).any():
            raise InputError("Harvest rates must be between 0 and 1.")
        return -np.log1p(-np.minimum(values, 1 - 1e-16))
    if not usable:
        raise InputError("F values must be finite, 0 or more.")
    return values


def doubt_in(life: LifeHistory) -> Doubt | None:
    return life.doubt if isinstance(life, AgeSchedule) else None


def life_findings(life: LifeHistory, stock: str) -> tuple[Finding, ...]:
    """What was said as the life history was read, as findings about this stock."""
    return about(stock, None, life.findings if isinstance(life, AgeSchedule) else ())


def life_json(life: LifeHistory) -> Json:
    saved = asdict(life)
    saved.pop("recent", None)
    if isinstance(life, AgeSchedule):
        saved["findings"] = findings_json(life.findings)
    return json.loads(json.dumps(saved, default=lambda values: np.asarray(values).tolist()))


def json_life(saved: Json) -> LifeHistory:
    if "survival" in saved:
        return _semelparous(saved["survival"], saved["scale"])
    # JSON has lists where the schedule has tuples.
    values: Json = {name: tuple(value) if isinstance(value, list) else value for name, value in saved.items()}
    values["ages"] = np.array(saved["ages"])
    values["findings"] = json_findings(saved["findings"])
    for name in ("mean", "yearly", "fishery_yearly"):
        if saved.get(name):
            values[name] = _json_at_age(saved[name])
    if saved["record"]:
        values["record"] = _json_record(saved["record"])
    if saved.get("doubt"):
        values["doubt"] = _json_doubt(saved["doubt"])
    return AgeSchedule(**values)


def _json_at_age(saved: Json) -> AtAge:
    arrays = {quantity: np.array(by_age) for quantity, by_age in saved.items()}
    arrays.setdefault("sex_ratio", np.ones_like(arrays["m"]))
    return AtAge(**arrays)


def _json_record(saved: Json) -> Record:
    numbers = None
    if own := saved["numbers"]:
        years = np.array(own["years"], np.int64)
        numbers = StockNumbers(years, np.array(own["values"], float, ndmin=2), tuple(own["not_estimated"]))
    return Record(
        np.array(saved["years"], np.int64),
        _json_at_age(saved["values"]),
        np.array(saved["fished"], bool),
        np.array(saved["f"], float),
        np.array(saved["z"], float),
        numbers,
    )


def _json_doubt(saved: Json) -> Doubt:
    growth = None
    if saved["growth"]:
        parameters = {name: Range(*ends) for name, ends in saved["growth"]["parameters"].items()}
        growth = Growth(parameters, saved["growth"]["by_age"])
    ranges = {name: Range(*ends) for name, ends in saved["ranges"].items()}
    return Doubt(ranges, growth, tuple(map(tuple, saved["settled"])))


def lag_of(schedule: AgeSchedule) -> int:
    """The years from spawning until the recruits enter the schedule."""
    return recruit_lag(schedule.ages[0], schedule.mean.m_before_spawning)
