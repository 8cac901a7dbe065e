"""Each stock's average over several meta-analyses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.arrays import evenly
from bayes_sr.data.units import Units
from bayes_sr.errors import unknown
from bayes_sr.findings import Finding
from bayes_sr.results.average import Average, draw_counts
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.members import members_of, mixture
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.result import Derived, Result
from bayes_sr.results.tables import explained, summarise


@dataclass(frozen=True, eq=False, repr=False)
class MetaAverage(Derived):
    """Made by `average` from meta-analyses. `reference_points` and `mixed_stock` take it too."""

    main_plot = "forest"
    lists_stocks = True

    metas: Mapping[str, MetaFit]
    weights: Mapping[str, Mapping[str, float]]
    """By stock, and then by curve."""
    method: str
    comparison: Comparison | None
    size: int
    """How many draws each stock's average has."""
    findings: tuple[Finding, ...]

    @property
    def stocks(self) -> list[str]:
        return list(self.weights)

    @property
    def mean_weights(self) -> dict[str, float]:
        """Over the stocks."""
        return pd.DataFrame(self.weights).mean(axis=1).to_dict()

    def stock(self, name: str) -> Average:
        """One stock's average, which works wherever a fit does."""
        if name not in self.weights:
            raise unknown("stock", name, self.stocks)
        members = members_of({curve: meta.stock(name) for curve, meta in self.metas.items()})
        members.sort(key=lambda member: member.position)  # The same order for every stock.
        shares = np.array([self.weights[name][member.name] for member in members])
        # Given weights are the same for every stock, so their draws are in step already.
        in_step = self.method != "given"
        return replace(mixture(members, shares, self.size, None, in_step), method=self.method)

    @property
    def sources(self) -> Sequence[Result]:
        return [*self.metas.values(), *([self.comparison] if self.comparison else [])]

    @property
    def title(self) -> str:
        return f"Average over curves for each of {len(self.stocks)} stocks, with {self.method} weights"

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The covariates' effects; then each stock's weights, and what means the same in all the curves."""
        of_stocks = [self.stock(name).summary(prob) for name in self.stocks]
        return pd.concat([*self._effects(prob), *of_stocks], ignore_index=True)

    def _effects(self, prob: float) -> Iterator[pd.DataFrame]:
        """Those of the population that all the meta-analyses have, mixed by the mean weights."""
        each = [meta.effects() for meta in self.metas.values()]
        counts = draw_counts(np.array([self.mean_weights[name] for name in self.metas]), self.size)
        for key in each[0]:
            if all(key in own for own in each):
                whose, name = key
                some = [own[key][evenly(n, len(own[key]))] for own, n in zip(each, counts, strict=True) if n]
                yield explained(summarise(whose, "average", {name: np.concatenate(some)}, prob), "fixed")

    def shown(self) -> pd.DataFrame:
        return pd.DataFrame(self.weights).T.reset_index(names="stock")

    def overview_rows(self) -> pd.DataFrame:
        return pd.concat([self.stock(name).overview_rows() for name in self.stocks], ignore_index=True)

    @property
    def units_by_stock(self) -> Mapping[str, Units]:
        return {name: units for meta in self.metas.values() for name, units in meta.units_by_stock.items()}
