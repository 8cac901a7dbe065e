"""The answer at recent productivity, which stands beside the long-term one.

The data seldom tell a lasting change from a run of bad years, and which of the two answers to manage by is
a matter of policy. So the long-term one stays the headline, and this one is always shown with it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Integers
from bayes_sr.data.units import Units
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.findings import Check, Finding, Kind, about
from bayes_sr.inference.checks import TREND
from bayes_sr.models.conditions import Conditions
from bayes_sr.quantities import symbol
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.result import UNTRUSTED, Result
from bayes_sr.results.tables import explained, summarise, table
from bayes_sr.words import number, percent, together_with

PROBABLE = 0.8
MUCH = 1.25
"""There is a caution if drift has at least that chance, and a median differs by this factor."""
NO_RECENT = Kind(
    "no_recent", "No recent answer", reach=0.3,
    remedy="Ask for more <draws=>, or give <recent=False>.",
    action="Sample for longer.",
)  # fmt: skip
RECENT_PRODUCTIVITY = Kind(
    "recent_productivity", "Recent productivity differs", reach=1.5,
    meaning="The long-term answer may not hold today.",
    remedy="Decide which years to manage by. For the recent answer in full, give <drift=True>.",
    action="Decide which years to manage by.",
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Recent(Result):
    """An assessment's `recent`: its curves again, with productivity drifting, and taken in the last years."""

    main_plot = "recent"

    estimate: Estimate
    """The drifting fits, averaged."""
    points: ReferencePoints | None
    p_drift: float
    """The chance that productivity drifts, if that was an even bet beforehand."""
    long_term: Estimate
    long_term_points: ReferencePoints | None

    @property
    def years(self) -> Integers:
        """The spawning years whose productivity it takes."""
        return Conditions().years_among(self.estimate.changing_years)

    @property
    def trusted(self) -> bool:
        return self.estimate.trusted

    @property
    def units(self) -> Units:
        return (self.long_term_points or self.long_term).units

    @cached_property
    def values(self) -> dict[str, Array]:
        """The draws of F_MSY (or u_MSY), MSY and S_MSY; or, with no life history, of alpha."""
        return _chief_values(self.estimate, self.points)

    @cached_property
    def long_term_values(self) -> dict[str, Array]:
        return _chief_values(self.long_term, self.long_term_points)

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Medians and intervals under names such as `msy_recent`, and `p_drift`."""
        stock = self.long_term.stock
        curve = self.long_term.curve
        named = {f"{name}_recent": drawn for name, drawn in self.values.items()}
        values = explained(summarise(stock, curve, named, prob), "the same in nearly every draw")
        chance = table(stock, curve, [("p_drift", self.p_drift, np.nan, np.nan, "")], ["note"])
        rows = pd.concat([values, chance], ignore_index=True)
        return rows if self.trusted else rows.assign(note=UNTRUSTED)

    def joint_rows(self, prob: float = 0.95) -> pd.DataFrame:
        return self.summary(prob)

    def check(self) -> Check:
        """Failed draws are only a caution here, since the long-term answer does not rest on them."""
        finding = self._against_long_term() if self.trusted else self._failed()
        return Check(about(self.long_term.stock, self.long_term.curve, [finding]))

    def _failed(self) -> Finding:
        meaning = "The fit in which productivity drifts did not converge, so its answer cannot be trusted."
        return NO_RECENT.finding(meaning)

    @cached_property
    def _medians(self) -> dict[str, tuple[float, float]]:
        """By quantity, the recent and the long-term one."""
        return {
            n: (np.median(drawn), np.median(self.long_term_values[n])) for n, drawn in self.values.items()
        }

    @property
    def changes(self) -> dict[str, str]:
        """Each median beside the long-term one."""
        return {
            name: f"{number(now)} against {number(usual)}" for name, (now, usual) in self._medians.items()
        }

    def _against_long_term(self) -> Finding:
        changes = [
            f"equilibrium {symbol(name)} {self.changes[name]}"
            for name, (now, usual) in self._medians.items()
            if now > MUCH * usual or usual > MUCH * now
        ]
        seen = f"The chance that productivity drifts is {percent(self.p_drift)}."
        if changes:
            seen += f" Its recent level makes {together_with(changes)} in the long term."
        return RECENT_PRODUCTIVITY.judge(self.p_drift, changes and self.p_drift >= PROBABLE, seen)

    def outweighs(self, finding: Finding) -> bool:
        """A trend in the residuals matters only through the recent answer."""
        return finding.kind == TREND and self.trusted

    @property
    def title(self) -> str:
        return f"{self.long_term.stock} at its recent productivity: median and 95% interval"

    @property
    def one_stock(self) -> str:
        return self.long_term.stock


def _chief_values(estimate: Estimate, points: ReferencePoints | None) -> dict[str, Array]:
    if points:
        return {name: points.values[name] for name in (f"{points.pressure}_msy", "msy", "s_msy")}
    return {"alpha": np.concatenate([part.values["alpha"] for part in estimate.parts_at(Conditions())])}
