"""A simulated fishery that none of our models made. Its truth is found by plain sums of its own.

Recruits feed back into spawners, fishing rises and falls, and both series are seen with error.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar

CURVES = {
    "beverton_holt": lambda x: x / (1 + x),
    "ricker": lambda x: x * np.exp(-x),
    "hockey_stick": lambda x: np.minimum(x, 1),
    "shepherd, gamma 0.7": lambda x: x / (1 + x**0.7),
    "shepherd, gamma 2": lambda x: x / (1 + x**2),
    "smooth_hockey_stick": lambda x: -np.expm1(-x),
}
AGES = np.arange(1, 16)
M, K = 0.2, 1000.0


@dataclass(frozen=True)
class World:
    years: int = 40
    curves: tuple[str, ...] = ("beverton_holt", "ricker", "hockey_stick")
    start: float = 0.4
    peak: tuple[float, float] = (1.3, 2.2)
    """F starts at `start` times F_MSY, climbs for two thirds of the years to a multiple in this range..."""
    fall: float = 0.4
    """...and falls back by this share."""
    spawners_error: float = 0.15
    recruits_error: float = 0.15
    rho: float = 0.45
    decline: float = 1.0
    """Productivity falls steadily to this share of its first value."""
    step: float = 1.0
    """Or it drops at once to this share, in a year between 40% and 70% of the way through."""


class Stock:
    def __init__(self, world: World, seed: int) -> None:
        self.world, self.rng = world, np.random.default_rng(seed)
        rng, self.g = self.rng, CURVES[world.curves[seed % len(world.curves)]]
        mature_at = rng.uniform(3, 5)
        self.weight = 5 * (1 - np.exp(-rng.uniform(0.15, 0.3) * AGES)) ** 3
        self.maturity = np.where(AGES > 1, 1 / (1 + np.exp(-2 * (AGES - mature_at))), 0)
        self.selectivity = 1 / (1 + np.exp(-2 * (AGES - mature_at + rng.uniform(0, 1.5))))
        self.alpha = (1 + rng.lognormal(np.log(7), 0.6)) / self.per_recruit(0)[1]
        self.productivity = self.alpha * np.geomspace(1, world.decline, world.years)
        if world.step != 1:
            self.productivity[int(rng.uniform(0.4, 0.7) * world.years) :] *= world.step

    def per_recruit(self, f: float) -> tuple[np.ndarray, float, float]:
        """Numbers at age, spawners and yield."""
        z = M + f * self.selectivity
        alive = np.exp(-np.r_[0, np.cumsum(z)[:-1]])
        alive[-1] /= 1 - np.exp(-z[-1])
        caught = alive * f * self.selectivity / z * (1 - np.exp(-z))
        return alive, alive @ (self.maturity * self.weight), caught @ self.weight

    def equilibrium(self, f: float, alpha: float) -> tuple[float, float]:
        """Spawners and yield."""
        _, spawners, landed = self.per_recruit(f)
        if alpha * spawners * self.g(1e-12) <= 1e-12:
            return 0.0, 0.0
        ssb = K * np.exp(brentq(lambda u: alpha * spawners * self.g(np.exp(u)) / np.exp(u) - 1, -27.6, 20))
        return ssb, ssb / spawners * landed

    def truth(self, alpha: float | None = None) -> dict[str, float]:
        alpha, grid = alpha or self.alpha, np.linspace(0, 3, 301)
        top = int(np.argmax([self.equilibrium(f, alpha)[1] for f in grid]))
        ends = grid[max(top - 1, 0)], grid[min(top + 1, 300)]
        best = minimize_scalar(
            lambda f: -self.equilibrium(f, alpha)[1], bounds=ends, options={"xatol": 1e-8}
        ).x
        best *= 1 - 1e-6  # On the near side of any cliff.
        return dict(zip(("f_msy", "s_msy", "msy"), (best, *self.equilibrium(best, alpha)), strict=True))

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """What an analyst would have: spawners and recruits by brood year, and the life history."""
        world, rng = self.world, self.rng
        peak, sigma = rng.uniform(*world.peak), rng.uniform(0.4, 0.8)
        multiples = [world.start, peak, peak * (1 - world.fall)]
        f = self.truth()["f_msy"] * np.interp(np.linspace(0, 1, world.years), [0, 2 / 3, 1], multiples)
        alive, per_recruit, _ = self.per_recruit(f[0])
        numbers, residual, pairs = (
            alive * self.equilibrium(f[0], self.alpha)[0] / per_recruit,
            rng.normal(0, sigma),
            [],
        )
        for rate, alpha in zip(f, self.productivity, strict=True):
            ssb = numbers @ (self.maturity * self.weight)
            recruits = alpha * K * self.g(ssb / K) * np.exp(residual)
            pairs.append((ssb, recruits))
            survivors = numbers * np.exp(-M - rate * self.selectivity)
            numbers = np.r_[recruits, survivors[:-2], survivors[-2:].sum()]
            residual = world.rho * residual + rng.normal(0, sigma * np.sqrt(1 - world.rho**2))
        seen = pairs * rng.lognormal(0, [world.spawners_error, world.recruits_error], (world.years, 2))
        data = pd.DataFrame(
            {"year": 1980 + np.arange(world.years), "spawners": seen[:, 0], "recruits": seen[:, 1]}
        )
        ages = {
            "age": AGES,
            "m": M,
            "maturity": self.maturity,
            "weight": self.weight,
            "selectivity": self.selectivity,
        }
        return data, pd.DataFrame(ages)


def scored(summary: pd.DataFrame, truth: dict[str, float]) -> dict[str, float]:
    """Whether each interval covers the truth, and the width and error of that of F_MSY.

    Within 1% counts as covering, since a hockey stick's F_MSY is often exactly F_max.
    """
    rows = summary.set_index("quantity")
    found = {
        name: float(0.99 * rows.lower[name] <= value <= 1.01 * rows.upper[name])
        for name, value in truth.items()
    }
    with np.errstate(divide="ignore", invalid="ignore"):
        width, error = np.log(
            [rows.upper["f_msy"] / rows.lower["f_msy"], rows.estimate["f_msy"] / truth["f_msy"]]
        )
    return found | {"width": width, "error": error}


def tabulated(rows: list[dict[str, float]]) -> str:
    frame = pd.DataFrame(rows)
    covered = ", ".join(f"{name} {frame[name].mean():.1%}" for name in ("f_msy", "msy", "s_msy"))
    return (
        f"{len(frame)} stocks cover {covered}; for F_MSY, median ln(upper/lower) "
        f"{frame['width'].median():.2f} and median log error {frame['error'].median():+.2f}"
    )
