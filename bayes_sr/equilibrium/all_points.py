"""Every deterministic reference point of some draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.equilibrium import life_history as lives
from bayes_sr.equilibrium.life_history import LifeHistory, Semelparous
from bayes_sr.equilibrium.long_run import equilibria
from bayes_sr.equilibrium.solver import end_to_end, landmarks, landmarks_of
from bayes_sr.equilibrium.splines import PerRecruitCurves, with_curves
from bayes_sr.errors import InputError
from bayes_sr.models.conditions import LONG_RUN
from bayes_sr.models.draws import Draws
from bayes_sr.search import root

_USUAL_SPR = (30.0, 40.0)


class Shares(NamedTuple):
    """Percentages of the unfished level at which F is wanted: of spawners per recruit, and of spawners."""

    spr: tuple[float, ...] = ()
    biomass: tuple[float, ...] = ()

    @classmethod
    def checked(cls, spr: ArrayLike | None, biomass: ArrayLike | None) -> "Shares":
        return cls(_percentages("spr", spr), _percentages("biomass", biomass))


NO_SHARES = Shares()


def _percentages(name: str, given: ArrayLike | None) -> tuple[float, ...]:
    """The user's argument `name` as sorted, distinct percentages."""
    values = [] if given is None else np.ravel(np.asarray(given, dtype=object)).tolist()
    if not all(isinstance(value, int | float | np.number) and 1 < value < 100 for value in values):
        raise InputError(
            f"`{name}` takes percentages above 1 and below 100, such as 35 for 35%; got {given!r}."
        )
    return tuple(sorted(set(map(float, values))))


def solve(parts: Sequence[Draws], life: LifeHistory, shares: Shares) -> dict[str, Array]:
    """Each reference point by name, with a value for every draw of the `parts`, in their order."""
    return end_to_end([_solve(draws, life, curves, shares) for draws, curves in with_curves(parts, life)])


def solve_for_msy(draws: Draws, life: LifeHistory) -> dict[str, Array]:
    """Only MSY, with its rate and its state."""
    values = landmarks_of([draws], life)
    return _as_harvest_rates(values, life) if isinstance(life, Semelparous) else values


def _solve(draws: Draws, life: LifeHistory, curves: PerRecruitCurves, shares: Shares) -> dict[str, Array]:
    """The reference points of draws of one curve. `curves` has their spawners and yield per recruit."""
    stock = equilibria(draws, curves)
    msy_points = landmarks(draws, stock)
    log_spr0 = curves.log_spr0
    unfished = stock.unfished()  # S0 / k

    def f_at(log_spawners_per_recruit: Array | float) -> Array:
        return curves.f(curves.where_spawners_fall_to(log_spawners_per_recruit))

    # The rates come first in every table.
    values = {name: msy_points.pop(name) for name in ("f_msy", "f_msy_lower", "f_msy_upper", "f_crash")}
    values |= msy_points
    spr_percents = set(shares.spr)
    if isinstance(life, Semelparous):
        values["s_gen"] = _s_gen(draws, values["s_msy"], life.survival)
    else:
        values["f_max"] = np.asarray(curves.f_max)
        values["f_01"] = np.asarray(curves.f_01)
        spr_percents.update(_USUAL_SPR)
    for percent in sorted(spr_percents):
        values[f"f_spr{percent:g}"] = f_at(log_spr0 + np.log(percent / 100))
    for percent in shares.biomass:
        v = stock.where_spawners_fall_to(np.where(unfished > 0, unfished * percent / 100, 1.0))
        values[f"f_b{percent:g}"] = np.where(unfished > 0, curves.f(v), 0.0)
    if isinstance(life, Semelparous):
        values = _as_harvest_rates(values, life)

    s0 = draws.values["k"] * unfished
    values["spr0"] = np.exp(log_spr0)
    values["s0"] = s0
    values["r0"] = s0 / np.exp(log_spr0)
    values["steepness"] = draws.geometry.steepness(_log_slope(draws) + log_spr0)
    return {name: np.broadcast_to(value, len(draws)) for name, value in values.items()}


def _log_slope(draws: Draws) -> Array:
    """The long run has no one curve, so its steepness is that of the curve as it was fitted."""
    log_alpha = np.log(draws.values["alpha"])
    fitted = draws.problem.spec.fitted_recruitment if draws.problem else draws.errors.fitted_recruitment
    if draws.conditions and draws.conditions.recruitment == LONG_RUN and fitted == "mean":
        return log_alpha + draws.errors.log_mean_over_median(draws.values["sigma"])
    return log_alpha


def _as_harvest_rates(values: dict[str, Array], life: Semelparous) -> dict[str, Array]:
    """The same reference points, with each F turned into a harvest rate: `f_msy` becomes `u_msy`."""
    converted = {}
    for name, value in values.items():
        if name.startswith("f_"):
            converted["u_" + name.removeprefix("f_")] = lives.to_pressure(life, value)
        else:
            converted[name] = value
    return converted


def _s_gen(draws: Draws, s_msy: Array, survival: float) -> Array:
    """S_gen of each draw: the spawners whose unharvested return is S_MSY. It is 0 where S_MSY is."""
    viable = np.flatnonzero(s_msy > 0)
    s_gen = np.zeros(len(draws))

    def excess(log_share: Array, which: np.ndarray) -> Array:
        """log(return / S_MSY) for the draws `which`, from spawners that are this share of S_MSY."""
        which = which.astype(np.intp)
        goal = s_msy[which]
        log_recruits = draws.curve.log_recruits(goal * np.exp(log_share), draws.take(which).values)
        return log_recruits + np.log(survival / goal)

    if len(viable):
        s_gen[viable] = s_msy[viable] * np.nan_to_num(np.exp(root(excess, -200.0, 0.0, viable)))
    return s_gen
