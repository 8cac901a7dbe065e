"""What a step after fitting starts from: an estimate and the user's arguments, or an assessment's own."""

from dataclasses import dataclass, replace

from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.all_points import NO_SHARES, Shares
from bayes_sr.equilibrium.assessment import Assessment
from bayes_sr.equilibrium.life_history import LifeHistories, LifeHistory, life_for, scaled
from bayes_sr.equilibrium.lives import last_ten_years
from bayes_sr.equilibrium.points import ReferencePoints, stock_points
from bayes_sr.errors import InputError
from bayes_sr.models.conditions import Conditions
from bayes_sr.results.estimate import Estimate, need_estimate


@dataclass(frozen=True, eq=False)
class Basis:
    estimate: Estimate
    life: LifeHistory | None
    """With any scale applied."""
    conditions: Conditions
    assessment: Assessment | None = None

    @classmethod
    def of(cls, fit: Estimate | Assessment, lives: LifeHistories | None, conditions: Conditions) -> "Basis":
        """An argument replaces only the setting that it names. An assessment supplies the rest."""
        assessment = fit if isinstance(fit, Assessment) else None
        estimate = assessment.average if assessment else need_estimate(fit)
        life = None if lives is None else life_for(estimate.stock, lives)
        if assessment:
            own = assessment.life_history
            own_scale = own.scale if own and own.scale != 1 else None
            conditions = conditions.over(estimate.checked(replace(assessment.conditions, scale=own_scale)))
            if life is None:
                life = own
            elif not _same_years(life, own):
                life = last_ten_years(life)  # As `assess` would have taken it.
        return cls(estimate, life and scaled(life, conditions.scale), conditions, assessment)

    @property
    def stick(self) -> Estimate | None:
        """The assessment's hockey stick, if it has one."""
        return self.assessment.fits.get("hockey_stick") if self.assessment else None

    def schedule(self, work: str) -> AgeSchedule:
        """The life history, if it can be simulated. `work` begins the refusal."""
        if not isinstance(self.life, AgeSchedule):
            given = "" if self.life is None else f"; got {type(self.life).__name__}"
            raise InputError(
                f"{work} needs an age schedule from read_ages{given}. For salmon, use yield_profile."
            )
        return self.life

    @property
    def assessed_points(self) -> ReferencePoints | None:
        """The assessment's own, if they are for this life history and these conditions."""
        own = self.assessment.points if self.assessment else None
        if own is None or own.life_history is not self.life:
            return None
        same_recruitment = own.recruitment == (self.conditions.recruitment or "median")
        return own if same_recruitment and own.conditions.labels == self.conditions.labels else None

    def points(self, shares: Shares = NO_SHARES, seed: int | None = None) -> ReferencePoints:
        """The reference points, without a word."""
        if self.life is None:
            raise InputError(
                "Reference points need a life history, from read_ages, ages_from_growth or Semelparous."
            )
        if self.assessment:
            own = self.assessment.shares
            shares = Shares(shares.spr or own.spr, shares.biomass or own.biomass)
            seed = self.assessment.seed if seed is None else seed
        return stock_points(self.estimate, self.life, self.conditions, shares, seed)


def _same_years(one: LifeHistory, other: LifeHistory | None) -> bool:
    return isinstance(one, AgeSchedule) and isinstance(other, AgeSchedule) and one.years == other.years
