"""The result of `advice`: the ICES-style reference points, each with the rule that set it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.basis import Basis
from bayes_sr.equilibrium.current import Current, current, history_in
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.status import Status, status_of
from bayes_sr.findings import Check, Finding
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.result import settings_words
from bayes_sr.results.tables import table
from bayes_sr.simulation.stochastic import StochasticMSY

DISCLAIMER = "This follows the ICES procedure as commonly scripted. It is not ICES advice."


class Row(NamedTuple):
    value: float
    rule: str
    """What set it."""
    mc_error: float = np.nan


@dataclass(frozen=True, eq=False, repr=False)
class Advice(OfEstimate):
    """Made by `advice`."""

    main_plot = "stochastic"

    estimate: Estimate
    rows: dict[str, Row]
    capped: dict[str, bool]
    """For f_msy and each end of its range, whether the cap at F_p05 changed it."""
    without_trigger: StochasticMSY
    with_trigger: StochasticMSY
    findings: tuple[Finding, ...]
    basis: Basis
    rho: float | None
    """As it was given."""

    @property
    def schedule(self) -> AgeSchedule:
        return self.without_trigger.schedule

    @cached_property
    def equilibrium(self) -> ReferencePoints:
        """The reference points without yearly variation or advice error."""
        assessment = self.basis.assessment
        own = assessment.points if assessment else None
        if (
            own
            and own.life_history is self.schedule
            and own.conditions.labels == self.basis.conditions.labels
        ):
            return own
        return self.basis.points(seed=self.without_trigger.settings["seed"])

    @cached_property
    def status(self) -> Status | None:
        """The latest year against the advised F_MSY and S_MSY, if the input lists fishing by year."""
        if history_in(self.estimate) is None:
            return None
        return self.status_at(current(self.estimate, self.schedule))

    def status_at(self, now: Current, threshold: float = 1.0) -> Status | None:
        """None if there is no advised F_MSY."""
        if np.isnan(self.values["f_msy"]):
            return None
        return status_of(self.equilibrium, now, threshold, self.values)

    @property
    def inherited(self) -> Check:
        return self.without_trigger.inherited

    @property
    def values(self) -> dict[str, float]:
        return {name: row.value for name, row in self.rows.items()}

    @property
    def title(self) -> str:
        return f"ICES-style reference points for {self.estimate.stock} under {self.estimate.curve}"

    @property
    def notes(self) -> Sequence[str]:
        return [DISCLAIMER, *super().notes]

    @property
    def how_made(self) -> str:
        return f"simulated with {settings_words(self.with_trigger.settings)}; and again with b_trigger = 0."

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        by_f = {"without_trigger": self.without_trigger.by_f, "with_trigger": self.with_trigger.by_f}
        return super().csv_tables() | by_f

    def summary(self) -> pd.DataFrame:
        """Each value with the `rule` that set it, and whether it was `capped`."""
        rows = [
            (name, row.value, np.nan, np.nan, row.mc_error, self.capped.get(name), row.rule)
            for name, row in self.rows.items()
        ]
        return table(self.estimate.stock, self.estimate.curve, rows, ["mc_error", "capped", "rule"])
