"""What a meta-analysis expects of a new stock, as priors for `fit`."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_sr.computer.ledger import note_read
from bayes_sr.curves.support import POSITIVE, one_number
from bayes_sr.data.output import write_bytes
from bayes_sr.data.stock_data import StockData
from bayes_sr.errors import DataError, InputError
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.distributions import as_data
from bayes_sr.models.priors import Prior, PriorLike, PriorsLike
from bayes_sr.words import together_with

_FORMAT = 2
PRIOR_COVARIATES = Kind("prior_covariates", severity="note")
PRIOR_UNUSED = Kind("prior_unused", severity="note")
SIZE = Kind("size", severity="note")
NO_SIZE = Kind(
    "no_size", "The stock's size is not known", reach=0.3,
    remedy="Give it with <size=>, which in Python goes to prior.for_size().",
)  # fmt: skip


@dataclass(frozen=True)
class MovingRange:
    """How the range of a new stock's slope follows its covariates; or that of its k, its log size."""

    parameter: str
    """`alpha`, `alpha_spr0` or `k`."""
    centres: Mapping[str, float]
    ends: Sequence[float]
    """The central 95% of its log at those centres."""
    effects: Sequence[float]
    """The mean effect of each covariate on its log."""
    covariance: Sequence[Sequence[float]]
    """Of its log at the centres, and then of each effect."""

    def range_at(self, values: Sequence[float]) -> tuple[float, float]:
        """Its central 95%. It widens away from the centres, since the effects are in doubt."""
        offsets = np.subtract(values, list(self.centres.values()))
        weights = np.r_[1.0, offsets]
        covariance = np.array(self.covariance)
        middle = np.mean(self.ends) + offsets @ self.effects
        reach = np.ptp(self.ends) / 2 * np.sqrt(weights @ covariance @ weights / covariance[0, 0])
        return float(np.exp(middle - reach)), float(np.exp(middle + reach))


