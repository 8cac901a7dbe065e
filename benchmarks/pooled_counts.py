"""Meta-analyses with error in the spawners or by run year, and a river that is predicted from its area.

Usage: python benchmarks/pooled_counts.py [bias] [watersheds] [speed] [scaling]
"""

import sys

import numpy as np
import pandas as pd
from common import announce, reference, timed
from loky import get_reusable_executor
from runs import river

import bayes_sr as bsr

REGIONS = 60
RIVERS = 12
YEARS = 35
CV = 0.4
MEAN_LOG_ALPHA = np.log(4)
RATES = (0.45, 0.62)
"""Usual harvest rates. The typical river's u_MSY is 0.56."""
SALMON = bsr.Semelparous()


def region(seed: int, rivers: int = RIVERS, rate: float = RATES[0]) -> pd.DataFrame:
    """Ricker rivers whose spawners are the recruits of four years before, less a harvest."""
    rng = np.random.default_rng(seed)
    tables = []
    for number in range(rivers):
        alpha = np.exp(rng.normal(MEAN_LOG_ALPHA, 0.3))
        k = rng.lognormal(9, 1)
        sigma = rng.uniform(0.4, 0.7)
        recruits = [k] * 4
        spawners = []
        effort = 0.0
        for _ in range(YEARS + 20):
            effort = 0.8 * effort + rng.normal(0, 0.4)
            spawners.append(recruits[-4] / (1 + np.exp(effort) * rate / (1 - rate)))
            recruits.append(alpha * spawners[-1] * np.exp(rng.normal(0, sigma) - spawners[-1] / k))
        counted = spawners[-YEARS:] * rng.lognormal(0, np.sqrt(np.log1p(CV**2)), YEARS)
        columns = {"year": range(1980, 1980 + YEARS), "spawners": counted, "recruits": recruits[-YEARS:]}
        tables.append(pd.DataFrame({"stock": f"river {number}", **columns}))
    return pd.concat(tables, ignore_index=True)


def by_run_year(rivers: int) -> pd.DataFrame:
    tables = [river(seed)[0].tail(YEARS).assign(stock=f"river {seed}") for seed in range(rivers)]
    return bsr.read_runs(pd.concat(tables).assign(year=lambda rows: rows.year + 1950))


def one_region(seed: int, rate: float) -> list[dict]:
    rows = []
    for cv in (None, CV):
        how = {"seed": seed, "cores": 1, "chains": 2, "retries": 0}
        meta = bsr.fit_hierarchical(region(seed, rate=rate), "ricker", spawners_cv=cv, **how)
        lower, middle, upper = np.quantile(meta.draws["mu_log_alpha"], [0.025, 0.5, 0.975])
        found = {"error": middle - MEAN_LOG_ALPHA, "covers": lower <= MEAN_LOG_ALPHA <= upper}
        rows.append({"modelled": cv is not None, **found, "width": upper - lower})
    return rows


def bias() -> None:
    pool = get_reusable_executor(initializer=__import__, initargs=("common",))
    for rate in RATES:
        found = pool.map(one_region, range(REGIONS), [rate] * REGIONS)
        frame = pd.DataFrame([row for rows in found for row in rows])
        print(f"Mean log alpha in {REGIONS} regions, at a harvest rate of about {rate}")
        print(frame.groupby("modelled").agg(["mean", "sem"]).round(3).to_string())


def watersheds() -> None:
    """Each river's S_MSY from its own data, against that predicted from its area by the other rivers."""
    data = bsr.read_stocks(reference("chinook_watershed.csv"))
    how = {"size": "watershed_km2", "priors": {"size_exponent": (0.4, 1.2)}, "seed": 1}
    rows = []
    for name, own in data.groupby("stock"):
        meta = bsr.fit_hierarchical(data[data.stock != name], "ricker", **how)
        estimates = meta.new_stock(size=own.watershed_km2.iloc[0]), bsr.fit(own, "ricker", seed=1)
        predicted, alone = (
            bsr.reference_points(one, SALMON).summary().set_index("quantity") for one in estimates
        )
        found = predicted.loc["s_msy", ["estimate", "lower", "upper"]].to_dict()
        rows.append({"river": name, "own": alone.estimate["s_msy"], **found})
    frame = pd.DataFrame(rows)
    print(frame.round().to_string())
    print(f"{frame.own.between(frame.lower, frame.upper).sum()} of {len(frame)} within the interval.")
    print(f"Its upper end is typically {(frame.upper / frame.lower).median():.0f} times its lower.")


def speed() -> None:
    """At default settings, and with any compiling, since a meta-analysis's code holds its data."""
    for model, data, alone, options in (
        ("error in spawners", region(0), bsr.fit, {"spawners_cv": CV}),
        ("by run year", by_run_year(RIVERS), bsr.fit_runs, {"ar1": True}),
    ):
        seconds, meta = timed(bsr.fit_hierarchical, data, "ricker", seed=1, **options)
        one_by_one = sum(
            timed(alone, data, "ricker", stock=name, seed=1, **options)[0] for name in meta.stocks
        )
        print(
            f"{model}: {seconds:.1f} s, {seconds / one_by_one:.1f} times one by one; clean: {meta.check().ok}"
        )


def scaling() -> None:
    for model, make, options in (
        ("error in spawners", lambda rivers: region(0, rivers), {"spawners_cv": CV}),
        ("by run year", by_run_year, {"ar1": True}),
    ):
        few, many = (
            timed(bsr.fit_hierarchical, make(n), "ricker", seed=2, **options) for n in (RIVERS, 10 * RIVERS)
        )
        ratio = many[0] / few[0]
        print(f"{model}: ten times the rivers take {ratio:.1f} times as long; clean: {many[1].check().ok}")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    announce()
    parts = {"bias": bias, "watersheds": watersheds, "speed": speed, "scaling": scaling}
    for part in sys.argv[1:] or parts:
        parts[part]()
