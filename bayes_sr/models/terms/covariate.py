"""A column of the data, such as sea temperature, that adds to log recruitment."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.data.plausible import FAR_VALUE, code_remedy, far_values, missing_codes
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import DataError, unknown
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.terms.effect import Effect
from bayes_sr.models.terms.term import COVARIATES
from bayes_sr.words import listing, mean_value, number

BY_BROOD_YEAR = Kind("by_brood_year", severity="note", on_screen=True)


@dataclass(frozen=True)
class Covariate(Effect, kind="covariate"):
    own_mean: float | None = None
    """This stock's mean, if `centre` is that of many stocks."""

    def centred_on(self, pooled_mean: float) -> "Covariate":
        """With alpha where a prior saved by version 0.3 has it. Results are still at the stock's own mean."""
        return replace(self, centre=pooled_mean, own_mean=self.centre)

    def for_stock(self, stock: StockData) -> "Covariate":
        values = self.values(stock)
        coded = missing_codes(values)
        if coded.any():
            code = values[coded][0]
            raise DataError(
                f"Stock {stock.name!r}: covariate {self.name!r} is {code:.12g} in "
                f"{listing(stock.years[values == code])}, far from its other years. Leave those years out "
                f"with <exclude_years=>, or correct it. {code_remedy(code)}"
            )
        return replace(super().for_stock(stock), own_mean=None)

    def value_at(self, stock: StockData, conditions: Conditions) -> float:
        return conditions.covariates.get(self.name, self.centre if self.own_mean is None else self.own_mean)

    def values(self, stock: StockData) -> Array:
        if self.name not in stock.rows or self.name in ("stock", "recruits"):
            raise unknown("covariate", self.name, stock.rows.columns.drop(["stock", "recruits"]))
        values = pd.to_numeric(stock.rows[self.name], errors="coerce").to_numpy(float, na_value=np.nan)
        missing = ~np.isfinite(values)
        if missing.any():
            raise DataError(
                f"Stock {stock.name!r}: covariate {self.name!r} is missing or not a number in "
                f"{listing(stock.years[missing])}. Fill it in, or leave those years out with "
                "<exclude_years=>."
            )
        return values

    def by_year(self, stock: StockData) -> dict[int, float]:
        """In every year that the input has it, fitted or not.

        A value far outside those fitted is left out: it is probably a code for "missing".
        """
        fitted = self.values(stock)
        lowest = fitted.min() - np.ptp(fitted)
        highest = fitted.max() + np.ptp(fitted)
        others = stock.unfitted.covariates.get(self.name, {})
        usable = {year: value for year, value in others.items() if lowest <= value <= highest}
        return usable | dict(zip(stock.years.tolist(), fitted.tolist(), strict=True))

    def findings(self, stock: StockData) -> list[Finding]:
        findings = []
        values = self.values(stock)
        far = far_values(values)
        if far.any():
            years = tuple(stock.years[far].tolist())
            seen = f"It is {values[far][0]:.10g} in {listing(years)}, for {stock.name}."
            meaning = f"Covariate {self.name!r} has a value far from all its others."
            findings.append(FAR_VALUE.finding(meaning, seen, years=years))
        if stock.runs is not None:
            text = (
                f"Each year's {self.name} acts on the brood that was spawned in that year, and not on its "
                "run."
            )
            findings.append(BY_BROOD_YEAR.finding(text))
        return findings

    @property
    def method(self) -> str:
        return f"Log recruitment depended linearly on {self.name}."

    def alpha_note(self, stock: StockData) -> str:
        at = f"{self.name} = {mean_value(self.centre, self.values(stock).std())}"
        whose = "the fitted years" if self.own_mean is None else "all the pooled stocks"
        return f"alpha and r_max are those at {at}, the mean over {whose}."

    def conditions_note(self, stock: StockData, conditions: Conditions) -> Finding:
        value = self.value_at(stock, conditions)
        if self.name in conditions.covariates:
            at = number(value)
        else:
            at = f"{mean_value(value, self.values(stock).std())} (its mean over the fitted years)"
        return COVARIATES.finding(f"The curve is taken at {self.name} = {at}.")
