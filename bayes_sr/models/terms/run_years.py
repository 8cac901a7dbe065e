"""Salmon counted by run year: the state-space model of Fleischman et al. (2013).

A brood's recruits return at several ages. Each year's run is split into harvest and spawners, which are
counted with lognormal error, and a sample of it is aged.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.data.runs.grid import RunGrid
from bayes_sr.data.stock_data import StockData
from bayes_sr.data.stocks.history import History
from bayes_sr.errors import DataError
from bayes_sr.models.error_models import LOGNORMAL
from bayes_sr.models.open_model import OpenModel
from bayes_sr.models.priors import FEWEST_PAIRS, Prior, geometric_mean
from bayes_sr.models.tensors import MOVED, guided_normal, rounded, sum_by
from bayes_sr.models.terms.observation import Observation, OpenPool
from bayes_sr.models.terms.run_layout import RunLayout, fitted_positions, runs_of

_SCHEDULE_SD = 2.5
"""The prior SD of the log odds of returning at each age, against the commonest age."""
EXCLUDED_SD = 2.0
"""The prior SD of an excluded brood's log recruits, about those of a typical brood."""


class Rivers(NamedTuple):
    """One river or many, as the state-space model takes them. Counts are in each river's natural units."""

    layout: RunLayout
    data: Mapping[str, Tensor]
    share_sd: Tensor = None
    """One value, or one for each cell."""
    prefix: str = "z_"
    """How the names of the variables that are sampled begin."""


