"""How well today's reference points are covered when productivity changes, and what that costs.

Usage: python benchmarks/drift.py [coverage] [forecast] [speed]
"""

import sys

import numpy as np
import pandas as pd
from common import announce, reference, stocks, timed
from loky import get_reusable_executor
from scipy import special
from world import Stock, World, scored

import bayes_sr as bsr
from bayes_sr.results.estimate import Estimate

WORLDS = {"steady": World(), "falling to a third": World(decline=1 / 3), "stepping to 40%": World(step=0.4)}
STOCKS = 120
HIDDEN = 10


def one(world: World, seed: int) -> list[dict]:
    """The long-term and the recent answer, each against the truth of the last five years."""
    stock = Stock(world, seed)
    truth = stock.truth(np.exp(np.log(stock.productivity[-5:]).mean()))
    if not truth["msy"]:
        return []
    result = bsr.assess(*stock.tables(), recruitment="median", seed=seed, cores=1)
    warned = "recent_productivity" in [finding.name for finding in result.check().cautions]
    rows = []
    for answer, points in (("long-term", result.points), ("recent", result.recent.points)):
        summary = points.summary()
        ends = summary.set_index("quantity").loc[list(truth)]
        with np.errstate(divide="ignore"):
            widths = np.log(ends["upper"] / ends["lower"]).add_prefix("width_").to_dict()
        of_drift = {"p_drift": result.recent.p_drift, "caution": warned, "clean": points.estimate.trusted}
        rows.append({"answer": answer, **scored(summary, truth), **widths, **of_drift})
    return rows


def coverage() -> None:
    pool = get_reusable_executor(initializer=__import__, initargs=("common",))
    for name, world in WORLDS.items():
        rows = pd.DataFrame([row for both in pool.map(one, [world] * STOCKS, range(STOCKS)) for row in both])
        by_answer = rows.groupby("answer")
        shares = by_answer[["f_msy", "msy", "s_msy", "caution", "clean"]].mean()
        medians = by_answer[["width_f_msy", "width_msy", "width_s_msy", "p_drift"]].median()
        print(f"{name}, {len(rows) // 2} stocks\n{shares.join(medians).round(3).to_string()}", flush=True)


def ranks(estimate: Estimate, later: pd.DataFrame) -> np.ndarray:
    """For each later year, the predicted chance of fewer recruits than were seen."""
    chances = []
    for part in estimate.parts:
        values = {name: drawn[:, None] for name, drawn in part.values.items()}
        ahead = later["year"].to_numpy() - part.problem.years[-1]
        carried = values["rho"] ** ahead
        mean = (
            part.curve.log_recruits(later["spawners"].to_numpy(), values) + carried * part.residuals()[:, -1:]
        )
        variance = values["sigma"] ** 2 * (1 - carried**2)
        if part.drifts:
            mean = mean + part.states["walk"][:, -1:]
            variance = variance + values["drift"] ** 2 * ahead
        chances.append(special.ndtr((np.log(later["recruits"].to_numpy()) - mean) / np.sqrt(variance)))
    return np.concatenate(chances).mean(axis=0)


def held_out(rows: pd.DataFrame) -> list[np.ndarray]:
    result = bsr.assess(rows[:-HIDDEN], recent=True, seed=1, cores=1)
    return [ranks(estimate, rows[-HIDDEN:]) for estimate in (result.average, result.recent.estimate)]


def forecast() -> None:
    """Fit each RAM stock without its last years, if that leaves at least ten."""
    series = [rows for rows in stocks("ram_v441_sr.csv").values() if len(rows) >= HIDDEN + 10]
    pool = get_reusable_executor(initializer=__import__, initargs=("common",))
    found = np.array(list(pool.map(held_out, series)))
    for position, name in enumerate(["AR(1)", "drift with AR(1)"]):
        below = (found[:, position] < 0.025).mean()
        above = (found[:, position] > 0.975).mean()
        print(
            f"{name}, {len(series)} stocks: {1 - below - above:.1%} of the years within the 95% band, "
            f"{below:.1%} below and {above:.1%} above",
            flush=True,
        )


def checked(rows: pd.DataFrame, curve: str, drift: bool) -> None:
    bsr.fit(rows, curve, ar1=True, drift=drift, seed=1).check()


def speed() -> None:
    series = list(stocks("ram_v441_sr.csv").values())[::11]
    for curve in ("ricker", "beverton_holt"):
        seconds = np.array(
            [[timed(checked, rows, curve, drift)[0] for drift in (True, False)] for rows in series]
        )[1:]
        ratios = seconds[:, 0] / seconds[:, 1]
        print(
            f"{curve}: drift with AR(1) takes {np.median(ratios):.1f} times as long as AR(1), at most "
            f"{ratios.max():.1f}, on {len(ratios)} stocks"
        )
    cod = reference("files/taf_cod")
    result, ages = bsr.assess(cod / "report_summary.csv", cod, seed=1), bsr.read_ages(cod, years="recent")
    scenarios = {"f": [0, 0.1, 0.2, 0.4], "catch": 50_000, "years": 30, "seed": 1}
    taken = np.median([timed(bsr.project, result, **scenarios)[0] for _ in range(3)])
    baseline = np.median([timed(bsr.stochastic_msy, result.average, ages, seed=1)[0] for _ in range(3)])
    print(
        f"Five scenarios of 30 years take {taken:.2f} s, which is {taken / baseline:.2f} of a stochastic MSY"
    )


if __name__ == "__main__":
    announce()
    for name in sys.argv[1:] or ("speed", "coverage", "forecast"):
        {"coverage": coverage, "forecast": forecast, "speed": speed}[name]()
