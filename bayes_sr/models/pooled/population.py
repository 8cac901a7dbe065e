"""The hyperparameters of a meta-analysis's PyMC model, and the stocks' parameters that vary about them.

A pooled value is neither centred nor non-centred. The sampler moves its distance from where the population
and the stock's own data together expect it, in SDs of that expectation (see `guided_normal`). The model is
the same, but it has no funnel for data-poor stocks and no ridge for data-rich ones.

The model that users get has plain guides, under names that begin with z_. Ours samples faster with closer
guides, and works out those variables too, so that PyMC can use our draws in the users' model.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Array, Positions
from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.models.pooled.pool import Pool, group_names, group_spread
from bayes_sr.models.pooled.pooling import NESTED, Varying
from bayes_sr.models.prior_shape import PriorShape, add_free, guided_free, within_limits
from bayes_sr.models.priors import Prior
from bayes_sr.models.tensors import MOVED, guided, rounded, sum_by


class Guide(NamedTuple):
    """Roughly what the data say of a value."""

    estimate: Tensor
    precision: Tensor


NO_GUIDE = Guide(0.0, 0.0)


class Population:
    """Adds variables to the open model. The means wait until something is known that can guide them."""

    def __init__(self, pool: Pool, generative: bool) -> None:
        self.pool = pool
        self.generative = generative
        self.values: dict[str, Tensor] = {}
        means = [varying.mean_name for varying in pool.varying.values()]
        for name, prior in pool.priors.items():
            if name not in means:
                self.values[name] = self._add_plain(name, prior)

    def _dims(self, name: str) -> str | None:
        return self.pool.group_dimension if name in self.pool.by_group else None

    def _fixed(self, name: str, value: float) -> Tensor:
        return pt.constant(
            np.full(len(self.pool.group_labels), value) if self._dims(name) else np.float64(value)
        )

    def _add_plain(self, name: str, prior: Prior) -> Tensor:
        if prior.fixed:
            return self._fixed(name, prior.low)
        priors = (
            self.pool.priors_by_group(name)
            if name in self.pool.shared_parameters or self._dims(name)
            else [prior]
        )
        return pm.Deterministic(name, from_priors(name, priors, self._dims(name)), dims=self._dims(name))

    def at(self, name: str, groups: Positions) -> Tensor:
        """A hyperparameter for things that are in these groups."""
        return self.values[name][groups] if self._dims(name) else self.values[name]

    def total_by_group(self, groups: Positions, values: Tensor) -> Tensor:
        """In the shape of a hyperparameter that each group has."""
        return sum_by(groups, values) if self.pool.groups else values.sum()

    def of_group(self, totals: Tensor, groups: Positions) -> Tensor:
        return totals[groups] if self.pool.groups else totals

    def normal(
        self,
        name: str,
        mean: Tensor,
        sd: Tensor,
        close: Guide,
        plain: Guide,
        dims: str | None,
        shape: PriorShape | None = None,
    ) -> Tensor:
        """A Normal(mean, sd) variable, or one of that `shape`, under the sampler's guide or the users'."""
        if self.generative or close is plain:
            free = guided_free(f"z_{name}", mean, sd, *plain, shape, dims)
        else:
            free = guided_free(f"{MOVED}{name}", mean, sd, *close, shape, dims)
            centre, spread = guided(mean, sd, *plain)
            pm.Deterministic(f"z_{name}", (free - centre) / spread, dims=dims)
        return within_limits(free, mean, sd, shape)

    def own(self, name: str, to_natural: Array) -> tuple[Tensor, Tensor | None]:
        """The mean and SD of each stock's own prior on log alpha, k or sigma; no SD if it is fixed."""
        priors = [problem.priors[name] for problem in self.pool.problems]
        mean = pt.constant(rounded(np.array([prior.mean for prior in priors]) + to_natural))
        if name in self.pool.fixed:
            return mean, None
        return mean, pt.constant(rounded(np.array([prior.sd for prior in priors])))

    def expected(
        self, varying: Varying, estimate: Tensor, variance: Tensor, common: Tensor = 0.0, shift: Tensor = 0.0
    ) -> tuple[Tensor, Tensor | None]:
        """Add a pooled parameter's means, and return each stock's mean and SD; no SD if it is shared.

        estimate, variance: roughly what each stock's own data say.
        common: the variance of an error that all the estimates of a mean have in common.
        shift: what to add to the mean of the prior.
        """
        pool = self.pool
        everyone = np.zeros(len(pool.problems))
        spread = self.at(varying.spread_name, pool.group_of_stock) + everyone if varying.has_spread else None
        if varying.way == NESTED:
            return self._add_nested_means(varying, estimate, variance), spread
        weight = 1 / (variance + everyone + (0.0 if spread is None else spread**2))
        if varying.way == "group":
            precision = sum_by(pool.group_of_stock, weight)
            centre = sum_by(pool.group_of_stock, weight * estimate) / precision
        else:
            precision = weight.sum()
            centre = (weight * estimate).sum() / precision
        self._add_mean(varying.mean_name, Guide(centre, 1 / (1 / precision + common)), shift)
        return self.at(varying.mean_name, pool.group_of_stock) + everyone, spread

    def _add_mean(self, name: str, guide: Guide, shift: Tensor = 0.0) -> Tensor:
        prior = self.pool.priors[name]
        dims = self._dims(name)
        if prior.fixed:
            self.values[name] = self._fixed(name, prior.low)
        else:
            mean = self._fixed(name, prior.mean) + shift
            sd = pt.constant(np.float64(prior.sd))
            value = self.normal(name, mean, sd, guide, NO_GUIDE, dims, prior.shape)
            self.values[name] = pm.Deterministic(name, value, dims=dims)
        return self.values[name]

    def _add_nested_means(self, varying: Varying, estimate: Tensor, variance: Tensor) -> Tensor:
        levels = [codes for _, codes in self.pool.levels()]
        spreads = [self.values[name] for name in (*map(group_spread, self.pool.groups), varying.spread_name)]
        # For every level below the top, and then for the stocks: the position of each member's parent.
        parents = [above[np.unique(codes, return_index=True)[1]] for above, codes in pairwise(levels)]
        parents += levels[-1:]

        # What the stocks say is first summed up the tree.
        guides: list[Guide] = []
        for depth in reversed(range(len(levels))):
            weight = 1 / (variance + spreads[depth + 1] ** 2)
            precision = sum_by(parents[depth], weight)
            estimate = sum_by(parents[depth], weight * estimate) / precision
            variance = 1 / precision
            guides.insert(0, Guide(estimate, precision))

        weight = 1 / (variance + spreads[0] ** 2)
        mean = self._add_mean(
            varying.mean_name, Guide((weight * estimate).sum() / weight.sum(), weight.sum())
        )
        for depth, guide in enumerate(guides):
            name, dims = group_names(depth)
            mean = self.normal(dims, mean, spreads[depth], guide, guide, dims)
            mean = pm.Deterministic(name, mean, dims=dims)[parents[depth]]
        return mean

    def add_stocks(self, name: str, mean: Tensor, sd: Tensor | None, close: Guide, plain: Guide) -> Tensor:
        """Each stock's value on its link scale."""
        if sd is None:
            return mean
        # A prior that the user gave for each stock's own value is the same in all.
        shape = None if self.pool.varying[name].is_pooled else self.pool.problems[0].priors[name].shape
        return self.normal(name, mean, sd, close, plain, "stock", shape)


def from_priors(name: str, priors: list[Prior], dims: str | None) -> Tensor:
    """The value of a parameter with one of these priors for each place along `dims`, or just one."""
    if all(prior.fixed for prior in priors):
        return pt.constant(np.array([prior.low for prior in priors]))
    settings = np.array([(p.mean, p.sd, p.support.low, p.support.high) for p in priors]).T
    mean, sd, low, high = settings if dims else settings[:, 0]
    shape = priors[0].shape
    value = mean + sd * within_limits(add_free(f"z_{name}", 0.0, 1.0, shape, dims), 0.0, 1.0, shape)
    if np.isfinite(high).all():
        value = low + (high - low) * pt.sigmoid(value)
    elif np.isfinite(low).all():
        value = low + pt.exp(value)
    return value
