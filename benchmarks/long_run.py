"""The long-run equilibrium against brute force, and on real stocks. Name parts to run only those."""

import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from common import peak_gb, reference, timed

import bayes_sr as bsr

STOCKS = 120
NAMES = ["f_msy", "msy", "s_msy"]
KINDS = ["median", "mean", "long_run"]
SHAPES = {
    "beverton_holt": lambda x: x / (1 + x),
    "ricker": lambda x: x * np.exp(-x),
    "hockey_stick": lambda x: np.minimum(x, 1),
}
K = 1e4


@dataclass
class World:
    """A stock that is run year by year, with none of the package's code."""

    curve: str
    table: pd.DataFrame
    alpha: float
    sigma: float
    rho: float

    @classmethod
    def drawn(cls, number: int) -> "World":
        rng = np.random.default_rng([1, number])
        m = np.exp(rng.uniform(np.log(0.08), np.log(0.8)))
        age = np.arange(1, min(round(3 / m) + 2, 25) + 1)
        mature_at = max(1.0, rng.uniform(0.5, 1.1) / m)
        weight = (1 - np.exp(-m / 1.5 * (age + 0.5))) ** 3
        table = pd.DataFrame({"age": age, "m": m, "stock_weight": weight, "catch_weight": weight})
        table["maturity"] = np.where(age > 1, 1 / (1 + np.exp(-6 * (age / mature_at - 1))), 0.0)
        table["selectivity"] = 1 / (1 + np.exp(-6 * (age / (mature_at * rng.uniform(0.6, 1.1)) - 1)))
        world = cls(list(SHAPES)[number % 3], table, 1.0, rng.uniform(0.3, 1.4), rng.uniform(0, 0.7))
        # Unfished and at low abundance, mean recruitment replaces the spawners 3 to 20 times over.
        replaces = np.exp(rng.uniform(np.log(3), np.log(20)))
        world.alpha = (
            replaces / (world.survivors() @ (weight * table["maturity"])) / np.exp(world.sigma**2 / 2)
        )
        return world

    def survivors(self) -> np.ndarray:
        m = self.table["m"].to_numpy()
        alive = np.exp(-m * np.arange(len(m)))
        alive[-1] /= 1 - np.exp(-m[-1])
        return alive

    def run(self, f: np.ndarray, runs: int, seed: int) -> np.ndarray:
        """Spawners, their recruits and the catch, over (what, year, rate, run). `f` is over (year, rate)."""
        rng = np.random.default_rng(seed)
        m, weight, maturity, selected = self.table[
            ["m", "stock_weight", "maturity", "selectivity"]
        ].T.to_numpy()
        fish = np.tile(self.alpha * K / 2 * self.survivors(), (f.shape[1], runs, 1))
        luck = self.sigma * rng.normal(size=runs)
        years = []
        for rates in f:
            fishing = rates[:, None] * selected
            dying = m + fishing
            luck = self.rho * luck + self.sigma * np.sqrt(1 - self.rho**2) * rng.normal(size=runs)
            spawners = fish @ (weight * maturity)
            recruits = self.alpha * K * SHAPES[self.curve](spawners / K) * np.exp(luck)
            catch = (fish @ (weight * fishing / dying * -np.expm1(-dying))[:, :, None])[..., 0]
            years.append([spawners, recruits, catch])
            left = fish * np.exp(-dying)[:, None]
            fish = np.concatenate([recruits[..., None], left[..., :-1]], axis=-1)
            fish[..., -1] += left[..., -1]
        return np.swapaxes(years, 0, 1)

    def truth(self) -> np.ndarray:
        """The F with the highest median catch, that catch, and the median spawners."""
        rates = self.table["m"][0] * np.geomspace(0.05, 20, 19)
        for _ in range(2):
            spawners, _, catch = self.run(np.tile(rates, (300, 1)), 250, seed=1)[:, 150:]
            medians = np.median(catch, axis=(0, 2))
            best = medians.argmax()
            found = rates[best], medians[best], np.median(spawners[:, best])
            rates = rates[best] * np.geomspace(1 / 1.4, 1.4, 15)
        return np.array(found)

    def seen(self, f_msy: float, seed: int) -> pd.DataFrame:
        """40 years in which fishing rises to twice F_MSY and falls back, each value with an error of 0.15."""
        f = f_msy * np.interp(np.arange(100), [60, 80, 88, 99], [0.3, 2, 2, 0.8])
        pairs = self.run(f[:, None], 1, seed)[:2, 60:, 0, 0]
        spawners, recruits = pairs * np.random.default_rng([2, seed]).lognormal(0, 0.15, pairs.shape)
        return pd.DataFrame({"year": np.arange(1980, 2020), "spawners": spawners, "recruits": recruits})


