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
from bayes_sr.equilibrium.life_history import life_findings
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.proxies import NO_PROXIES, Proxies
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
    given: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Advice(OfEstimate):
    """Made by `advice`."""

    main_plot = "stochastic"

    estimate: Estimate
    rows: dict[str, Row]
    capped: dict[str, bool]
    """For f_msy and each end of its range, whether the cap at F_p05 changed it."""
    without_trigger: StochasticMSY | None
    """Neither is run if F_MSY is given."""
    with_trigger: StochasticMSY | None
    findings: tuple[Finding, ...]
    basis: Basis
    rho: float | None
    """As it was given."""
    seed: int
    replicates: int

    @property
    def schedule(self) -> AgeSchedule:
        return self.basis.schedule("Advice")

    @property
    def runs(self) -> dict[str, StochasticMSY]:
        """The simulations that were made, by their labels."""
        if self.without_trigger is None or self.with_trigger is None:
            return {}
        return {"no trigger": self.without_trigger, "with the trigger": self.with_trigger}

    @property
    def given(self) -> list[str]:
        """The reference points that came from the user or the file, and were not estimated."""
        return [name for name, row in self.rows.items() if row.given]

    @cached_property
    def equilibrium(self) -> ReferencePoints:
        """The reference points without yearly variation or advice error."""
        return self.basis.assessed_points or self.basis.points(seed=self.seed)

    @cached_property
    def status(self) -> Status | None:
        """The latest year against the advised F_MSY and S_MSY, if the input lists fishing by year."""
        if history_in(self.estimate) is None:
            return None
        return self.status_at(current(self.estimate, self.schedule))

    def status_at(self, now: Current, threshold: float = 1.0, proxies: Proxies = NO_PROXIES) -> Status | None:
        """None if there is no advised F_MSY."""
        if np.isnan(self.values["f_msy"]):
            return None
        return status_of(self.equilibrium, now, threshold, self.values, proxies)

    @property
    def inherited(self) -> Check:
        return Check.of(self.estimate.check(), life_findings(self.schedule, self.estimate.stock))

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
        if self.with_trigger is None:
            return "F_MSY was given, so it was not simulated."
        return f"simulated with {settings_words(self.with_trigger.settings)}; and again with b_trigger = 0."

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        if self.without_trigger is None or self.with_trigger is None:
            return super().csv_tables()
        by_f = {"without_trigger": self.without_trigger.by_f, "with_trigger": self.with_trigger.by_f}
        return super().csv_tables() | by_f

    def summary(self) -> pd.DataFrame:
        """Each value with the `rule` that set it, and whether it was `capped`."""
        rows = [
            (name, row.value, np.nan, np.nan, row.mc_error, self.capped.get(name), row.rule)
            for name, row in self.rows.items()
        ]
        return table(self.estimate.stock, self.estimate.curve, rows, ["mc_error", "capped", "rule"])
