"""The PyMC model of many stocks: the curve and the terms of a single fit, under a population."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.models.for_users import EXPECTED, Extra, add_extra, opened, remembered
from bayes_sr.models.pooled.hyperpriors import SIZE_EXPONENT
from bayes_sr.models.pooled.pool import Pool, group_labels, group_names
from bayes_sr.models.pooled.pooling import Varying
from bayes_sr.models.pooled.population import Guide, Population, from_priors
from bayes_sr.models.pooled.rough import Rough
from bayes_sr.models.pooled.year_effects import YEAR_EFFECT, add_year_effects, trend_components
from bayes_sr.models.priors import LOG_K_SD
from bayes_sr.models.tensors import MOVED, rounded
from bayes_sr.models.terms.observation import OpenPool
from bayes_sr.models.terms.residuals import AddLogAlpha, PooledRows
from bayes_sr.models.warp import warped_normals


def coordinates(pool: Pool) -> dict[str, object]:
    """Of the model's variables."""
    coords: dict[str, object] = {"stock": pool.stocks}
    for depth, (paths, _) in enumerate(pool.levels()):
        coords[group_names(depth)[1]] = group_labels(paths)
    if pool.spec.shared:
        years = pool.group_years
        coords["group_year"] = np.arange(len(years.year))
        if pool.spec.shared.drifts:
            coords["wave"] = np.arange(len(trend_components(years.group, years.year)[0]))
    return coords


def assemble_pool(pool: Pool) -> "pm.Model":
    """The model that we sample. Inside it, each stock is in its natural units."""
    with opened(_with_rows(pool), for_user=False) as model:
        builder = _Builder(pool, generative=False)
        pool.spec.residuals.add_pooled_likelihood(*builder.add_all_but_alpha())
    return model


def assemble_pool_for_user(pool: Pool, extra: Extra) -> "pm.Model":
    """The same posterior, observing the data in their own units, and such that PyMC can simulate from it."""
    with opened(_with_rows(pool), for_user=True) as model:
        builder = _Builder(pool, generative=True)
        rows, add_log_alpha = builder.add_all_but_alpha()
        add_log_alpha(rows.mean, rows.years)
        expected = sum(add_extra(extra, pool.rows, "row"), builder.expected_from_named())
        as_observed = replace(
            rows, by_stock=builder.named, log_recruits=np.log(pool.rows["recruits"].to_numpy())
        )
        pool.spec.residuals.observe_pooled(as_observed, pm.Deterministic(EXPECTED, expected, dims="row"))
    return remembered(model, pool)


def _with_rows(pool: Pool) -> dict[str, object]:
    lengths = {"row": pool.rows_of_stock[-1].stop} | {
        dim: parts[-1].stop for dim, parts in pool.parts.items()
    }
    return coordinates(pool) | {dim: np.arange(length) for dim, length in lengths.items()}


