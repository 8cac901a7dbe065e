"""Where a curve is taken: the years, covariate values, kind of recruitment and scale."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.arrays import Integers
from bayes_sr.curves.steepness import positive
from bayes_sr.data.stock_data import whole_years
from bayes_sr.errors import InputError, unknown
from bayes_sr.words import spans

RECENT_YEARS = 5
LONG_RUN = "long_run"
Productivity: TypeAlias = str | int | Iterable[int] | None


@dataclass(frozen=True)
class Conditions:
    """What the user chose. `None` means that a choice was left open."""

    covariates: Mapping[str, float] = field(default_factory=dict)
    """Any that is not named stands at its mean. "regime" counts the regimes from 0."""
    productivity: str | tuple[int, ...] | None = None
    """"recent", "mean", or spawning years."""
    recruitment: str | None = None
    """"median", "mean" or "long_run". Left open, the curve is as its error model fitted it."""
    scale: float | None = None
    """What everything per recruit is multiplied by."""
    regime_starts: tuple[int, ...] = ()
    """The years in which the regimes that "regime" counts begin. An estimate fills them in."""

    @classmethod
    def of(
        cls,
        covariates: Mapping[str, float] | None = None,
        productivity: Productivity = None,
        recruitment: str | None = None,
        scale: float | None = None,
    ) -> "Conditions":
        """From a public function's arguments, checked."""
        if isinstance(covariates, pd.Series):
            covariates = covariates.to_dict()
        if covariates and not isinstance(covariates, Mapping):
            raise InputError(f"Covariates' values must be a dict such as {{'sst': 9.5}}; got {covariates!r}.")
        values = {}
        for name, value in (covariates or {}).items():
            if not isinstance(value, int | float | np.number) or not np.isfinite(value):
                raise InputError(f"The value of covariate {name!r} must be a finite number; got {value!r}.")
            values[name] = float(value)
        if recruitment not in (None, "median", "mean", LONG_RUN):
            raise unknown("kind of recruitment", recruitment, ["median", "mean", LONG_RUN])
        if scale is not None:
            scale = float(positive("scale", scale))
        return cls(values, _checked_productivity(productivity), recruitment, scale)

    def over(self, usual: "Conditions") -> "Conditions":
        """These choices, with those of `usual` for whatever they leave open."""
        # Years and regimes are two ways to name a period, so either replaces both.
        if self.productivity is not None or self._regime_names(usual.regime_starts) & set(self.covariates):
            usual = usual.in_period(None)
        return Conditions(
            {**usual.covariates, **self.covariates},
            usual.productivity if self.productivity is None else self.productivity,
            self.recruitment or usual.recruitment,
            usual.scale if self.scale is None else self.scale,
            usual.regime_starts,
        )

    def in_period(self, regime: int | None) -> "Conditions":
        """The same in one regime; or, given None, with the period left open."""
        of_regimes = self._regime_names(self.regime_starts)
        covariates = {name: value for name, value in self.covariates.items() if name not in of_regimes}
        if regime is not None:
            covariates["regime"] = regime
        return replace(self, covariates=covariates, productivity=None)

    @staticmethod
    def _regime_names(starts: tuple[int, ...]) -> set[str]:
        """The covariates that choose among regimes."""
        return {"regime", *(f"regime_{year}" for year in starts)} if starts else set()

    @property
    def regime(self) -> float | None:
        """The number of the regime that was asked for. A fraction blends two."""
        return self.covariates.get("regime") if self.regime_starts else None

    @property
    def regime_by_any_name(self) -> float | None:
        """The same, but also counted from single steps such as `regime_1990`. None if neither was given."""
        names = [f"regime_{year}" for year in self.regime_starts]
        if not self.covariates.keys() & names:
            return self.regime
        regime = len(names) if self.regime is None else self.regime
        taken = [
            self.covariates.get(name, np.clip(regime - before, 0, 1)) for before, name in enumerate(names)
        ]
        return float(np.clip(sum(taken), 0, len(names)))

    def is_in_regime(self, regime: int) -> bool:
        """Whether the period chosen is that regime. Left open, it is the last."""
        if self.regime is not None:
            return self.regime == regime
        return regime == len(self.regime_starts) and not self.names_years

    @property
    def given(self) -> list[str]:
        """The names of the choices that differ from the defaults."""
        differs = {
            "recruitment": self.recruitment not in (None, "median"),
            "covariates": bool(self.covariates),
            "productivity": self.productivity is not None,
            "scale": self.scale not in (None, 1),
        }
        return [name for name in differs if differs[name]]

    @property
    def recruitment_words(self) -> str:
        return f"{(self.recruitment or 'median').replace('_', '-')} recruitment"

    @property
    def labels(self) -> list[str]:
        """The years and covariate values that were chosen, in a few words each."""
        words = [f"at {name} = {value:g}" for name, value in sorted(self.covariates.items())]
        if isinstance(self.productivity, tuple):
            words.append(f"productivity of {spans(self.productivity)}")
        elif self.productivity == "mean":
            words.append("mean productivity")
        return words

    @property
    def names_years(self) -> bool:
        """Whether `productivity` asks for other years than the latest."""
        return self.productivity not in (None, "recent")

    def years_among(self, fitted: Integers) -> Integers:
        """The fitted years that `productivity` chooses."""
        if self.productivity == "mean":
            return fitted
        if not isinstance(self.productivity, tuple):
            return fitted[-RECENT_YEARS:]
        chosen = np.intersect1d(fitted, self.productivity)
        if not len(chosen):
            raise InputError(
                f"No fitted year is in {spans(self.productivity)}, so there is no productivity for it. "
                f"Choose among the spawning years {spans(fitted)}."
            )
        return chosen

    def years_of_regime(self, regime: int, fitted: Integers) -> Integers:
        """The fitted years in that regime, or the nearest one if it has none."""
        regimes = np.searchsorted(self.regime_starts, fitted, side="right")
        if (regimes == regime).any():
            return fitted[regimes == regime]
        return fitted[[np.abs(fitted - self.regime_starts[max(regime - 1, 0)]).argmin()]]

    def to_json(self) -> dict[str, Any]:
        """Also the arguments of `reference_points` that repeat them."""
        return {
            "covariates": dict(self.covariates),
            "productivity": list(self.productivity)
            if isinstance(self.productivity, tuple)
            else self.productivity,
            "recruitment": self.recruitment,
            "scale": self.scale,
        }


