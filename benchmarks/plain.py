"""Reference points and the simulation as one would write them with SciPy and NumPy, to time against."""

from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import lambertw


def _logistic_equilibrium(a: float) -> float:
    def surplus(x: float) -> float:
        return a * 0.2 * (1 + np.exp(-5)) * (np.logaddexp(0, 5) - np.logaddexp(0, 5 - 5 * x)) - x

    return brentq(surplus, 1e-6, 2 * a) if surplus(1e-6) > 0 else 0.0


EQUILIBRIUM = {
    "beverton_holt": lambda a: a - 1,
    "ricker": np.log,
    "hockey_stick": lambda a: a,
    "smooth_hockey_stick": lambda a: a + lambertw(-a * np.exp(-a)).real,
    "logistic_hockey_stick": _logistic_equilibrium,
}


def one_draw(curve: str, alpha: float, k: float, at_age: Any) -> list[float]:
    """F_MSY, its range and F_crash."""

    def per_recruit(f: float) -> tuple[float, float]:
        z = at_age.m + f * at_age.selectivity
        alive = np.exp(-np.concatenate([[0], np.cumsum(z)[:-1]]))
        alive[-1] /= 1 - np.exp(-z[-1])
        caught = alive * f * at_age.selectivity / z * (1 - np.exp(-z))
        spawners = np.sum(alive * at_age.maturity * at_age.stock_weight)
        return spawners, np.sum(caught * at_age.landed_fraction * at_age.landings_weight)

    def landings(f: float) -> float:
        spawners, landed = per_recruit(f)
        return k * EQUILIBRIUM[curve](alpha * spawners) / spawners * landed if alpha * spawners > 1 else 0.0

    crash = brentq(lambda f: alpha * per_recruit(f)[0] - 1, 0, 20)
    best = minimize_scalar(lambda f: -landings(f), bounds=(0, crash), options={"xatol": 1e-7})
    ends = [brentq(lambda f: landings(f) + 0.95 * best.fun, best.x, end) for end in (0, crash * 1.001)]
    return [best.x, *ends, crash]


def simulate(ages: Any, ricker: dict[str, float], f: np.ndarray, rules: dict[str, float]) -> np.ndarray:
    """Median landings at each F, from 1,000 replicates of 200 years."""
    v, rng, medians = ages.yearly, np.random.default_rng(1), []
    noise, error = rng.standard_normal((2, 200, 1000))
    past = rng.integers(len(ages.years), size=(2, 200, 1000))
    noise, error = noise * ricker["sigma"], error * rules["f_cv"]
    for year in range(1, 200):
        noise[year] = ricker["rho"] * noise[year - 1] + np.sqrt(1 - ricker["rho"] ** 2) * noise[year]
        error[year] += rules["f_phi"] * error[year - 1]
    for target in f:
        numbers, ssb, landings = np.full((1000, len(ages.ages)), 5e4), [np.full(1000, 3e5)] * ages.ages[0], []
        for year, (biology, fishery) in enumerate(zip(*past, strict=True)):
            parents = ssb[-ages.ages[0]]
            numbers[:, 0] = ricker["alpha"] * parents * np.exp(noise[year] - parents / ricker["k"])
            ssb.append((numbers * v.maturity[biology] * v.stock_weight[biology]).sum(axis=1))
            realised = target * np.minimum(1, ssb[-1] / rules["b_trigger"]) * np.exp(error[year])
            fishing = realised[:, None] * v.selectivity[fishery]
            z = fishing + v.m[biology]
            survivors = numbers * np.exp(-z)
            if year >= 150:
                landed = (numbers - survivors) * fishing / z * v.landed_fraction[fishery]
                landings.append((landed * v.landings_weight[biology]).sum(axis=1))
            numbers[:, 1:] = survivors[:, :-1]
            numbers[:, -1] += survivors[:, -1]
        medians.append(np.median(landings))
    return np.array(medians)