class _Builder:
    def __init__(self, pool: Pool, generative: bool) -> None:
        self.pool = pool
        self.generative = generative
        self.population = Population(pool, generative)
        self.plain = Rough(pool.problems)
        self.close = Rough(pool.problems, closely=True)
        self.years = np.array([len(problem.years) for problem in pool.problems])
        self.row = np.repeat(np.arange(len(self.years)), self.years)
        """The stock of each row."""
        self.log_spawner_unit = self.plain.log_spawners
        self.log_slope_unit = self.plain.log_recruits - self.plain.log_spawners
        self.to_pooled = rounded(self.log_slope_unit + pool.log_spr0)
        """Adding this to a stock's log alpha, in its natural units, gives the quantity that is pooled."""
        self.named: dict[str, Tensor] = {}
        """The stocks' parameters, and any year effects."""
        self.spawners, self.log_recruits = self._add_true_values()
        """Of each row, in its stock's natural units."""

    def _add_true_values(self) -> tuple[Tensor, Tensor]:
        problems = self.pool.problems
        each = [problem.spec.observation.containers(problem.stock, problem.units()) for problem in problems]
        data = {name: np.concatenate([own[name] for own in each]) for name in each[0]}
        parameters = {name: self._add_own(name) for name in self.pool.of_observation}
        stocks = [problem.stock for problem in problems]
        pool = OpenPool(stocks, data, self.log_spawner_unit, parameters, self.generative)
        return self.pool.spec.observation.add_pooled_true_values(pool)

    def _name(self, name: str, by_stock: Tensor) -> Tensor:
        """The guides go on with the unnamed value, so that `pm.do` on one parameter moves no other."""
        self.named[name] = pm.Deterministic(name, by_stock, dims="stock")
        return by_stock

    def expected_from_named(self) -> Tensor:
        """Log recruitment in the data's own units."""
        log_k = pt.log(self.named["k"]) - self.log_spawner_unit
        expected = (pt.log(self.named["alpha"]) + self.log_spawner_unit)[self.row] + self._log_curve(log_k)
        for effect in self.pool.spec.effects:
            expected = expected + self.named[effect.parameter][self.row] * self._values_of(effect.parameter)
        if self.pool.spec.shared:
            expected = expected + self.named[YEAR_EFFECT][self.pool.group_years.of_row]
        return expected

    def add_all_but_alpha(self) -> tuple[PooledRows, AddLogAlpha]:
        pool = self.pool
        spec = pool.spec
        row = self.row
        stocks = [problem.stock for problem in pool.problems]

        by_stock = {
            name: self._add_rho(name) for name in pool.ways if name in spec.residuals.priors(stocks[0])
        }
        by_stock["sigma"] = self._add_sigma(by_stock)
        log_k, k_deviation = self._add_log_k()
        rest = self._log_curve(log_k)
        effects = {}
        for position, effect in enumerate(spec.effects):
            effects[effect.parameter] = self._add_effect(pool.varying[effect.parameter], position)
            rest = rest + effects[effect.parameter][row] * self._values_of(effect.parameter)
        mean_year_effect: Tensor = 0.0
        if spec.shared:
            year_effect = add_year_effects(self.population, self._guide_to_years(effects))
            self.named[YEAR_EFFECT] = year_effect
            rest = rest + year_effect[pool.group_years.of_row]
            mean_year_effect = self._mean_by_group(year_effect, pool.group_years.group)

        gaps = np.concatenate([stock.gaps for stock in stocks])
        common = {name: self.population.values[name] for name in spec.errors.extra}
        rows = PooledRows(spec.errors, row, gaps, by_stock, common, rest, self.log_recruits)

        def add_log_alpha(estimate: Tensor, independent_years: Tensor) -> Tensor:
            close = Guide(estimate, independent_years / by_stock["sigma"] ** 2)
            plain = Guide(
                rows.mean, spec.residuals.effective_years(self.years, by_stock) / by_stock["sigma"] ** 2
            )
            return self._add_log_alpha(close, plain, k_deviation, mean_year_effect)

        return rows, add_log_alpha

    def _values_of(self, effect: str) -> Array:
        return np.concatenate([problem.effect_values[effect] for problem in self.pool.problems])

    def _of_traits(self, parameter: str) -> Tensor:
        """What each stock's covariates add to the parameter's log."""
        centred = self.pool.centred_traits(parameter)
        return sum(self.population.values[name] * values for name, values in centred.items())

    def _mean_by_group(self, values: Tensor, groups: np.ndarray) -> Tensor:
        """For each stock, its group's mean of values that belong to these groups."""
        total = self.population.total_by_group(groups, values / np.bincount(groups)[groups])
        return self.population.of_group(total, self.pool.group_of_stock)

    def _log_curve(self, log_k: Tensor) -> Tensor:
        """For each row, but for log alpha."""
        curve = self.pool.spec.curve
        row = self.row
        shapes = {name: self.population.values[name] for name in curve.shapes}
        for name, shape in curve.shapes.items():
            if shape.spawner_units:
                shapes[name] = (shapes[name] * pt.exp(-log_k - self.log_spawner_unit))[row]
        return log_k[row] + curve.formula(self.spawners * pt.exp(-log_k)[row], **shapes)

    # Each stock's parameters

    def _add_own(self, name: str) -> Tensor:
        return self._name(
            name, from_priors(name, [problem.priors[name] for problem in self.pool.problems], "stock")
        )

    def _add_rho(self, name: str) -> Tensor:
        varying = self.pool.varying[name]
        if not varying.is_pooled:
            return self._add_own(name)
        correlation, step = self.close.correlation
        rho = np.sign(correlation) * np.abs(correlation) ** (1 / step)
        estimate = varying.support.link(np.clip(rho, varying.support.low + 0.2, 0.9)).round(3)
        guide = Guide(estimate, self.years / (4.0 * step**2))
        mean, sd = self.population.expected(varying, estimate, 1 / guide.precision)
        linked = self.population.add_stocks(name, mean, sd, guide, guide)
        return self._name(name, varying.support.inverse(linked, pt))

    def _add_sigma(self, by_stock: Mapping[str, Tensor]) -> Tensor:
        precision = 2.0 * np.maximum(self.years - 2, 0)
        varying = self.pool.varying["sigma"]
        if varying.is_pooled:
            mean, sd = self.population.expected(varying, self.close.log_sigma, 1 / (precision + 1))
        else:
            mean, sd = self.population.own("sigma", np.zeros(len(self.years)))
        estimate = self.pool.spec.residuals.pooled_log_sigma(
            self.close.log_sigma, *self.close.correlation, by_stock
        )
        close = Guide(estimate, precision)
        log_sigma = self.population.add_stocks(
            "sigma", mean, sd, close, Guide(self.plain.log_sigma, precision)
        )
        return self._name("sigma", pt.exp(log_sigma))

    def _add_log_k(self) -> tuple[Tensor, Tensor]:
        """Each stock's log k in its natural units, and its distance from its mean in SDs."""
        pool = self.pool
        varying = pool.varying["k"]
        close, plain = (
            Guide(estimate, 1 / variance) for estimate, variance in (self.close.log_k, self.plain.log_k)
        )
        if varying.is_pooled:
            mean, sd = self._expected_log_k(varying, close)
        else:
            mean, sd = self.population.own("k", -self.log_spawner_unit)

        if varying.is_pooled or any(problem.priors["k"].given for problem in pool.problems):
            log_k = self.population.add_stocks("k", mean, sd, close, plain)
        elif self.generative:
            log_k = pm.Normal("z_k", 0.0, np.float64(LOG_K_SD), dims="stock")
        else:  # A stock's k often has a narrow peak, and a long shelf beyond the data.
            to_pooled = self.to_pooled if pool.varying["alpha"].is_pooled else None
            log_k = warped_normals(f"{MOVED}k", LOG_K_SD, *self.close.log_k_distribution(to_pooled), "stock")
            pm.Deterministic("z_k", log_k, dims="stock")
        self._name("k", pt.exp(log_k + self.log_spawner_unit))
        return log_k, 0.0 if sd is None else (log_k - mean) / sd

    def _expected_log_k(self, varying: Varying, guide: Guide) -> tuple[Tensor, Tensor | None]:
        """log k = mu_log_k + size_exponent log size + the effects of any capacity covariates."""
        pool = self.pool
        beyond_one = self.population.values.get(SIZE_EXPONENT, 1.0) - 1
        to_pooled = rounded(self.log_spawner_unit - pool.log_size) - beyond_one * pool.log_size
        if pool.capacity_centres:
            to_pooled = to_pooled - self._of_traits("k")
        # The default prior is about a stock of middling size, whatever the exponent.
        shift = 0.0 if pool.priors[varying.mean_name].given else -beyond_one * pool.log_size.mean()
        mean, sd = self.population.expected(
            varying, guide.estimate + to_pooled, 1 / guide.precision, shift=shift
        )
        return mean - to_pooled, sd

    def _add_effect(self, varying: Varying, position: int) -> Tensor:
        if not varying.is_pooled:
            return self._add_own(varying.name)
        estimate, variance = self.close.effect(position)
        common: Tensor = 0.0
        if self.pool.spec.shared:
            common = self._variance_from_year_effects(varying)
        mean, sd = self.population.expected(varying, estimate, variance, common)
        if self.pool.spec.shared:  # The year effects take up what the stocks have in common.
            estimate = estimate - self._mean_by_group(estimate - mean, self.pool.group_of_stock)
        guide = Guide(estimate, 1 / variance)
        return self._name(varying.name, self.population.add_stocks(varying.name, mean, sd, guide, guide))

    def _add_log_alpha(
        self, close: Guide, plain: Guide, k_deviation: Tensor, mean_year_effect: Tensor
    ) -> Tensor:
        pool = self.pool
        values = self.population.values
        varying = pool.varying["alpha"]
        if varying.is_pooled:
            of_covariates = self._of_traits("alpha")
            estimate, variance = self.plain.log_alpha
            estimate = estimate + self.to_pooled - of_covariates - mean_year_effect
            mean, sd = self.population.expected(varying, estimate, variance)
            mean = mean + of_covariates - self.to_pooled
        else:
            mean, sd = self.population.own("alpha", -self.log_slope_unit)
        if pool.correlated:
            mean = mean + values["alpha_k_correlation"] * sd * k_deviation
            sd = sd * pt.sqrt(1 - values["alpha_k_correlation"] ** 2)
        log_alpha = self.population.add_stocks("alpha", mean, sd, close, plain)
        self._name("alpha", pt.exp(log_alpha + self.log_slope_unit))
        return log_alpha

    # What the stocks of a group have in common each year

    def _by_group_year(self, values: Array) -> tuple[Array, Array]:
        """The weighted mean of the rows' values in each year of each group, and its precision."""
        of_row = self.pool.group_years.of_row
        weights = np.exp(-2 * self.close.log_sigma)[self.row]
        precision = np.bincount(of_row, weights).astype(float)
        return rounded(np.bincount(of_row, weights * values) / precision), rounded(precision)

    def _common_part(self, effect: str) -> Array:
        """Of a covariate, in each year of each group."""
        values = self._values_of(effect)
        return self._by_group_year(values - (np.bincount(self.row, values) / self.years)[self.row])[0]

    def _variance_from_year_effects(self, varying: Varying) -> Array:
        """Roughly what they add to the variance of an effect's mean."""
        groups = self.pool.group_years.group
        if varying.way != "group":
            groups = 0 * groups
        mean_residual, _ = self._by_group_year(self.close.residuals)
        values = self._values_of(varying.name)
        common = self._common_part(varying.name)
        count = np.bincount(groups)
        variance = np.bincount(groups, mean_residual**2) / count * np.bincount(groups, common**2)
        variance /= (count * max(values.var(), 1e-300)) ** 2
        return variance if varying.way == "group" else variance[0]

    def _guide_to_years(self, effects: Mapping[str, Tensor]) -> Guide:
        years = self.pool.group_years
        stock_groups = self.pool.group_of_stock
        estimate, precision = self._by_group_year(self.close.residuals)
        for name, by_stock in effects.items():
            typical = self.population.total_by_group(
                stock_groups, by_stock / np.bincount(stock_groups)[stock_groups]
            )
            estimate = estimate - self.population.of_group(typical, years.group) * self._common_part(name)
        return Guide(estimate, precision)
