"""From a table of stocks and the user's options to a checked `Pool`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bayes_sr.curves.support import CORRELATION
from bayes_sr.data.collection import Stocks
from bayes_sr.data.stock_data import StockData, exclusion_findings
from bayes_sr.errors import DataError, InputError
from bayes_sr.findings import Finding, Kind, about, no_effect
from bayes_sr.messages import announce
from bayes_sr.models.error_models import LOGNORMAL
from bayes_sr.models.given_priors import truncations
from bayes_sr.models.options import names
from bayes_sr.models.pooled.hyperpriors import with_priors
from bayes_sr.models.pooled.pool import Pool
from bayes_sr.models.pooled.pool_inputs import amounts, far_traits, is_yearly, screened, trait_table
from bayes_sr.models.pooled.pooling import NESTED, Pooling
from bayes_sr.models.priors import Prior
from bayes_sr.models.problem import Problem
from bayes_sr.models.spec import ModelSpec
from bayes_sr.models.terms import AR1, Covariate, SharedTrend, YearEffects
from bayes_sr.models.terms.noisy_spawners import NoisySpawners
from bayes_sr.models.terms.observation import Exact, Observation
from bayes_sr.models.terms.run_layout import runs_of
from bayes_sr.models.terms.run_years import RunYears
from bayes_sr.models.terms.shared_years import Shared
from bayes_sr.words import listing

FEWEST_STOCKS = 2
K_WITHOUT_SIZE = Kind(
    "k_without_size", "k is pooled without a size", reach=0.7, remedy="Give <size=> if they are not."
)
LONE_STOCK = Kind(
    "lone_stock", "A group of one stock", reach=0.3,
    meaning="A group with one stock has nothing to pool: its mean is that stock's, and "
    "its SD is the prior's.",
    remedy="Join it to another group, or pool over all the stocks.",
)  # fmt: skip


def make_pool(stocks: Stocks, exclude_years: Sequence[int], spec: ModelSpec, pooling: Pooling) -> Pool:
    """Check everything, fill in the default priors, and say what must be said."""
    rows = stocks.table[~stocks.table["year"].isin(exclude_years)]
    spr0 = None if pooling.spr0 is None else amounts(rows, pooling.spr0, "spr0")
    rows, about_outliers = screened(rows, spr0, pooling.outliers, pooling.pools_slope)
    order = sorted(set(rows["stock"]))
    if len(order) < FEWEST_STOCKS:
        announce(about_outliers)
        raise DataError(
            f"A meta-analysis needs at least {FEWEST_STOCKS} stocks, and the data have {len(order)}. "
            "Check the stock column (<stock_column=>), or use fit for one stock."
        )
    groups = names(pooling.group)
    yearly = [name for name in names(pooling.covariates) if is_yearly(rows, name)]
    by_stock = [name for name in names(pooling.covariates) if name not in yearly]
    of_capacity = names(pooling.capacity_covariates)
    traits = trait_table(rows, groups, [*by_stock, *of_capacity]).loc[order]

    spec = replace(
        spec, effects=(*spec.effects, *map(Covariate, yearly)), shared=_shared(spec, pooling, yearly)
    )
    findings = [*exclusion_findings(stocks.years, exclude_years), *about_outliers, *spec.findings]
    data = []
    for name in order:
        whole = stocks[name]
        findings += stocks.findings_since_reading(whole)
        data.append(whole.excluding(exclude_years, stocks.years))
    spec = replace(spec, observation=_observation(spec, data))
    spec.check_combination()
    problems = [_problem(spec, stock) for stock in data]

    ways = pooling.ways(_default_ways(spec, pooling, problems), by_stock)
    ways |= dict.fromkeys(spec.observation.priors(data[0]), "own")
    _check_ways(ways, pooling, by_stock)
    if ways.get("rho", "own") != "own":
        problems = _with_one_range_of_rho(problems)
    pool = Pool(
        spec,
        problems,
        {},
        traits,
        ways,
        groups,
        {name: float(traits[name].mean()) for name in by_stock},
        spr0=None if spr0 is None else spr0[order].to_numpy(),
        size=None if pooling.size is None else amounts(rows, pooling.size, "size")[order].to_numpy(),
        size_column=pooling.size,
        capacity_centres={name: float(traits[name].mean()) for name in of_capacity},
    )
    pool = with_priors(pool, spec.own_priors, pooling.correlated)
    findings += _about_pooling(pool)
    findings += far_traits(traits)
    findings += truncations({**pool.problems[0].priors, **pool.priors})
    announce(findings)
    return replace(pool, findings=(*stocks.findings, *findings))


def _shared(spec: ModelSpec, pooling: Pooling, yearly: Sequence[str]) -> Shared | None:
    """Without year effects, a covariate that all the stocks share would seem far better known than it is."""
    if pooling.drift:
        if pooling.shared_years is False:
            raise InputError(
                "In a meta-analysis, drift is a trend that a group's stocks share, so it needs shared years. "
                "Leave out <shared_years=False>, or fit each stock by itself."
            )
        return SharedTrend()
    if pooling.shared_years or (pooling.shared_years is None and yearly):
        return YearEffects(autocorrelated=isinstance(spec.residuals, AR1))
    return None


def _observation(spec: ModelSpec, stocks: Sequence[StockData]) -> Observation:
    """The same kind for all the stocks."""
    if stocks[0].runs is None:
        is_noisy = any(spec.observation.for_stock(stock).latent for stock in stocks)
        return Exact() if spec.observation.latent and not is_noisy else spec.observation
    if spec.errors is not LOGNORMAL:
        raise InputError("Counts by run year need lognormal errors. Leave out <errors=>.")
    of_one_age = [stock.name for stock in stocks if len(runs_of(stock).ages) == 1]
    if 0 < len(of_one_age) < len(stocks):
        raise DataError(
            f"All the fish of {listing(of_one_age)} return at one age, and those of the other rivers at "
            "several. Pool the two kinds apart, with <stock=>."
        )
    return RunYears()


def _problem(spec: ModelSpec, stock: StockData) -> Problem:
    """A yearly covariate is measured from the stock's own mean.

    From a common mean, the differences among the stocks' climates would shrink the effect of a warm year.
    """
    own = spec.for_stock(stock)
    if isinstance(spec.observation, NoisySpawners):  # Even if its CVs are 0, it has the others' parameters.
        own = replace(own, observation=spec.observation.with_cvs_of(stock))
    notes = [finding for term in own.terms for finding in term.findings(stock)]
    own = replace(own, priors={}, findings=about(stock.name, None, notes))
    return Problem(stock, own, own.default_priors(stock))


def _default_ways(spec: ModelSpec, pooling: Pooling, problems: Sequence[Problem]) -> dict[str, str]:
    ways = {
        "alpha": NESTED if pooling.group else "all",
        "k": "all" if pooling.size or pooling.capacity_covariates else "own",
        "sigma": "all",
    }
    for problem in problems:
        ways |= dict.fromkeys(spec.residuals.priors(problem.stock), "own")
    return ways | {effect.parameter: "group" if pooling.group else "all" for effect in spec.effects}


def _check_ways(ways: dict[str, str], pooling: Pooling, by_stock: Sequence[str]) -> None:
    if pooling.correlated and ways["k"] == "own":
        raise InputError("Correlating k with alpha needs a habitat size by which to pool k. Give <size=>.")
    if pooling.correlated and {ways["alpha"], ways["k"]} & {"own", "shared"}:
        raise InputError(
            "alpha and k can be correlated only if both vary about a mean. Pool them over "
            "'all' or by 'group'."
        )
    if by_stock and ways["alpha"] == "own":
        raise InputError(
            f"With each stock's own alpha, nothing is left for {listing(by_stock)} to "
            "explain, since it has one value for each stock. Pool alpha, or leave that covariate out."
        )


def _with_one_range_of_rho(problems: list[Problem]) -> list[Problem]:
    """A stock with only even gaps keeps rho positive. Pooled with others, it takes their range instead."""
    ordinary = [problem.priors["rho"] for problem in problems if problem.priors["rho"].support == CORRELATION]
    if not ordinary:
        return problems

    def with_prior(problem: Problem, rho: Prior) -> Problem:
        notes = tuple(note for note in problem.spec.findings if note.name != "even_years")
        return Problem(problem.stock, replace(problem.spec, findings=notes), {**problem.priors, "rho": rho})

    return [with_prior(problem, ordinary[0]) for problem in problems]


def _about_pooling(pool: Pool) -> Iterator[Finding]:
    if pool.size is not None and pool.ways["k"] == "own":
        yield no_effect("size", "k is each stock's own")
    if pool.groups and not pool.nested_levels and not pool.by_group:
        yield no_effect("group", "nothing is pooled by group, and no years are shared")
    if pool.size is None and pool.ways["k"] != "own":
        units = {problem.stock.units.spawners for problem in pool.problems} - {""}
        meaning = (
            "k is pooled without a habitat size, so the stocks are taken to be of like size, in "
            "the same units."
        )
        yield K_WITHOUT_SIZE.finding(meaning, minor=len(units) <= 1)
    if pool.by_group:
        alone = np.bincount(pool.group_of_stock)[pool.group_of_stock] == 1
        for position in np.flatnonzero(alone):
            group = pool.group_labels[pool.group_of_stock[position]]
            yield LONE_STOCK.finding(seen=f"{pool.stocks[position]!r} is the only stock of {group!r}.")