def _checked_productivity(productivity: Productivity) -> str | tuple[int, ...] | None:
    if productivity is None:
        return None
    if isinstance(productivity, str):
        if productivity not in ("recent", "mean"):
            raise InputError(
                "`productivity` must be 'recent', 'mean', a year, (first, last) or a list of years; got "
                f"{productivity!r}."
            )
        return productivity
    years = whole_years(productivity, "productivity")
    if isinstance(productivity, tuple) and len(years) == 2:
        years = list(range(years[0], years[1] + 1))
    if not years:
        raise InputError(
            f"`productivity` is {productivity!r}, which holds no year. Give the first year first."
        )
    return tuple(years)


def regime_names(starts: tuple[int, ...]) -> list[str]:
    """Such as before_1990, 1990_to_2004 and since_2005; empty if no new regime starts."""
    if not starts:
        return []
    between = [f"{first}_to_{following - 1}" for first, following in pairwise(starts)]
    return [f"before_{starts[0]}", *between, f"since_{starts[-1]}"]


def spawning_years(years: Iterable[int]) -> str:
    """Such as "the spawning years 2018-2022"."""
    first, *later = sorted(years)
    if not later:
        return f"the spawning year {first}"
    if later[-1] - first == len(later):
        return f"the spawning years {first}-{later[-1]}"
    return f"the spawning years {spans([first, *later])}"