@dataclass(frozen=True, eq=False)
class PooledPrior(Mapping[str, PriorLike]):
    """Central 95% ranges by parameter. Pass it as `priors=`; `dict(prior)` gives a copy to edit."""

    curve: str
    errors: str
    ranges: Mapping[str, PriorLike]
    source: str
    """Which stocks it was learned from, in words."""
    per_size: tuple[str, PriorLike] | None = None
    """If k was pooled: the column of habitat size, and the range of k for each unit of it."""
    by_covariates: MovingRange | None = None
    """If the slope's range includes the spread of covariates: how to narrow it once they are known."""
    size_exponent: MovingRange | None = None
    """If k is not in proportion to the size: how its range follows log size."""
    yearly_centres: Mapping[str, float] = field(default_factory=dict)
    """The values of the yearly covariates at which the slope's range holds."""
    optional: tuple[str, ...] = ()
    """The parameters, such as rho, that the new stock's model need not have."""

    def __getitem__(self, name: str) -> PriorLike:
        return self.ranges[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.ranges)

    def __len__(self) -> int:
        return len(self.ranges)

    def replacing(self, priors: PriorsLike) -> "PooledPrior":
        """With the user's own priors in place of some ranges."""
        optional = tuple(name for name in self.optional if name not in priors)
        priors = {name: as_data(name, prior) for name, prior in priors.items()}
        changed = replace(self, ranges={**self.ranges, **priors}, optional=optional)
        if self.by_covariates and self.by_covariates.parameter in priors:
            return replace(changed, by_covariates=None)
        return changed

    def for_size(self, size: float) -> "PooledPrior":
        """With a prior on k too, for a stock with this much habitat."""
        if self.per_size is None:
            raise InputError("This prior has no k for each unit of size. Pool again with <size=>.")
        size = one_number("size", size, POSITIVE)
        ends = np.multiply(self.per_size[1], size)
        k = tuple(ends.tolist()) if ends.ndim else float(ends)
        if self.size_exponent:
            k = self.size_exponent.range_at([np.log(size)])
        return replace(self, ranges={"k": k, **self.ranges}, per_size=None, size_exponent=None)

    def for_stock(self, stock: StockData) -> tuple["PooledPrior", list[Finding]]:
        """With the size and the covariates that the new stock's own table gives, and what to say of that."""
        sized, about_size = self._with_size_of(stock)
        narrowed, about_covariates = sized._with_covariates_of(stock)
        return narrowed, [*about_size, *about_covariates]

    def for_model(self, defaults: Mapping[str, Prior]) -> tuple["PooledPrior", list[Finding]]:
        """Without the parameters that a model with these `defaults` lacks, and a note of that."""
        unused = [name for name in self.optional if name not in defaults]
        ranges = {name: value for name, value in self.ranges.items() if name not in unused}
        if "rho" in self.optional and "rho" in defaults and np.ndim(ranges["rho"]):
            # With only every other year, a stock's rho is kept positive.
            low, high = np.maximum(ranges["rho"], defaults["rho"].support.low + np.array([0.01, 0.1]))
            ranges["rho"] = float(low), float(high)
        findings = []
        if unused:
            meaning = (
                f"This model has no {together_with(unused)}, so that part of the pooled prior is not used."
            )
            findings.append(PRIOR_UNUSED.finding(meaning))
        return replace(self, ranges=ranges), findings

    def _with_size_of(self, stock: StockData) -> tuple["PooledPrior", list[Finding]]:
        if self.per_size is None or "k" in self.ranges:
            return self, []
        column, _ = self.per_size
        if column not in stock.rows:
            meaning = f"The pooled prior on k is not used, since the stock's {column or 'size'} is not known."
            return self, [NO_SIZE.finding(meaning)]
        sizes = _distinct_numbers(stock.rows[column])
        if len(sizes) != 1 or not 0 < sizes[0] < np.inf:
            raise DataError(f"Stock {stock.name!r}: {column!r} must hold one positive size. Correct it.")
        text = f"The pooled prior on k is that for {column} = {sizes[0]:g}."
        return self.for_size(sizes[0]), [SIZE.finding(text)]

    def _with_covariates_of(self, stock: StockData) -> tuple["PooledPrior", list[Finding]]:
        slope = self.by_covariates
        if slope is None:
            return self, []
        values = {}
        for name in slope.centres:
            found = _distinct_numbers(stock.rows[name]) if name in stock.rows else np.empty(0)
            if len(found) == 1 and np.isfinite(found[0]):
                values[name] = float(found[0])
        if lacking := [name for name in slope.centres if name not in values]:
            meaning = (
                f"The table gives no one value of {together_with(lacking)}, so the pooled prior on the slope "
                f"includes the spread of {together_with(slope.centres)} among the pooled stocks."
            )
            fix = "Add it as a column to narrow that."
            return self, [PRIOR_COVARIATES.finding(meaning, fix=fix)]
        at = ", ".join(f"{name} = {value:g}" for name, value in values.items())
        note = PRIOR_COVARIATES.finding(f"The pooled prior on the slope is that for {at}.")
        return self.replacing({slope.parameter: slope.range_at(list(values.values()))}), [note]

    def check_model(self, curve: str, errors: str) -> None:
        if curve != self.curve:
            raise InputError(
                f"This prior was pooled under the {self.curve} curve, and slopes differ between curves. "
                f"Fit with <curve={self.curve!r}>, or pool again with {curve}."
            )
        if (errors == "gamma") != (self.errors == "gamma"):
            raise InputError(
                f"This prior was pooled with {self.errors} errors, and the curve is mean recruitment only "
                f"with gamma errors. Fit with <errors={self.errors!r}>, or pool again with {errors}."
            )

    def _oldest_format(self) -> int:
        """A release that knows only format 1 can use the prior, unless it would overlook a part of it."""
        if self.size_exponent or self.yearly_centres or self.optional:
            return _FORMAT
        return 1

    def to_json(self) -> dict[str, object]:
        content: dict[str, object] = {
            "bayes_sr_prior": self._oldest_format(),
            "curve": self.curve,
            "errors": self.errors,
            "source": self.source,
            "priors": dict(self),
        }
        if self.per_size:
            content["size"], content["k_per_size"] = self.per_size
        if self.size_exponent:
            content["size_exponent"] = asdict(self.size_exponent)
        if self.yearly_centres or self.optional:
            content |= {"yearly_centres": dict(self.yearly_centres), "optional": list(self.optional)}
        if self.by_covariates:
            content["by_covariates"] = asdict(self.by_covariates)
        return content

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as JSON, for `load` or the command."""
        write_bytes(f"{json.dumps(self.to_json(), indent=2)}\n".encode(), path)

    @classmethod
    def read(cls, path: str | PathLike[str]) -> "PooledPrior":
        try:
            note_read(path)
            saved = json.loads(Path(path).read_text(encoding="utf-8-sig"))
            if saved["bayes_sr_prior"] <= _FORMAT:
                return cls._from_json(saved)
        except (OSError, ValueError, KeyError, IndexError, TypeError, AttributeError) as error:
            raise InputError(f"{path} is not a readable saved prior ({error}). Save it again.") from error
        raise InputError(f"{path} was saved by a newer bayes_sr. Upgrade bayes_sr to open it.")

    @classmethod
    def _from_json(cls, saved: dict) -> "PooledPrior":
        ranges = {name: tuple(v) if isinstance(v, list) else v for name, v in saved["priors"].items()}
        prior = cls(saved["curve"], saved["errors"], ranges, saved["source"])
        if k := saved.get("k_per_size"):
            k = (float(k[0]), float(k[1])) if isinstance(k, list) else float(k)
            prior = replace(prior, per_size=(str(saved["size"]), k))
        if "size_exponent" in saved:
            by_size = MovingRange(**saved["size_exponent"])
            by_size.range_at([0.0])
            prior = replace(prior, size_exponent=by_size)
        if "optional" in saved:
            centres = {str(name): float(value) for name, value in saved["yearly_centres"].items()}
            prior = replace(prior, yearly_centres=centres, optional=tuple(saved["optional"]))
        if "by_covariates" in saved:
            slope = MovingRange(**saved["by_covariates"])
            slope.range_at(list(slope.centres.values()))  # A damaged entry fails here, and not in a fit.
            prior = replace(prior, by_covariates=slope)
        return prior


def _distinct_numbers(column: pd.Series) -> np.ndarray:
    return pd.to_numeric(column, errors="coerce").dropna().unique()
