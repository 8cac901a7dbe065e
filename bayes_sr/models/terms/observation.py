"""Observation: how what was counted relates to the true spawners and recruits. By default they are equal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from bayes_sr.arrays import Array, Positions
from bayes_sr.computer.late import Tensor
from bayes_sr.data.stock_data import StockData
from bayes_sr.data.stocks.intervals import cv_from, doubt_columns, frame_columns
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.open_model import OpenModel
from bayes_sr.models.tensors import rounded
from bayes_sr.models.terms.term import Term

UNUSED_INTERVALS = Kind("unused_intervals", severity="note")


class OpenPool(NamedTuple):
    """What an observation is handed while a meta-analysis's model is being built."""

    stocks: Sequence[StockData]
    data: Mapping[str, Array]
    """The stocks' containers, each in its natural units, one stock after another."""
    log_unit: Array
    """Of each stock's spawners."""
    parameters: Mapping[str, Tensor]
    """Its own, by stock, in the data's units."""
    generative: bool

    @property
    def row(self) -> Positions:
        """The stock of each row."""
        return np.repeat(np.arange(len(self.stocks)), [len(stock.years) for stock in self.stocks])


@dataclass(frozen=True)
class Observation(Term):
    latent: ClassVar[bool] = False
    """Whether each draw has its own `true_spawners` by year."""
    sees_recruits: ClassVar[bool] = True
    """If not, each draw has its own `true_log_recruits` too."""
    container_suffix: ClassVar[str] = ""
    """For a model whose variables would otherwise share names with its data."""

    def coords(self, stock: StockData) -> dict[str, np.ndarray]:
        """The dimensions of its variables."""
        return {}

    def containers(self, stock: StockData, units: Mapping[str, float] | None) -> dict[str, Array]:
        """The data that it needs in the model, in `units` if there are any."""
        if units is None:
            return {"spawners": stock.spawners, "observed_log_recruits": stock.log_recruits}
        return {
            "spawners": np.exp(rounded(np.log(stock.spawners / units["spawners"]))),
            "observed_log_recruits": rounded(stock.log_recruits - np.log(units["recruits"])),
        }

    def add_true_values(self, model: OpenModel) -> tuple[Tensor, Tensor]:
        """Add its variables and densities, and return the true spawners and log recruits of each pair."""
        return model.data["spawners"], model.data["observed_log_recruits"]

    def add_pooled_true_values(self, pool: OpenPool) -> tuple[Tensor, Tensor]:
        """The same for all the rows of a meta-analysis, in each stock's natural units."""
        return pool.data["spawners"], pool.data["observed_log_recruits"]

    def pooled_lengths(self, stock: StockData) -> dict[str, int]:
        """By the name of its dimension in a meta-analysis, the length of this stock's part."""
        return {"row": len(stock.years)}

    def pooled_dims(self, stock: StockData) -> dict[str, str]:
        """The dimension of each of its `variables` in a meta-analysis."""
        return dict.fromkeys(self.variables(stock), "row")

    def variables(self, stock: StockData) -> list[str]:
        """Those of its variables whose draws are kept and checked."""
        return []

    def further_draws(self, stock: StockData) -> list[str]:
        """Those that are kept only so that PyMC can use our draws in the user's model."""
        return []

    def start(self, rng: np.random.Generator, low: Array, high: Array, place: int, states: int) -> Array:
        """A chain's first point: the parameters within their limits, and its own `states` at `place`."""
        return rng.uniform(low, high)

    def shaped(self, drawn: dict[str, Array]) -> dict[str, Array]:
        """The sampler's draws, which are flat after (chain, draw), in their proper shapes."""
        return drawn

    def true_values(self, stock: StockData, drawn: Mapping[str, Array]) -> dict[str, Array]:
        """Any `true_spawners` and `true_log_recruits` over (draw, pair), from the sampler's draws."""
        return {}

    def estimated(self, stock: StockData, drawn: Mapping[str, Array]) -> StockData:
        """The stock's data with anything that only the fit can tell."""
        return stock

    def data_words(self, stock: StockData) -> str:
        """What was fitted, for a paragraph on methods."""
        years = stock.years
        return f"{len(years)} pairs of spawners and recruits (spawning years {years[0]}–{years[-1]})"


@dataclass(frozen=True)
class Exact(Observation, kind="exact"):
    by_default: bool = False
    """Whether the user could have asked for error in the spawners, and said nothing."""

    def findings(self, stock: StockData) -> list[Finding]:
        if not self.by_default:
            return []
        columns = interval_columns(stock)
        if not np.isfinite(cv_in(stock, columns)).any():
            return []
        meaning = (
            f"The table says how well the spawners are known ({column_words(stock, columns)}), but the fit "
            "takes them as exact."
        )
        fix = "To allow for it, give <spawners_cv='interval'>."
        return [UNUSED_INTERVALS.finding(meaning, fix=fix)]


def interval_columns(stock: StockData) -> list[int]:
    """The positions of the columns that say how well the spawners are known."""
    names = [str(name) for name in stock.rows.columns]
    if stock.interval_columns and set(stock.interval_columns) <= set(names):
        return [names.index(name) for name in stock.interval_columns]
    return doubt_columns(frame_columns(stock.rows), names.index("spawners"), stock.spawners)


def cv_in(stock: StockData, columns: list[int]) -> Array:
    """Each year's CV, from a column of CVs or SDs, or from the two ends of an interval."""
    return cv_from(frame_columns(stock.rows), columns, stock.spawners)


def column_words(stock: StockData, columns: list[int]) -> str:
    return " and ".join(repr(str(stock.rows.columns[position])) for position in columns)
