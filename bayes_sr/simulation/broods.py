"""What a forecast knows of its year classes besides the curve. Arrays run over (year, replicate)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array, Integers
from bayes_sr.data.stock_data import StockData
from bayes_sr.equilibrium.life_draws import places
from bayes_sr.findings import Finding, Kind
from bayes_sr.models.draws import Draws
from bayes_sr.models.terms.covariate import Covariate
from bayes_sr.simulation.year_choice import YearChoice, years_chosen
from bayes_sr.simulation.yearly_step import Residuals
from bayes_sr.words import number, spans

FORECAST_RECRUITS = Kind("forecast_recruits", severity="note")
UNKNOWN_COVARIATE = Kind(
    "unknown_covariate", "A covariate is not known for recent broods", reach=0.25,
    effect="If those years were unusual, the coming recruits will be too.",
    remedy="Put its values in those years' rows of the table, before the table is read.",
    action="Add those years' values.",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Broods:
    """A brood goes by its spawning year."""

    lag: int
    last_spawned: int
    """The last brood that no scenario can change."""
    estimated: Mapping[int, float]
    """The recruits that the data have, of broods up to that one."""
    resampled: Mapping[int, float]
    """By the year in which they recruited, those that take the place of the curve; if any do."""

    @classmethod
    def of(cls, stock: StockData | None, lag: int, last_spawned: int, choice: YearChoice) -> "Broods":
        pairs = dict(zip(stock.years.tolist(), stock.recruits.tolist(), strict=True)) if stock else {}
        resampled = {}
        if choice is not None:
            recruited = np.array(list(pairs), np.int64) + lag
            for year in years_chosen("recruitment_years", choice, recruited, "recruitment").tolist():
                resampled[year] = pairs[year - lag]
        estimated = {brood: recruits for brood, recruits in pairs.items() if brood <= last_spawned}
        return cls(lag, last_spawned, estimated, resampled)

    def settled(self, broods: Integers, size: Array, rng: np.random.Generator) -> Array:
        """The recruits that do not come from the curve, and NaN for the rest.

        `size` is each replicate's error in the size of the stock, which the estimated recruits share.
        """
        recruits = np.full((len(broods), len(size)), np.nan)
        if self.resampled:
            recruits = rng.choice(list(self.resampled.values()), recruits.shape)
        for row, brood in enumerate(broods.tolist()):
            if brood in self.estimated:
                recruits[row] = self.estimated[brood] * size
        return recruits

    def residuals(self, parts: Sequence[Draws], broods: Integers, rng: np.random.Generator) -> Residuals:
        """Those of the last estimated brood, or else of the first, given the last one fitted up to it.

        `parts` are the draws as they were fitted, each with its rho.
        """
        year = int(np.flatnonzero(np.isin(broods, list(self.estimated))).max(initial=0))
        own = []
        shared = []
        for part in parts:
            own.append(rng.standard_normal(len(part)))
            shared.append(np.zeros(len(part)) if part.shared_sd is None else rng.standard_normal(len(part)))
            if part.problem is None or not (part.problem.years <= broods[year]).any():
                continue
            row = int((part.problem.years <= broods[year]).sum()) - 1
            gap = int(broods[year] - part.problem.years[row])
            last = part.residuals()[:, row] / np.maximum(part.values["sigma"], 1e-300)
            own[-1] = _carried_on(last, part.values["rho"] ** gap, own[-1])
            if part.shared_sd is not None:
                last = np.asarray(part.problem.shared_effect(part.fitted))[:, row] / part.shared_sd
                shared[-1] = _carried_on(last, part.values["year_rho"] ** gap, shared[-1])
        return Residuals(year, np.concatenate(own), np.concatenate(shared))

    def findings(self, parts: Sequence[Draws], broods: Integers) -> Iterator[Finding]:
        """`broods` are those that the forecast needs."""
        estimated = np.isin(broods, list(self.estimated))
        if estimated.any():
            yield FORECAST_RECRUITS.finding(
                f"The recruits of {spans(broods[estimated] + self.lag)} are those of the data."
            )
        if self.resampled:
            median = number(float(np.median(list(self.resampled.values()))))
            yield FORECAST_RECRUITS.finding(
                f"Coming recruits are resampled from those of {spans(self.resampled)}, whose median is "
                f"{median}. They do not fall when SSB does.",
                years=tuple(self.resampled),
            )
            return
        to_come = broods[~estimated]
        about_covariates = []
        for part in parts:
            for term, known in _covariates(part):
                if used := [brood for brood in to_come if brood in known]:
                    text = f"The broods of {spans(used)} get their own years' {term.name}."
                    about_covariates.append(FORECAST_RECRUITS.finding(text))
                if lacking := [
                    brood for brood in to_come if brood not in known and brood < self.last_spawned
                ]:
                    text = (
                        f"The broods of {spans(lacking)} are already spawned, but there is no usable "
                        f"{term.name} for those years. They get the value that later broods do."
                    )
                    about_covariates.append(UNKNOWN_COVARIATE.finding(text))
        yield from dict.fromkeys(about_covariates)


def covariate_effects(parts: Sequence[Draws], broods: Integers) -> Array:
    """What recruitment is multiplied by, where a brood's covariates are known."""
    logs = np.zeros((len(broods), sum(map(len, parts))))
    for part, span in zip(parts, places(parts), strict=True):
        for term, known in _covariates(part):
            assert part.problem is not None and part.conditions is not None
            assumed = term.value_at(part.problem.stock, part.conditions)
            differences = [known.get(brood, assumed) - assumed for brood in broods.tolist()]
            logs[:, span] += np.outer(differences, part.values[term.parameter])
    return np.exp(logs)


def _covariates(part: Draws) -> Iterator[tuple[Covariate, dict[int, float]]]:
    """Each of its covariates, with the values that the input has by year."""
    for term in part.terms:
        if isinstance(term, Covariate) and part.problem and term.name not in ("year", "spawners"):
            yield term, term.by_year(part.problem.stock)


def _carried_on(last: Array, phi: Array, new: Array) -> Array:
    return phi * last + np.sqrt(1 - phi**2) * new
