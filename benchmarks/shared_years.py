"""What year effects do for coverage and prediction, and the speed of pooled fits.

Usage: python benchmarks/shared_years.py [coverage] [neighbours] [speed]
"""

import sys
import tempfile

import numpy as np
import pandas as pd
from common import announce, in_process, reference, timed
from scipy import stats
from scipy.special import logsumexp

import bayes_sr as bsr
from bayes_sr.results.meta_fit import MetaFit

EFFECT = 0.2
REGIONS = 100
OCEAN = "salmon_pink_chum_ocean.csv"


def region(rng: np.random.Generator) -> pd.DataFrame:
    """12 fished stocks over 30 years, each generation spawned by the last one's survivors.

    Unlike the fitted model's, the year effects have heavy tails, and the stocks feel them unequally.
    """
    stocks, years = 12, 40
    index = rng.normal(size=years)
    shared = 0.4 * rng.standard_t(5, years) / np.sqrt(5 / 3)
    feels = rng.uniform(0.5, 1.5, stocks)
    alpha = rng.uniform(3, 8, stocks)
    k = rng.lognormal(9, 1, stocks)
    effect = rng.normal(EFFECT, 0.05, stocks)
    spawners = k * 0.8
    rows = []
    for year in range(years):
        noise = effect * index[year] + feels * shared[year] + rng.normal(0, 0.5, stocks)
        recruits = alpha * spawners * np.exp(noise - spawners / k)
        if year >= 10:
            columns = {"spawners": spawners, "recruits": recruits, "year": 1980 + year, "sea": index[year]}
            rows.append(pd.DataFrame({"stock": [f"s{n}" for n in range(stocks)], **columns}))
        spawners = recruits * (1 - rng.uniform(0.2, 0.7, stocks))
    return pd.concat(rows, ignore_index=True)


def coverage() -> None:
    rng = np.random.default_rng(1)
    found = []
    for seed in range(REGIONS):
        data = region(rng)
        for shared in (True, False):
            meta = bsr.fit_hierarchical(data, "ricker", covariates="sea", shared_years=shared, seed=seed)
            low, high = np.quantile(meta.draws["mu_beta_sea"], [0.025, 0.975])
            said = any(
                finding.name == "shared_years" and finding.status != "pass" for finding in meta.check()
            )
            found.append((shared, low < EFFECT < high, high - low, meta.check().ok, said))
    table = pd.DataFrame(found, columns=["shared_years", "covers", "width", "clean", "finding"])
    print(table.groupby("shared_years").mean().round(2))


def neighbours() -> None:
    """Hide the last 5 years of every fourth stock of each species and region, and predict them."""
    data = bsr.read_stocks(reference(OCEAN))
    data["set"] = data["species"] + " " + data["region"]
    names = data.drop_duplicates("stock").sort_values(["set", "stock"])["stock"]
    scores = []
    for fold in range(4):
        hidden = data[data["stock"].isin(names[fold::4])].groupby("stock").tail(5)
        for shared in (True, False):
            meta = bsr.fit_hierarchical(
                data.drop(hidden.index), "ricker", group="set", shared_years=shared, seed=1
            )
            scores += [(shared, *score) for score in predictions(meta, hidden, shared)]
    table = pd.DataFrame(scores, columns=["shared", "stock", "year", "density", "error", "within"])
    for shared, part in table.groupby("shared"):
        print(
            f"shared years {shared}: {len(part)} years, log density {part.density.mean():.3f} a year, "
            f"RMSE of log recruits {np.sqrt(np.mean(part.error**2)):.3f}, "
            f"{part.within.mean():.0%} in the 95% band"
        )
    by_stock = table.pivot_table("density", "stock", "shared")
    gain = by_stock[True] - by_stock[False]
    print(f"gain {gain.mean():.3f} a year (SE {gain.sem():.3f}), in {(gain > 0).sum()} of {len(gain)} stocks")


def predictions(meta: MetaFit, hidden: pd.DataFrame, shared: bool) -> list[tuple]:
    draws = meta.draws
    if shared:
        known = {(row.group, row.year): row.Index for row in meta.year_effects().itertuples()}
    scores = []
    for row in hidden.itertuples():
        stock = meta.stocks.index(row.stock)
        mean = np.log(draws["alpha"][:, stock] * row.spawners) - row.spawners / draws["k"][:, stock]
        sd = draws["sigma"][:, stock]
        if shared and (row.set, row.year) in known:
            mean = mean + draws["year_effect"][:, known[row.set, row.year]]
        elif shared:  # No neighbour has that year either.
            sd = np.hypot(sd, draws["year_sd"][:, meta.pool.group_of_stock[stock]])
        seen = np.log(row.recruits)
        density = logsumexp(stats.norm.logpdf(seen, mean, sd)) - np.log(len(sd))
        within = 0.025 < stats.norm.cdf(seen, mean, sd).mean() < 0.975
        scores.append((row.stock, row.year, density, seen - mean.mean(), within))
    return scores


def speed() -> None:
    """Each is timed on its second run, when its compiled model is in the cache."""
    file = reference(OCEAN)
    data = bsr.read_stocks(file)
    nested = {"group": ["species", "region"], "ar1": True, "seed": 1}

    def command() -> None:
        with tempfile.TemporaryDirectory() as out:
            words = ["--curve", "ricker", "--ar1", "--group", "species", "--group", "region", "--seed", 1]
            in_process("-m", "bayes_sr", "meta", file, *words, "--out", out)

    jobs = {
        "fit_each": lambda: bsr.fit_each(data, ["ricker"], ar1=True, seed=1),
        "nested groups": lambda: bsr.fit_hierarchical(data, "ricker", **nested),
        "two covariates and year effects": lambda: bsr.fit_hierarchical(
            data, "ricker", covariates=["bi", "npgo"], **nested
        ),
        "the meta command": command,
    }
    seconds = {}
    for name, job in jobs.items():
        first, _ = timed(job)
        seconds[name], result = timed(job)
        clean = f", clean {result.check().ok}" if result else ""
        print(
            f"{name}: {seconds[name]:.1f} s, {seconds[name] / seconds['fit_each']:.2f} units; "
            f"first {first:.1f} s{clean}"
        )


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    announce()
    for study in (coverage, neighbours, speed):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()
