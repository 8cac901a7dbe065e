"""What every term of a model can be asked. A term overrides only what concerns it."""

from collections.abc import Hashable
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from bayes_sr.arrays import Array, Integers
from bayes_sr.curves.curve import Parameters
from bayes_sr.data.stock_data import StockData
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.priors import Prior

COVARIATES = Kind("covariates", severity="note")


@dataclass(frozen=True)
class Term:
    """Its fields are plain numbers, text and tuples of them, so that it can be compared and saved."""

    kinds: ClassVar[dict[str, type["Term"]]] = {}
    kind: ClassVar[str]
    """Its name in saved files, given in its class statement: `class AR1(Residuals, kind="ar1")`."""
    changes_productivity: ClassVar[bool] = False
    """Whether it makes productivity differ between years."""
    drifts: ClassVar[bool] = False
    """Whether it does so by giving every year a productivity of its own."""

    def __init_subclass__(cls, kind: str = "") -> None:
        if kind:
            cls.kind = kind
            Term.kinds[kind] = cls

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind, **asdict(self)}

    # Setting it up for a stock

    def for_stock(self, stock: StockData) -> Any:
        """The term with whatever it takes from the data, such as a mean. Refits to fewer years keep that."""
        return self

    def with_alpha_today(self, stock: StockData) -> Any:
        """The term arranged so that alpha is today's slope, and not the mean over the fitted years."""
        return self

    def findings(self, stock: StockData) -> list[Finding]:
        """What a user must be told of it."""
        return []

    def priors(self, stock: StockData) -> dict[str, Prior]:
        """Its parameters, with their default priors."""
        return {}

    def units(self, stock: StockData) -> dict[str, float]:
        """The natural size of any of its variables that has units. The sampler works in those."""
        return {}

    def columns(self, stock: StockData) -> dict[str, Array]:
        """What it adds to the table of fitted rows."""
        return {}

    def structure(self, stock: StockData) -> Hashable:
        """Whatever shapes its part of the PyMC graph. Stocks that agree in it share a compiled model."""
        return self.kind

    # Its value after fitting. `draws` holds each parameter's draws, and any path by year.

    def log_effect(self, draws: Parameters, stock: StockData, conditions: Conditions) -> Array | float:
        """What it adds to log alpha under these conditions."""
        return 0.0

    def log_effect_by_year(self, draws: Parameters, stock: StockData, years: Integers) -> Array:
        """If it `changes_productivity`: the same in calendar years, over (draw, year); NaN if unknown."""
        return np.zeros((1, len(years)))

    def moves_alpha(self, stock: StockData, conditions: Conditions) -> bool:
        """Whether the slope under these conditions differs from the parameter alpha."""
        return False

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """The names under which `Conditions.covariates` can set it."""
        return ()

    @property
    def regime_starts(self) -> tuple[int, ...]:
        """The years in which it starts a new regime."""
        return ()

    # Its words

    @property
    def label(self) -> str:
        """A word or two that tells a fit with it from one without."""
        return ""

    @property
    def method(self) -> str:
        """Its part of a paragraph on methods."""
        return ""

    @property
    def where_alpha_holds(self) -> str:
        """If it `moves_alpha`: to what a prior on steepness refers, such as "the current regime"."""
        return ""

    def alpha_note(self, stock: StockData) -> str:
        """What the parameter alpha means, given this term."""
        return ""

    def conditions_note(self, stock: StockData, conditions: Conditions) -> Finding | None:
        """Where results take it. If it `changes_productivity`, the note's `years` say when."""
        return None