def brute_force() -> None:
    known = {kind: [] for kind in KINDS}
    fitted = {kind: [] for kind in KINDS}
    for number in range(STOCKS):
        world = World.drawn(number)
        truth = world.truth()
        ages = bsr.read_ages(world.table)
        curve = bsr.from_parameters(world.curve, alpha=world.alpha, k=K, sigma=world.sigma, rho=world.rho)
        average = bsr.assess(world.seen(truth[0], number), lag=0, recent=False, seed=1).average
        for kind in KINDS:
            values = bsr.reference_points(curve, ages, recruitment=kind).values
            known[kind].append([values[name][0] for name in NAMES] / truth)
            rows = bsr.reference_points(average, ages, recruitment=kind).summary().set_index("quantity")
            fitted[kind].append(rows.loc[NAMES, ["estimate", "lower", "upper"]].to_numpy().T / truth)
    table = {}
    for kind in KINDS:
        estimate, lower, upper = np.swapaxes(fitted[kind], 0, 1)
        table["known: within 20%", kind] = (np.abs(np.array(known[kind]) - 1) <= 0.2).mean(axis=0)
        table["fitted: interval holds it", kind] = ((lower <= 1) & (upper >= 1)).mean(axis=0)
        table["fitted: holds it within 3%", kind] = ((lower <= 1.03) & (upper >= 0.97)).mean(axis=0)
        table["fitted: median over truth", kind] = np.median(estimate, axis=0)
    print(pd.DataFrame(table, NAMES).T.sort_index().round(2).to_string())


def assessments() -> None:
    rows = {}
    for path in sorted(reference("assessments").iterdir()):
        result = bsr.assess(path, recent=False, seed=1)
        own = result.average.stock_data.own_points
        if own and "msy" in own.values and result.age_schedule:
            msy = {kind: bsr.reference_points(result, recruitment=kind).values["msy"] for kind in KINDS}
            rows[path.name] = {"its own": own.values["msy"]} | {kind: np.median(msy[kind]) for kind in KINDS}
    print(pd.DataFrame(rows).T.round().to_string())


def ices() -> None:
    """The default analysis of ICES stocks: F_MSY beside the adopted one, and how many cautions it raises."""
    adopted = pd.read_csv(reference("ices_2021_adopted.csv"), index_col="stock")["f_msy"]
    pairs = pd.read_csv(reference("ices_2021_sr.csv"))
    rows = {}
    cautions: Counter[str] = Counter()
    for stock, at_age in pd.read_csv(reference("ices_2021_at_age.csv.gz")).groupby("stock"):
        fbar = (int(at_age["fbar_min"].iloc[0]), int(at_age["fbar_max"].iloc[0]))
        at_age = at_age.drop(columns=["stock", "fbar_min", "fbar_max"])
        result = bsr.assess(pairs[pairs["stock"] == stock], at_age, fbar=fbar, lag=0, seed=1)
        raised = {finding.name for finding in result.check().cautions}
        cautions.update(raised)
        ours = np.quantile(result.points.values["f_msy"], [0.5, 0.025, 0.975], method="inverted_cdf")
        rows[stock] = [adopted[stock], *ours, len(raised)]
    table = pd.DataFrame(rows, ["adopted", "ours", "lower", "upper", "cautions"]).T
    print(table.round(3).to_string())
    print("Stocks by number of cautions:", table["cautions"].value_counts().sort_index().to_dict())
    print("Stocks by caution:", dict(cautions.most_common()))
    known = table.dropna()
    quartiles = np.quantile(known["ours"] / known["adopted"], [0.25, 0.5, 0.75], method="inverted_cdf")
    held = known["adopted"].between(known["lower"], known["upper"]).sum()
    print(f"Ours / adopted, quartiles: {quartiles.round(2)}; the interval holds {held} of {len(known)}")


def speed() -> None:
    ages = bsr.read_ages(reference("ple4brp_at_age.csv"))
    rng = np.random.default_rng(1)
    drawn = {"alpha": rng.lognormal(1.8, 0.4, 400_000), "k": rng.lognormal(12, 0.4, 400_000)}
    drawn |= {"sigma": rng.uniform(0.4, 0.8, 400_000), "rho": rng.uniform(0, 0.6, 400_000)}
    few = {name: values[:4000] for name, values in drawn.items()}
    shaped = {"shepherd": {"gamma": rng.uniform(0.8, 2, 4000)}}
    shaped["depensatory_beverton_holt"] = {"delta": rng.uniform(0.8, 2, 4000)}
    for name, life in [
        *((name, ages) for name in [*SHAPES, *shaped]),
        ("ricker", ages.uncertain(m=(0.7, 1.4))),
    ]:
        curve = bsr.from_parameters(name, **few, **shaped.get(name, {}))
        median, long_run = (
            np.median(
                [timed(bsr.reference_points, curve, life, recruitment=kind, seed=1)[0] for _ in range(3)]
            )
            for kind in ("median", "long_run")
        )
        doubt = ", with doubt about M" if life.doubt else ""
        print(f"4,000 draws, {name}{doubt}: {long_run:.2f} s, {long_run / median:.1f} times the median's")
    seconds, _ = timed(
        bsr.reference_points, bsr.from_parameters("ricker", **drawn), ages, recruitment="long_run"
    )
    print(f"400,000 draws: {seconds:.1f} s; peak memory {peak_gb():.2f} GB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, brute_force, assessments, ices)}
    for name in sys.argv[1:] or parts:
        parts[name]()
