"""Whether forecasts hold on real stocks, and what harvest rules cost in time.

python benchmarks/forecasts.py hindcast
python benchmarks/forecasts.py speed
"""

import sys

import numpy as np
import pandas as pd
from common import reference, timed

import bayes_sr as bsr

CUTS = (4, 9)
"""How many years before its end each table is cut."""


def _as_it_came(year: pd.DataFrame) -> dict[str, float]:
    """Mean F, SSB and catch, from one year's rows."""
    z = year.m + year.f
    before_spawning = year.m * year.m_before_spawning + year.f * year.f_before_spawning
    return {
        "f": year.f[year.age.between(year.fbar_min, year.fbar_max)].mean(),
        "spawners": (year.numbers * np.exp(-before_spawning) * year.maturity * year.stock_weight).sum(),
        "catch": (year.numbers * year.f / z * -np.expm1(-z) * year.catch_weight).sum(),
    }


def _one_hindcast(at_age: pd.DataFrame, pairs: pd.DataFrame, start: int, columns: list[str]) -> dict:
    came = pd.DataFrame({year: _as_it_came(rows) for year, rows in at_age.groupby("year")}).T
    known = at_age[at_age.year <= start]
    fit = bsr.fit(pairs[pairs.year + at_age.age.min() <= start], "beverton_holt", ar1=True, seed=1)
    ages = bsr.read_ages(known[columns], years="recent")
    numbers = known.numbers[known.year == start].tolist()
    f = came.f.loc[start : start + 3]
    run = bsr.project(fit, ages, numbers, f=f, years=3, start_year=start, current_f=f[start], seed=1)
    forecast = run.by_year.set_index("year")
    found = {"start within 2%": abs(forecast.spawners[start] / came.spawners[start] - 1) < 0.02}
    for name, year in (("catch", start + 2), ("spawners", start + 3)):
        lower, upper = forecast.loc[year, [f"{name}_lower", f"{name}_upper"]]
        found[f"{name} held"] = lower <= came[name][year] <= upper
        found[f"{name} width"] = np.log(upper / lower)
        found[f"{name} error"] = np.log(forecast[name][year] / came[name][year])
    return found


def hindcast() -> None:
    """Each forecast is given the true numbers at its start, and the F values that really followed."""
    table = pd.read_csv(reference("ices_2021_at_age.csv.gz"))
    pairs = pd.read_csv(reference("ices_2021_sr.csv"))
    inputs = {"with numbers by year": list(table), "without": list(table.drop(columns="numbers"))}
    rows = []
    for stock, at_age in table.groupby("stock"):
        last = at_age.year[at_age.f > 0].max()
        for cut in CUTS:
            own_pairs = pairs[pairs.stock == stock]
            if (own_pairs.year + at_age.age.min() <= last - cut).sum() < 10:
                continue
            for label, columns in inputs.items():
                rows.append({"input": label, **_one_hindcast(at_age, own_pairs, last - cut, columns)})
    found = pd.DataFrame(rows)
    how = {name: "mean" if found[name].dtype == bool else "median" for name in found.columns[1:]}
    by_input = found.groupby("input", sort=False)
    print(by_input.agg(how).assign(hindcasts=by_input.size()).T.round(2).to_string())


def speed() -> None:
    result = bsr.assess(reference("assessments/saithe_sam.Rdata"), seed=1, recent=False)
    how = {"years": 30, "b_lim": 130_000, "seed": 1}
    rules = {
        "ices": bsr.HarvestRule(0.3, 180_000, max_change=(0.2, 0.25)),
        "40-10": bsr.HarvestRule(0.3, 400_000, 100_000, "catch"),
        "40-10, limited": bsr.HarvestRule(0.3, 250_000, 60_000, "catch", 0.15),
        "tier 3": bsr.HarvestRule(0.3, 200_000, 10_000, max_change=0.1),
        "canada": bsr.HarvestRule(0.3, 220_000, 110_000, max_change=0.2),
    }
    catches = [20_000, 30_000, 40_000, 50_000, 60_000]
    rounds = [
        [timed(bsr.project, result, **asked, **how)[0] for asked in ({"rules": rules}, {"catch": catches})]
        for _ in range(7)
    ]
    by_rules, by_catches = np.median(rounds, axis=0)
    print(
        f"five rules for 30 years: {by_rules:.2f} s, {by_rules / by_catches:.1f} times five constant catches"
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("hindcast", "speed"):
        {"hindcast": hindcast, "speed": speed}[part]()
