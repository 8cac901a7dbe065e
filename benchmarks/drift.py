"""How well today's F_MSY is covered when productivity falls, and what drift costs when it does not.

Usage: python benchmarks/drift.py [coverage | speed]
"""

import sys

import numpy as np
import pandas as pd
from common import announce, reference, timed
from loky import get_reusable_executor
from world import Stock, World, scored, tabulated

import bayes_sr as bsr

WORLDS = {"falling to a third": World(decline=1 / 3), "steady": World()}
STOCKS = 120


def one(world: World, seed: int, drift: bool) -> dict[str, float] | None:
    stock = Stock(world, seed)
    truth = stock.truth(np.exp(np.log(stock.productivity[-5:]).mean()))
    if not truth["msy"]:
        return None
    return scored(bsr.assess(*stock.tables(), drift=drift, seed=seed, cores=1).points.summary(), truth)


def coverage() -> None:
    pool = get_reusable_executor(initializer=__import__, initargs=("common",))
    for name, world in WORLDS.items():
        for drift in (True, False):
            rows = pool.map(one, [world] * STOCKS, range(STOCKS), [drift] * STOCKS)
            print(
                f"{name}, {'drift' if drift else 'AR(1)'}: {tabulated(list(filter(None, rows)))}", flush=True
            )


def checked(rows: pd.DataFrame, curve: str, model: str) -> None:
    bsr.fit(rows, curve, seed=1, **{model: True}).check()


def speed() -> None:
    data = bsr.read_stocks(reference("ram_v441_sr.csv"))
    stocks = [rows for _, rows in data.groupby("stock")][::11]
    for curve in ("ricker", "beverton_holt"):
        seconds = np.array(
            [[timed(checked, rows, curve, model)[0] for model in ("drift", "ar1")] for rows in stocks]
        )[1:]
        ratios = seconds[:, 0] / seconds[:, 1]
        print(
            f"{curve}: drift takes {np.median(ratios):.1f} times as long as AR(1), at most "
            f"{ratios.max():.1f}, on {len(ratios)} stocks"
        )
    cod = reference("files/taf_cod")
    result, ages = bsr.assess(cod / "report_summary.csv", cod, seed=1), bsr.read_ages(cod, years="recent")
    taken = timed(bsr.project, result, f=[0, 0.1, 0.2, 0.4], catch=50_000, years=30, seed=1)[0]
    baseline = timed(bsr.stochastic_msy, result.average, ages, seed=1)[0]
    print(
        f"Five scenarios of 30 years take {taken:.2f} s, which is {taken / baseline:.2f} of a stochastic MSY"
    )


if __name__ == "__main__":
    announce()
    for name in sys.argv[1:] or ("speed", "coverage"):
        {"coverage": coverage, "speed": speed}[name]()
