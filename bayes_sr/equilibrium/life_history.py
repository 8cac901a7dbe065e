"""Spawners and yield per recruit against fishing pressure."""

import json
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.data.ages.at_age import AtAge
from bayes_sr.data.ages.doubt import Doubt
from bayes_sr.data.ages.growth import Growth
from bayes_sr.data.ages.ranges import Range
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.errors import InputError
from bayes_sr.findings import Finding, about, json_findings
from bayes_sr.storage.migrations import Json


@dataclass(frozen=True)
class Semelparous:
    """A stock that spawns once, after the harvest, as Pacific salmon do.

    `survival` is spawners per recruit without harvest: ocean survival if recruits are smolts, and 1 if
    they are adult returns.
    """

    survival: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.survival, int | float | np.number) or not 0 < self.survival < np.inf:
            raise InputError(
                f"`survival` must be one positive number, such as 0.15 for 15%; got {self.survival!r}."
            )


LifeHistory = AgeSchedule | Semelparous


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
    return (
        -np.expm1(-np.asarray(f, dtype=float))
        if isinstance(life, Semelparous)
        else np.asarray(f, dtype=float)
    )


def from_pressure(life: LifeHistory, pressure: ArrayLike) -> Array:
    """A user's F values or harvest rates, checked, as F."""
    values = np.atleast_1d(np.asarray(pressure, dtype=float))
    salmon = isinstance(life, Semelparous)
    if (
        values.ndim != 1
        or not (np.isfinite(values) & (values >= 0) & (values <= (1 if salmon else np.inf))).all()
    ):
        raise InputError(
            "Harvest rates must be between 0 and 1." if salmon else "F values must be finite, 0 or more."
        )
    return -np.log1p(-np.minimum(values, 1 - 1e-16)) if salmon else values


def per_recruit(life_history: LifeHistory, f: ArrayLike) -> pd.DataFrame:
    """Spawners, yield (landings) and catch per recruit at each F, or each harvest rate for `Semelparous`."""
    life = need_life_history(life_history)
    found = at_f(life, from_pressure(life, f))
    return pd.DataFrame(
        {
            pressure_name(life): np.ravel(f).astype(float),
            "spawners_per_recruit": np.exp(found.log_spawners),
            "yield_per_recruit": found.landings,
            "catch_per_recruit": found.catch,
        }
    )


def doubt_in(life: LifeHistory) -> Doubt | None:
    return life.doubt if isinstance(life, AgeSchedule) else None


def life_findings(life: LifeHistory, stock: str) -> tuple[Finding, ...]:
    """What was said as the life history was read, as findings about this stock."""
    return about(stock, None, life.findings if isinstance(life, AgeSchedule) else ())


def life_json(life: LifeHistory) -> Json:
    own = {
        name: value
        for name, value in asdict(life).items()
        if name != "recent" and (value is not None or name not in ("doubt", "start"))
    }
    return json.loads(json.dumps(own, default=lambda values: np.asarray(values).tolist()))


def json_life(saved: Json) -> LifeHistory:
    if "survival" in saved:
        return Semelparous(saved["survival"])
    values: Json = dict(saved, ages=np.array(saved["ages"]), years=tuple(saved["years"]))
    values |= {"fbar": saved["fbar"] and tuple(saved["fbar"]), "findings": json_findings(saved["findings"])}
    for name in ("mean", "yearly"):
        if saved[name]:
            arrays = {quantity: np.array(v) for quantity, v in saved[name].items()}
            values[name] = AtAge(**{"sex_ratio": np.ones_like(arrays["m"])} | arrays)
    values["start"] = saved.get("start") and tuple(saved["start"])
    if doubt := saved.get("doubt"):
        grown = doubt["growth"]
        growth = grown and Growth({n: Range(*v) for n, v in grown["parameters"].items()}, grown["by_age"])
        ranges = {name: Range(*value) for name, value in doubt["ranges"].items()}
        values["doubt"] = Doubt(ranges, growth, tuple(map(tuple, doubt["settled"])))
    return AgeSchedule(**values)