@dataclass(frozen=True)
class RunYears(Observation, kind="run_years"):
    latent = True
    sees_recruits = False
    container_suffix = "_data"

    def for_stock(self, stock: StockData) -> "RunYears":
        runs = runs_of(stock)
        pairs = np.isin(stock.years, runs.counted_years).sum()
        if pairs < FEWEST_PAIRS:
            raise DataError(
                f"Stock {stock.name!r} has too few years: only {pairs} counted escapements have had time to "
                f"give returns at age {runs.ages[0]}, where a fit needs {FEWEST_PAIRS}. Add years."
            )
        return self

    def priors(self, stock: StockData) -> dict[str, Prior]:
        """For the broods before the first count, and for how the ages at return vary between broods."""
        runs = runs_of(stock)
        priors = {
            "early_recruits": Prior.around(np.log(geometric_mean(runs.rough_recruits)), 1.0),
            "early_sigma": Prior(0.25, 1.5),
        }
        if len(runs.ages) > 1:
            priors["share_sd"] = Prior(0.1, 1.5)
        return priors

    def units(self, stock: StockData) -> dict[str, float]:
        """Spawners and recruits are the same fish, so they share one unit."""
        fish = geometric_mean(stock.spawners)
        return {"alpha": 1.0, "recruits": fish, "early_recruits": fish, "run": fish}

    def structure(self, stock: StockData) -> Hashable:
        runs = runs_of(stock)
        return (
            self.kind,
            runs.early,
            runs.brood_of.shape,
            runs.brood_of.tobytes(),
            fitted_positions(stock).tobytes(),
        )

    def coords(self, stock: StockData) -> dict[str, np.ndarray]:
        """A `cell` is one brood at one age."""
        runs = runs_of(stock)
        cells = np.arange(len(runs.broods) * len(runs.ages))
        return {"year": runs.years, "brood": runs.broods, "age": runs.ages, "cell": cells}

    def containers(self, stock: StockData, units: Mapping[str, float] | None) -> dict[str, Array]:
        runs = runs_of(stock)
        fish = 1.0 if units is None else units["spawners"]
        spawners = runs.filled("spawners")
        harvest = runs.filled("harvest")
        fished = runs.column("harvest") != 0
        run = spawners + harvest
        rate = harvest / run
        # To guide the sampler: what the counts say of each run, and of its harvest rate given its size.
        spawners_variance = 1 / (runs.weight("spawners") + 1)
        harvest_variance = 1 / (runs.weight("harvest") + 1)
        run_variance = (1 - rate) ** 2 * spawners_variance + rate**2 * harvest_variance
        values = {
            "log_spawners": np.log(spawners / fish),
            "log_harvest": np.log(np.where(fished, harvest, spawners) / fish),
            "log_run": np.log(run / fish),
            "spawners_weight": runs.weight("spawners"),
            "harvest_weight": runs.weight("harvest"),
            "fished": 1.0 * fished,
            "rate_slope": fished * (rate * harvest_variance - (1 - rate) * spawners_variance) / run_variance,
            "rough_recruits": np.log(runs.rough_recruits / fish),
        }
        if len(runs.ages) > 1:
            values |= _age_containers(runs, run_variance)
        return {name: rounded(value) for name, value in values.items()}

    def add_true_values(self, model: OpenModel) -> tuple[Tensor, Tensor]:
        layout = RunLayout.of([model.stock])
        parameters = model.parameters
        rivers = Rivers(layout, model.data, parameters.get("share_sd"))
        log_recruits, log_run, log_spawners = _add_counts(rivers)
        typical = model.data["rough_recruits"].sum() / len(layout.river_of_brood)
        early = pt.log(parameters["early_recruits"])
        _add_other_broods(layout, log_recruits, early, parameters["early_sigma"], typical)

        spawners = pm.Deterministic("spawners", pt.exp(log_spawners), dims="year")
        pm.Deterministic("recruits", pt.exp(log_recruits), dims="brood")
        pm.Deterministic("run", pt.exp(log_run), dims="year")
        return spawners[layout.year_of_pair], log_recruits[layout.brood_of_pair]

    def add_pooled_true_values(self, pool: OpenPool) -> tuple[Tensor, Tensor]:
        layout = RunLayout.of(pool.stocks)
        parameters = pool.parameters
        river = layout.river_of_brood
        share_sd = parameters["share_sd"][river[layout.brood_of_cell]] if layout.has_ages else None
        data = {name: pt.constant(values) for name, values in pool.data.items()}
        log_recruits, log_run, log_spawners = _add_counts(Rivers(layout, data, share_sd, MOVED))

        of_early = river[layout.early_broods]
        early = (pt.log(parameters["early_recruits"]) - pool.log_unit)[of_early]
        typical = np.bincount(river, pool.data["rough_recruits"]) / np.bincount(river)
        of_excluded = typical[river[layout.excluded_broods]]
        _add_other_broods(layout, log_recruits, early, parameters["early_sigma"][of_early], of_excluded)

        unit_by_year = np.repeat(pool.log_unit, [len(runs_of(stock).years) for stock in pool.stocks])
        pm.Deterministic("spawners", pt.exp(log_spawners + unit_by_year), dims="year")
        pm.Deterministic("recruits", pt.exp(log_recruits + pool.log_unit[river]), dims="brood")
        pm.Deterministic("run", pt.exp(log_run + unit_by_year), dims="year")
        return pt.exp(log_spawners)[layout.year_of_pair], log_recruits[layout.brood_of_pair]

    def pooled_lengths(self, stock: StockData) -> dict[str, int]:
        return {dim: len(labels) for dim, labels in self.coords(stock).items()}

    def pooled_dims(self, stock: StockData) -> dict[str, str]:
        dims = {"spawners": "year", "run": "year", "recruits": "brood", "shares": "cell"}
        return {name: dims[name] for name in self.variables(stock)}

    def variables(self, stock: StockData) -> list[str]:
        names = ["spawners", "run", "recruits"]
        if len(runs_of(stock).ages) > 1:
            names.append("shares")
        return names

    def further_draws(self, stock: StockData) -> list[str]:
        return ["z_schedule", "z_shares"] if len(runs_of(stock).ages) > 1 else []

    def start(self, rng: np.random.Generator, low: Array, high: Array, place: int, states: int) -> Array:
        parameters = rng.uniform(low, high)
        return np.insert(parameters, place, rng.uniform(-0.1, 0.1, states))

    def shaped(self, drawn: dict[str, Array]) -> dict[str, Array]:
        by_brood = drawn["recruits"].shape
        return {name: v.reshape(*by_brood, -1) if name == "shares" else v for name, v in drawn.items()}

    def true_values(self, stock: StockData, drawn: Mapping[str, Array]) -> dict[str, Array]:
        pairs = fitted_positions(stock)
        spawners = np.concatenate(drawn["spawners"])[:, pairs]
        recruits = np.concatenate(drawn["recruits"])[:, runs_of(stock).early + pairs]
        return {"true_spawners": spawners, "true_log_recruits": np.log(recruits)}

    def estimated(self, stock: StockData, drawn: Mapping[str, Array]) -> StockData:
        """With the posterior's broods in place of the rough ones, and its years for stock status."""
        runs = runs_of(stock)
        spawners = np.concatenate(drawn["spawners"])
        rate = 1 - spawners / np.concatenate(drawn["run"])
        median_spawners = np.median(spawners, axis=0)
        median_rate = np.median(rate, axis=0)
        history = History(
            years=runs.years.astype(float),
            spawners=median_spawners,
            spawners_cv=np.sqrt(np.expm1(np.log(spawners).var(axis=0))),
            f=median_rate,
            f_cv=rate.std(axis=0) / np.maximum(median_rate, 1e-300),
            column="harvest rate",
            kind="u",
            fbar=None,
        )
        median_recruits = np.median(np.concatenate(drawn["recruits"]), axis=0)
        pairs = fitted_positions(stock)
        rows = stock.rows.assign(
            spawners=median_spawners[pairs], recruits=median_recruits[runs.early + pairs]
        )
        return replace(stock, rows=rows, history=history)

    def log_likelihood(self, stock: StockData, spawners: Array, returns: Array) -> Array:
        """Of each year's log counts and ages, given the true spawners, and returns over (..., year, age)."""
        runs = runs_of(stock)
        run = returns.sum(axis=-1)
        total = (
            xlogy(runs.sampled, returns / run[..., None]).sum(axis=-1)
            + gammaln(runs.sampled.sum(axis=1) + 1)
            - gammaln(runs.sampled + 1).sum(axis=1)
        )
        for name, true in (("spawners", spawners), ("harvest", run - spawners)):
            counted = runs.column(name) > 0
            weight = runs.weight(name)[counted]
            errors = np.log(true[..., counted] / runs.column(name)[counted])
            total[..., counted] += (np.log(weight / (2 * np.pi)) - weight * errors**2) / 2
        return total

    def data_words(self, stock: StockData) -> str:
        runs = runs_of(stock)
        words = f"escapement, harvest and ages in the run years {runs.years[0]}–{runs.years[-1]}"
        if len(runs.counted_years) < len(runs.years):
            words += f" ({len(runs.counted_years)} of them with a counted escapement)"
        return f"{words}, in an age-structured state-space model (Fleischman et al. 2013)"


