"""Which type of stock it looks like, as assessment scripts and reports quote the ICES guidelines."""

from typing import NamedTuple

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.data.stock_data import StockData
from bayes_sr.models.autocorrelation import lag_correlation
from bayes_sr.results.estimate import Estimate
from bayes_sr.words import number

NARROW_RANGE = 2.0
LARGE_YEAR_CLASS = 4.0
SPASMODIC_SHARE = 0.45


class StockType(NamedTuple):
    number: int
    words: str
    why: str
    b_lim: str
    """The candidate that this type takes for B_lim."""

    @property
    def gives_b_lim(self) -> bool:
        """If not, its candidate is only a stand-in for a judgement."""
        return self.number in (1, 2, 5)


def breakpoints(stick: Estimate) -> Array:
    return np.concatenate([part.values["k"] for part in stick.parts])


def large_year_classes(stock: StockData) -> np.ndarray:
    return stock.log_recruits >= np.median(stock.log_recruits) + np.log(LARGE_YEAR_CLASS)


def stock_type(stock: StockData, stick: Estimate) -> StockType:
    """The first that fits."""
    low = stock.spawners.min()
    high = stock.spawners.max()
    observed = f"the observed SSB ({number(low)} to {number(high)})"
    k = breakpoints(stick)
    below = (k <= low * 1.001).mean()
    above = (k >= high / 1.001).mean()

    def chance(share: float) -> str:
        return f", with a chance of {share:.0%}" if len(k) > 1 else ""

    of_best_years = _share_of_best_years(stick)
    if len(stock.years) >= 10 and of_best_years > SPASMODIC_SHARE and large_year_classes(stock).any():
        why = f"Allowing for SSB, the best tenth of the years gave {of_best_years:.0%} of all recruits."
        return StockType(1, "occasional large year classes", why, "large_year_class")
    if above >= 0.5:
        why = f"The breakpoint is above {observed}{chance(above)}."
        return StockType(3, "recruitment that rises over the whole range of SSB", why, "highest")
    if high / low < NARROW_RANGE:
        why = f"The highest of {observed} is under twice the lowest."
        return StockType(6, "a narrow range of SSB", why, "lowest")
    slope, error = _slope_on_logs(stock)
    if slope < -2.5 * error:
        why = f"Halving SSB goes with {2**-slope - 1:.0%} more recruits."
        choice = "lowest" if below >= 0.5 else "breakpoint"
        return StockType(4, "recruitment that rises as SSB falls", why, choice)
    if below >= 0.5:
        why = f"The breakpoint is below {observed}{chance(below)}."
        return StockType(5, "no sign of impaired recruitment", why, "lowest")
    why = f"The breakpoint is within {observed}{chance(1 - below - above)}."
    return StockType(2, "a wide range of SSB, and impaired recruitment at its low end", why, "breakpoint")


def _slope_on_logs(stock: StockData) -> tuple[float, float]:
    """Of recruits on SSB, with a standard error that allows for runs of good and bad years."""
    ssb = np.log(stock.spawners) - np.log(stock.spawners).mean()
    slope = ssb @ stock.log_recruits / (ssb @ ssb)
    residuals = stock.log_recruits - stock.log_recruits.mean() - slope * ssb
    memory = max(lag_correlation(residuals, stock.years)[0] * lag_correlation(ssb, stock.years)[0], 0.0)
    variance = residuals @ residuals / max(len(ssb) - 2, 1) / (ssb @ ssb) * (1 + memory) / (1 - memory)
    return float(slope), float(np.sqrt(variance))


def _share_of_best_years(stick: Estimate) -> float:
    """The share of all recruits that the best tenth of the years gave, allowing for SSB."""
    residuals = []
    weights = []
    for part in stick.parts:
        if part.problem:
            residuals.append(part.problem.residuals(part.thinned(200).fitted).mean(axis=0))
            weights.append(len(part))
    sizes = np.sort(np.exp(np.average(residuals, axis=0, weights=weights)))
    share_above = 1 - np.r_[0, sizes.cumsum()] / sizes.sum()
    return float(np.interp(0.9 * len(sizes), np.arange(len(sizes) + 1), share_above))
