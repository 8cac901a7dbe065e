"""Each stock's average over several meta-analyses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.data.units import Units
from bayes_sr.errors import unknown
from bayes_sr.findings import Finding
from bayes_sr.results.average import Average
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.members import members_of, mixture
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.result import Derived, Result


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
        shares = np.array([self.weights[name][member.name] for member in members])
        return replace(mixture(members, shares, self.size, None), method=self.method)

    @property
    def sources(self) -> Sequence[Result]:
        return [*self.metas.values(), *([self.comparison] if self.comparison else [])]

    @property
    def title(self) -> str:
        return f"Average over curves for each of {len(self.stocks)} stocks, with {self.method} weights"

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Each stock's weights, and the parameters that mean the same in all the curves."""
        return pd.concat([self.stock(name).summary(prob) for name in self.stocks], ignore_index=True)

    def shown(self) -> pd.DataFrame:
        return pd.DataFrame(self.weights).T.reset_index(names="stock")

    def overview_rows(self) -> pd.DataFrame:
        return pd.concat([self.stock(name).overview_rows() for name in self.stocks], ignore_index=True)

    @property
    def units_by_stock(self) -> Mapping[str, Units]:
        return {name: units for meta in self.metas.values() for name, units in meta.units_by_stock.items()}