def _add_counts(rivers: Rivers) -> tuple[Tensor, Tensor, Tensor]:
    """Add the broods and all that was counted of them, and return the log recruits, runs and spawners."""
    log_recruits = rivers.data["rough_recruits"] + pm.Flat(f"{rivers.prefix}recruits", dims="brood")
    log_run = _add_returns(rivers, log_recruits) if rivers.layout.has_ages else log_recruits
    return log_recruits, log_run, _add_harvest(rivers, log_run)


def _add_other_broods(
    layout: RunLayout, log_recruits: Tensor, early_mean: Tensor, early_sigma: Tensor, typical: Tensor
) -> None:
    """Those before the first count, and those excluded. They are in the runs, with no tie to the curve."""
    from_mean = log_recruits[layout.early_broods] - early_mean
    pm.Potential("early_broods", LOGNORMAL.log_density(from_mean, early_sigma).sum())
    if len(layout.excluded_broods):
        squares = ((log_recruits[layout.excluded_broods] - typical) / EXCLUDED_SD) ** 2
        pm.Potential("excluded_broods", -squares.sum() / 2)


def _age_containers(runs: RunGrid, run_variance: Array) -> dict[str, Array]:
    """The age samples, and what they roughly say of each brood's log odds of returning at each age."""
    ages = np.arange(len(runs.ages))
    commonest = runs.usual_shares.max()
    log_odds, precision = np.zeros((2, len(runs.broods), len(ages)))
    log_odds[runs.brood_of, ages] = np.log(
        runs.rough_returns / runs.rough_recruits[runs.brood_of] / commonest
    )
    precision[runs.brood_of, ages] = runs.sampled / (1 + runs.sampled * run_variance[:, None])
    return {
        "sampled": runs.sampled.ravel(),
        "rough_shares": log_odds.ravel(),
        "share_worth": precision.ravel(),
        "rough_schedule": np.log(runs.usual_shares / commonest),
        "free_age": 1.0 * (ages != runs.usual_shares.argmax()),
    }


def add_log_shares(rivers: Rivers) -> Tensor:
    """Add each brood's ages at return, and return their log shares by cell."""
    data = rivers.data
    brood = rivers.layout.brood_of_cell
    # The shares are logistic-normal about a schedule, whose commonest age is the reference.
    offsets = pm.Normal(f"{rivers.prefix}schedule", -data["rough_schedule"], _SCHEDULE_SD, dims="age")
    schedule = (data["rough_schedule"] + offsets) * data["free_age"]
    log_odds = guided_normal(
        f"{rivers.prefix}shares",
        schedule[rivers.layout.age_of_cell],
        rivers.share_sd,
        data["rough_shares"],
        data["share_worth"],
        "cell",
    )
    log_shares = log_odds - pt.log(sum_by(brood, pt.exp(log_odds)))[brood]
    pm.Deterministic("shares", pt.exp(log_shares), dims="cell")
    return log_shares


def _add_returns(rivers: Rivers, log_recruits: Tensor) -> Tensor:
    """Add each brood's ages at return and the age samples' density, and return each year's log run."""
    layout = rivers.layout
    log_shares = add_log_shares(rivers)
    year = layout.year_of_return
    log_returns = log_recruits[layout.brood_of_return] + log_shares[layout.cell_of_return]
    log_run = pt.log(sum_by(year, pt.exp(log_returns)))
    pm.Potential("ages", (rivers.data["sampled"] * (log_returns - log_run[year])).sum())
    return log_run


def _add_harvest(rivers: Rivers, log_run: Tensor) -> Tensor:
    """Add each year's harvest rate and the counts' density, and return the log spawners."""
    data = rivers.data
    # The harvest rate is uniform. Its logit is measured from where the counts put it, given the run.
    guess = data["log_harvest"] - data["log_spawners"] + data["rate_slope"] * (log_run - data["log_run"])
    logit = guess + pm.Flat(f"{rivers.prefix}rate", dims="year")
    log_escaping = -pt.log1p(pt.exp(logit))
    pm.Potential("rate", (logit + 2 * log_escaping).sum())

    log_spawners = log_run + data["fished"] * log_escaping
    log_harvest = log_run + logit + log_escaping
    for name, true in (("spawners", log_spawners), ("harvest", log_harvest)):
        squares = data[f"{name}_weight"] * (true - data[f"log_{name}"]) ** 2
        pm.Potential(f"{name}_counts", -squares.sum() / 2)
    return log_spawners
