"""Make the example files again: `python -m bayes_sr.examples.simulate`."""

import numpy as np
import pandas as pd

from bayes_sr.data.output import write_csv
from bayes_sr.examples import example_file


def groundfish(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """A Beverton-Holt stock (alpha 2.5, k 60,000, sigma 0.4, rho 0.2), overfished and then rebuilt."""
    ages = np.arange(1, 11)
    years = np.arange(1978, 2024)
    m = 0.2 + 0.4 * np.exp(1.0 - ages)
    maturity = np.where(ages > 1, 1 / (1 + np.exp(-1.5 * (ages - 4))), 0.0)
    weight = 9 * (1 - np.exp(-0.2 * ages)) ** 3
    selectivity = 1 / (1 + np.exp(-2 * (ages - 2.6)))
    selectivity /= selectivity[2:6].mean()
    effort = np.interp(years, [1978, 1990, 2003, 2012, 2023], [0.2, 0.75, 0.9, 0.3, 0.22])
    numbers = 110_000 * np.exp(-np.r_[0, np.cumsum(m + 0.2 * selectivity)[:-1]])
    pairs = []
    at_age = []
    residual = 0.0
    for year, mean_f in zip(years, effort, strict=True):
        weights = weight * rng.lognormal(0, 0.06, len(ages))
        f = mean_f * selectivity * rng.lognormal(0, 0.08, len(ages))
        spawners = numbers @ (maturity * weights)
        residual = 0.2 * residual + 0.4 * np.sqrt(1 - 0.2**2) * rng.normal()
        recruits = 2.5 * spawners / (1 + spawners / 60_000) * np.exp(residual)
        pairs.append(("simulated_groundfish", year, round(spawners), round(recruits)))
        columns = {
            "m": m,
            "maturity": maturity,
            "stock_weight": weights,
            "catch_weight": 1.1 * weights,
            "f": f,
        }
        at_age.append(pd.DataFrame({"year": year, "age": ages, **columns, "fbar_min": 3, "fbar_max": 6}))
        survivors = numbers * np.exp(-m - f)
        numbers = np.r_[recruits, survivors[:-2], survivors[-2:].sum()]
    table = pd.DataFrame(pairs[:-1], columns=["stock", "year", "spawners", "recruits"])
    ssb = np.array([pair[2] for pair in pairs])
    fbar = np.array([rows["f"][2:6].mean() for rows in at_age])
    listed = {
        "Year": years,
        "Recruits age 1 (thousands)": pd.array([None, *table["recruits"]], dtype="Int64"),
        "SSB (t)": ssb,
    }
    # The intervals are invented, and the last year has its SSB but no F yet.
    listed |= {"SSB_lo": np.round(ssb / 1.25).astype(int), "SSB_hi": np.round(ssb * 1.25).astype(int)}
    fbar = np.r_[fbar[:-1], np.nan]
    listed |= {"Fbar 3-6": fbar, "Fbar_lo": fbar / 1.2, "Fbar_hi": fbar * 1.2}
    return table, pd.concat(at_age[-10:]).round(4), pd.DataFrame(listed).round(3)


def streams(rng: np.random.Generator) -> pd.DataFrame:
    """Beverton-Holt streams: log alpha is Normal(4.2, 0.35), and log k per km is Normal(2.3, 0.4)."""
    frames = []
    for index, letter in enumerate("abcdefghijkl"):
        km = round(float(rng.lognormal(2, 0.8)), 1)
        alpha = rng.lognormal(4.2, 0.35)
        k = km * rng.lognormal(2.3, 0.4)
        # The last stream is data-poor: five years, and all of them at high abundance.
        if letter == "l":
            count = 5
            middle = 1.6
            spread = 0.3
        else:
            count = int(rng.integers(10, 22))
            middle = 0.4
            spread = 1.0
        spawners = np.ceil(k * rng.lognormal(middle, spread, count))
        recruits = np.round(alpha * spawners / (1 + spawners / k) * rng.lognormal(0, 0.35, count))
        columns = {"stock": f"simulated_{letter}", "year": np.arange(2023 - count, 2023)}
        columns |= {"spawners": spawners.astype(int), "recruits": recruits.astype(int)}
        frames.append(pd.DataFrame(columns | {"stream_km": km, "region": ["north", "south"][index % 2]}))
    return pd.concat(frames)


def runs(rng: np.random.Generator) -> pd.DataFrame:
    """A Ricker river (alpha 4, k 40,000, sigma 0.45, rho 0.3), with ages 4 to 6 and gaps in its record."""
    returns = np.zeros((52, 3))
    rows = []
    residual = 0.0
    returns[:6] = 50_000 * np.array([0.2, 0.55, 0.25])
    rates = np.interp(np.arange(46), [10, 25, 45], [0.25, 0.8, 0.3]) * rng.uniform(0.8, 1.1, 46)
    for year, rate in enumerate(rates):
        run = returns[year].sum()
        cv = 0.3 if year < 28 else 0.1
        spawners = run * (1 - rate)
        residual = 0.3 * residual + 0.45 * np.sqrt(1 - 0.3**2) * rng.normal()
        recruits = 4 * spawners * np.exp(residual - spawners / 40_000)
        returns[year + np.arange(4, 7), np.arange(3)] = recruits * rng.dirichlet([6, 16.5, 7.5])
        counts = np.round(
            [spawners, run * rate] * rng.lognormal(0, np.sqrt(np.log1p(np.array([cv, 0.1]) ** 2)))
        )
        rows.append((1978 + year, counts[0], cv, counts[1], 0.1, *rng.multinomial(100, returns[year] / run)))
    columns = ["year", "spawners", "spawners_cv", "harvest", "harvest_cv", "age_4", "age_5", "age_6"]
    table = pd.DataFrame(rows[12:], columns=columns).convert_dtypes()
    table.loc[7, ["spawners", "spawners_cv"]] = pd.NA
    table.loc[[2, 3], columns[-3:]] = pd.NA
    return table.assign(stock="simulated_river")[["stock", *columns]]


def rivers(rng: np.random.Generator) -> pd.DataFrame:
    """Ricker rivers: log alpha is Normal(1.3, 0.35), and log k is Normal(4 + 0.8 log area, 0.3).

    One degree of sst adds 0.3 to log recruitment in the north and takes 0.25 off it in the south. The rivers
    of a region share year effects of SD 0.35, and each has its own errors of SD 0.4.
    """
    years = np.arange(1988, 2023)
    frames = []
    for region, mean_effect in (("north", 0.3), ("south", -0.25)):
        sst = (0.02 * (years - years.mean()) + rng.normal(0, 0.8, len(years))).round(2)
        shared = rng.normal(0, 0.35, len(years))
        for number in range(1, 9):
            area = round(float(rng.lognormal(7, 1.0)))
            alpha = rng.lognormal(1.3, 0.35)
            k = rng.lognormal(4 + 0.8 * np.log(area), 0.3)
            luck = rng.normal(mean_effect, 0.06) * sst + shared + rng.normal(0, 0.4, len(years))
            returns = list(0.9 * k * np.log(alpha) * rng.lognormal(0, 0.3, 4))  # The fish come back at age 4.
            spawners = []
            for year, rate in enumerate(rng.uniform(0.1, 0.7, len(years))):
                spawners.append(np.ceil(returns[year] * (1 - rate)))
                returns.append(np.ceil(alpha * spawners[-1] * np.exp(luck[year] - spawners[-1] / k)))
            counts = {"spawners": np.array(spawners, int), "recruits": np.array(returns[4:], int)}
            table = pd.DataFrame({"stock": f"simulated_{region}_{number}", "year": years, **counts})
            frames.append(table.assign(sst=sst, region=region, area_km2=area)[rng.integers(0, 15) :])
    return pd.concat(frames)


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    for name, frame in zip(
        ("groundfish", "groundfish_ages", "groundfish_summary", "streams", "runs", "rivers"),
        (*groundfish(generator), streams(generator), runs(generator), rivers(generator)),
        strict=True,
    ):
        write_csv(frame, example_file(name))
