"""One schedule by age from the sexes, growth groups and fleets of a Stock Synthesis report.

Mortality is that of the females, so spawners per recruit are exact at every F. The catch of males is folded
into the catch weights, which makes yield per recruit and its slope exact at the F of the report's own MSY.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.data.formats.assessments.assessed import long_table, weighted
from bayes_sr.data.formats.synthesis.biology import OWN_TABLE, Biology, ByAge, ratio, read_biology
from bayes_sr.data.formats.synthesis.fleets import Catch, Fleets, fleet_rates
from bayes_sr.data.formats.synthesis.model import Model, Point
from bayes_sr.data.formats.synthesis.points import FBasis, OwnMsy
from bayes_sr.data.formats.synthesis.sso import Report
from bayes_sr.errors import DataError

_STEP = 1.005
"""The rise in effort over which the slope of yield is matched."""


@dataclass(frozen=True, eq=False)
class Life:
    """A report's model, and the one schedule that stands for it."""

    fleets: Fleets
    model: Model
    fixed: dict[str, float]
    """The full F of each bycatch fleet that is held fixed."""
    mix_stated: bool
    """Whether the report shows the mix of fleets that its reference points use."""
    counted: float
    """The share of the model's females that count as spawners."""
    effort: float
    """That of the report's MSY, or of SPR 40% if it has none."""
    landed_before: float | None = None
    """The share of the dead catch that its rows by age land, if the report's MSY has another."""

    @classmethod
    def of(cls, report: Report, msy: OwnMsy) -> "Life":
        rates, pope = fleet_rates(report)
        by_age = ByAge(report, int(rates.index[0]), int(rates.index[-1]))
        biology, counted = read_biology(by_age, pope)
        fleets = Fleets(by_age, biology, rates)
        usable = msy.stated and not msy.unfished
        spr = msy.spr if usable else 0.4
        lives = []
        for fixed in fleets.held_fixed():
            f, stated = fleets.mix(fixed, spr)
            fixed_f = {fleet: f.pop(fleet, 0.0) for fleet in fixed}
            model = Model(biology, fleets.together(f), fleets.together(fixed_f))
            if not model.directed.dead[biology.female].max() > 0:
                raise DataError(
                    f"its fleets catch no females, so F has no effect on spawners. Instead, {OWN_TABLE}"
                )
            lives.append(cls(fleets, model, fixed_f, stated, counted, model.effort_at(spr * biology.spr0)))
        if not usable:
            return lives[0]
        life = lives[0]
        if not life.gives_catch_of(msy):
            life = next((other for other in lives if other.gives_catch_of(msy)), life)
        return life._with_landings_of(msy)

    def _at(self, msy: OwnMsy) -> Point:
        """The model at the SPR of the report's MSY, with the recruits that give its SSB."""
        each = self.model.per_recruit(self.effort)
        return Point(*[value * msy.spawners / each.spawners for value in each])

    def counts_bycatch(self, msy: OwnMsy) -> bool:
        """Whether the report's MSY includes the fixed fleets' catch, which is a choice in its data file."""
        point = self._at(msy)
        return bool(abs(point.dead + point.fixed_dead - msy.dead) < abs(point.dead - msy.dead))

    def gives_catch_of(self, msy: OwnMsy) -> bool:
        """Whether the catch is within 2% of the report's, at the same SPR and SSB."""
        point = self._at(msy)
        if not msy.dead > 0:
            return bool(abs((point.landings + point.fixed_landings) / msy.landings - 1) <= 0.02)
        dead = point.dead + point.fixed_dead if self.counts_bycatch(msy) else point.dead
        return bool(abs(dead / msy.dead - 1) <= 0.02)

    def _with_landings_of(self, msy: OwnMsy) -> "Life":
        """Retention by age is given only for the forecast, and that of the reference points may differ."""
        point = self._at(msy)
        dead = point.dead + point.fixed_dead if self.counts_bycatch(msy) else point.dead
        wanted = min(float((msy.landings / msy.dead * dead - point.fixed_landings) / point.dead), 1)
        found = float(point.landings / point.dead)
        if wanted > 0 and abs(wanted - found) > 0.002:
            return replace(self, model=self.model.landing(wanted, self.effort), landed_before=found)
        return self

    @property
    def biology(self) -> Biology:
        return self.model.biology

    def _of_females(self, values: Array, effort: float) -> Array:
        """The mean over the female morphs, by their numbers at this effort."""
        female = self.biology.female
        return weighted(values[female], self.biology.alive(self.model.rate(effort))[female])

    def _directed_f(self) -> Array:
        """Over (morph, age), at the report's MSY."""
        return self.biology.f(self.model.rate(self.effort)) - self.biology.f(self.model.fixed.dead)

    @cached_property
    def _females(self) -> Biology:
        """One morph that stands for all the females. What the fixed fleets kill is in its M."""
        biology = self.biology
        m = self._of_females(biology.m + biology.f(self.model.fixed.dead), 0).copy()
        output = self._of_females(biology.output, 0).copy()
        # The schedule starts from recruits, so the mortality before they settle is taken out.
        head_start = biology.start.sum()
        m[self._settling_age] = max(m[self._settling_age] - np.log(head_start), 0)
        output[self._settling_age] *= head_start
        start = biology.start[biology.female].sum() / head_start
        return Biology(m[None], output[None], np.array([[start]]), np.array([True]), biology.early)

    @cached_property
    def _settling_age(self) -> int:
        return int(self.fleets.by_age.settled.any(axis=0).argmax())

    @cached_property
    def fbar(self) -> tuple[int, int]:
        """The ages of the report's own mean F or, if its F is not one, the most selected age that spawns."""
        f = self._of_females(self._directed_f(), self.effort)
        ages = FBasis.of(self.fleets.by_age.report).ages
        if ages and 0 < ages[1] < len(f) and f[ages[0] : ages[1] + 1].sum() > 0:
            return ages
        # A fleet on juveniles can have the highest F and yet take little of the catch.
        output = self._females.output[0]
        older = np.arange(len(f)) > 0
        adult = older & (np.maximum.accumulate(output) >= 0.05 * output.max())
        if (f * adult).max() > 0.2 * (f * older).max():
            f = f * adult
        elif (f * older).any():
            f = f * older
        return int(f.argmax()), int(f.argmax())

    @cached_property
    def has_report_f(self) -> bool:
        """Whether the schedule's F is the report's, which is that of both sexes and of every fleet."""
        basis = FBasis.of(self.fleets.by_age.report)
        if not basis.plain_mean or basis.ages != self.fbar:
            return False
        ages = slice(self.fbar[0], self.fbar[1] + 1)
        rate = self.model.rate(self.effort)
        theirs = weighted(self.biology.f(rate), self.biology.alive(rate))[ages].mean()
        ours = self._of_females(self._directed_f(), self.effort)[ages].mean()
        return bool(abs(ours / theirs - 1) < 0.02)

    @cached_property
    def schedule(self) -> Model:
        """The females alone, with an effort that is mean F, and the catch of both sexes."""
        f = self._of_females(self._directed_f(), self.effort)
        selectivity = f / f[self.fbar[0] : self.fbar[1] + 1].mean()
        nothing = Catch.total([], (1, len(f)))
        single = Model(self._females, replace(nothing, dead=selectivity[None]), nothing)

        # The two are matched where they leave the same spawners per recruit, at MSY and just beyond.
        dying = []
        caught = []
        for effort in (self.effort, self.effort * _STEP):
            own = single.effort_at(float(self.model.per_recruit(effort).spawners))
            dying.append(single.biology.exposed(single.rate(own))[0] * own * selectivity)
            caught.append(self.model.directed.times(effort * self.biology.exposed(self.model.rate(effort))))
        here, beyond = caught
        share = np.clip(ratio(here.landed.sum(axis=0), here.dead.sum(axis=0), 1.0), 0, 1)
        dead_weight = _weights(here.dead_weight, beyond.dead_weight, dying[0], dying[1])
        landed_weight = _weights(here.landed_weight, beyond.landed_weight, dying[0] * share, dying[1] * share)
        catch = Catch(*np.array([np.ones_like(f), dead_weight, share, share * landed_weight])[:, None])
        return replace(single, directed=catch.times(selectivity))

    def table(self) -> pd.DataFrame:
        """The schedule, as a table by age."""
        females = self.schedule.biology
        catch = self.schedule.directed
        share = float(females.start[0, 0])
        output = females.output[0] / self.counted
        mature = self._maturity(output)
        middle = self.fleets.by_age.in_last_year("wt_mid", needed=False)
        unfished_weight = 0.0 if middle is None else self._of_females(middle, 0)
        # The schedule counts all recruits, whereas its one morph is the females.
        catch_weight = ratio(catch.dead_weight[0] * share, catch.dead[0], unfished_weight)
        table = pd.DataFrame(
            {
                "age": np.arange(len(output)),
                "m": females.m[0],
                "maturity": mature,
                "stock_weight": ratio(output, mature, 0.0),
                "sex_ratio": share * self.counted,
                "selectivity": catch.dead[0],
                "catch_weight": catch_weight,
                "landed_fraction": ratio(catch.landed[0], catch.dead[0], 1.0),
                "landings_weight": ratio(catch.landed_weight[0] * share, catch.landed[0], catch_weight),
                "m_before_spawning": females.early,
                "f_before_spawning": females.early,
                "fbar_min": self.fbar[0],
                "fbar_max": self.fbar[1],
            }
        )
        for name, values in table.items():
            if not np.isfinite(values).all():
                age = int(np.isfinite(values).argmin())
                raise DataError(
                    f"its sections by age give no {name} at age {age}. Check that the run converged, or "
                    f"{OWN_TABLE}"
                )
        return table

    def _maturity(self, output: Array) -> Array:
        """The share mature, if the report gives one; otherwise 1 at each age that has spawning output."""
        stated = self.fleets.by_age.in_last_year("mat_f_natage", needed=False)
        mature = output if stated is None else self._of_females(stated, 0)
        is_share = ((mature > 0) & (mature <= 1))[output > 0].all()
        return np.where(output > 0, mature if is_share else 1.0, 0.0)

    def f_at_age(self) -> pd.DataFrame:
        """That of the females, over (year, age), as the schedule has it."""
        f = [self._of_females(year, self.effort) for year in self.fleets.f_by_year(list(self.fixed))]
        return pd.DataFrame(f, self.fleets.rates.index.rename("year"))

    def numbers(self, recruits: pd.Series) -> pd.DataFrame:
        """The females, scaled up to all recruits as the schedule has them. `recruits` is by brood year."""
        by_age = self.fleets.by_age
        settling = self._settling_age
        found = {}
        for year in range(by_age.first_year, by_age.last_year + 2):
            numbers = by_age.by_morph(by_age.numbers[by_age.numbers["yr"] == str(year)])
            if numbers is not None:
                row = numbers[self.biology.female].sum(axis=0) / self._females.start[0, 0]
                row[settling] /= self.biology.start.sum()
                row[:settling] = recruits.reindex(year - np.arange(settling))
                found[year] = row
        values = np.reshape(list(found.values()), (-1, by_age.shape[1]))
        return long_table(list(found), np.arange(by_age.shape[1]), {"numbers": values})


def _weights(caught: Array, caught_beyond: Array, dying: Array, dying_beyond: Array) -> Array:
    """Weights by age with which the numbers `dying` give the weight `caught`, and likewise at a higher F.

    To match the second, they are tilted by at most a factor of e^2 from the youngest caught to the oldest.
    """
    weights = ratio(caught.sum(axis=0), dying, 0.0)
    if not dying @ weights > 0:
        return weights
    order = np.cumsum(dying * weights) / (dying @ weights)
    tried = weights * np.exp(np.linspace(-2, 2, 801)[:, None] * order)
    tried *= (caught.sum() / (tried @ dying))[:, None]
    return tried[np.abs(tried @ dying_beyond - caught_beyond.sum()).argmin()]
