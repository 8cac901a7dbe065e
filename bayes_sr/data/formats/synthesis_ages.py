"""One schedule by age from the sexes, growth groups and fleets of a Stock Synthesis report.

Mortality is that of the females, so spawners per recruit are exact at every F. The catch of males is folded
into the catch weights, which makes yield per recruit and its slope exact at the F of the report's own MSY.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.formats.assessed import long_table, weighted
from bayes_sr.data.formats.sso import Report, by_age, curve_code, numeric
from bayes_sr.errors import DataError
from bayes_sr.findings import Finding
from bayes_sr.words import number


def _alive(z: Array) -> Array:
    """Of one recruit, at the start of each age. The last is a plus group."""
    alive = np.exp(z - np.cumsum(z, axis=-1))
    alive[..., -1] /= -np.expm1(-z[..., -1])
    return alive


def _ratio(part: Array, whole: Array, otherwise: Array | float) -> Array:
    return np.where(whole > 0, part / whole, otherwise)


def _tilted(weights: Array, here: Array, there: Array, wanted: float) -> Array:
    """Weights that give the same yield from the catch `here`, and `wanted` from that at a slightly higher F.

    They are changed by at most a factor of e^2 from the youngest fish caught to the oldest.
    """
    order = np.cumsum(here * weights) / (here @ weights)
    tried = weights * np.exp(np.linspace(-2, 2, 801)[:, None] * order)
    tried *= (here @ weights / (tried @ here))[:, None]
    return tried[np.abs(tried @ there - wanted).argmin()] if here @ weights > 0 else weights


@dataclass(frozen=True, eq=False)
class Life:
    """Arrays run over (morph, age), where a morph is a sex or a part of one."""

    report: Report
    biology: list[pd.DataFrame]
    selectivity: pd.DataFrame
    at_age: pd.DataFrame
    fleet_f: pd.DataFrame
    """Over (year, fleet)."""

    @classmethod
    def of(cls, report: Report) -> "Life":
        series = report.table("TIME_SERIES", "area +yr")
        series = series[series["era"] == "TIME"]
        for column, what in (("seas", "seasons"), ("area", "areas")):
            count = series[column].nunique()
            if count > 1:
                raise DataError(
                    f"the model has {count} {what}, and a schedule has one. Give a yearly table by age with "
                    "--ages (ages=)."
                )
        rates = series.filter(regex=r"^(f|hrate):_\d+$")
        f = numeric(rates) if rates.columns[0].startswith("f") else -np.log1p(-numeric(rates))
        fleet_f = pd.DataFrame(f, numeric(series["yr"]).astype(int), [name.split("_")[1] for name in rates])
        if not np.isfinite(f).all() or not (f > 0).any():
            raise DataError(
                "no fleet has any F, so there is no selectivity. Give a table by age with --ages (ages=)."
            )
        biology = report.table("Biology_at_age_in_endyr", "seas +morph")
        selectivity = report.table("AGE_SELEX", "factor +fleet")
        at_age = report.table("NUMBERS_AT_AGE", "area +bio_pattern")
        morphs = [rows for _, rows in biology.groupby("morph", sort=False)]
        return cls(
            report,
            morphs,
            selectivity.assign(year=numeric(selectivity["yr"])),
            at_age[at_age["beg/mid"] == "B"],
            fleet_f,
        )

    def _biology(self, column: str) -> Array:
        return np.array([numeric(rows[column]) for rows in self.biology])

    @cached_property
    def female(self) -> Flags:
        return self._biology("sex")[:, 0] == 1

    @cached_property
    def _factors(self) -> dict[tuple[str, str, str], tuple[Array, Array]]:
        """By factor, fleet and morph: the years that have a row, and the rows."""
        rows = self.selectivity[self.selectivity["factor"] != "Asel"].sort_values("year", kind="stable")
        years = rows["year"].to_numpy()
        values = by_age(rows)
        return {
            key: (years[positions], values[positions])
            for key, positions in rows.groupby(["factor", "fleet", "morph"]).indices.items()
        }

    def _factor(self, name: str, fleet: str, year: float, otherwise: Array | float = np.nan) -> Array:
        """The latest rows up to that year; for -inf, those kept for reference points if there are any."""
        found = np.array(np.broadcast_to(otherwise, self._m.shape))
        for n, rows in enumerate(self.biology):
            years, values = self._factors.get((name, fleet, rows["morph"].iloc[0]), (np.empty(0), found))
            if year == -np.inf:
                # The rows for reference points are listed three years before the first.
                usable = np.flatnonzero(years == self.fleet_f.index[0] - 3)
                if not len(usable):
                    usable = np.flatnonzero(years <= self.fleet_f.index[-1])
            else:
                usable = np.flatnonzero(years <= year)
            if len(usable):
                found[n] = values[usable[-1]]
        return found

    @cached_property
    def _m(self) -> Array:
        return self._biology("m")

    def _dead_share(self, fleet: str) -> Array:
        return _ratio(self._factor("dead_nums", fleet, np.inf), self._factor("sel_nums", fleet, np.inf), 1.0)

    @cached_property
    def _fleets(self) -> dict[str, Array]:
        """F at age of the fish that die: that of the reference points, or of the last fished year."""
        stated = {fleet: self._factor("Fdead", fleet, -np.inf, 0.0) for fleet in self.fleet_f}
        if sum(stated.values(), np.zeros(1)).any():
            return stated
        last = self.fleet_f[self.fleet_f.sum(axis=1) > 0].iloc[-1]
        return {
            fleet: f * self._factor("Asel2", fleet, -np.inf) * self._dead_share(fleet)
            for fleet, f in last.items()
            if f
        }

    @cached_property
    def _shares(self) -> Array:
        """Each morph's share of the recruits."""
        recruits = self._numbers(self.at_age[self.at_age["era"] == "VIRG"])[:, :1]
        if not recruits.sum() > 0:
            raise DataError("its recruits settle after age 0. Give a table by age with --ages (ages=).")
        return recruits / recruits.sum()

    def _numbers(self, rows: pd.DataFrame) -> Array:
        """The numbers in these rows of NUMBERS_AT_AGE, over (morph, age)."""
        morphs = [biology["morph"].iloc[0] for biology in self.biology]
        return np.array([by_age(rows[rows["morph"] == morph]).sum(axis=0) for morph in morphs])

    def _of_females(self, values: Array, f: Array | float = 0.0) -> Array:
        return weighted(values[self.female], (self._shares * _alive(self._m + f))[self.female])

    @cached_property
    def _f(self) -> Array:
        return np.sum(list(self._fleets.values()), axis=0)

    @cached_property
    def top(self) -> int:
        """The age at which females are most selected."""
        return int(self._of_females(self._f).argmax())

    def f_by_year(self) -> dict[int, float]:
        """That of females at the age `top`."""
        dead = {fleet: self._dead_share(fleet) for fleet in self.fleet_f}
        found = {}
        for year, rates in self.fleet_f.iterrows():
            each = (f * self._factor("Asel2", fleet, year) * dead[fleet] for fleet, f in rates.items() if f)
            found[year] = self._of_females(sum(each, np.zeros(self._m.shape)))[self.top]
        return found

    def numbers(self) -> pd.DataFrame:
        """The females, scaled up to all recruits as the schedule has them."""
        years = [
            y
            for y in numeric(self.at_age["yr"].drop_duplicates()).astype(int)
            if self.fleet_f.index[0] <= y <= self.fleet_f.index[-1] + 1
        ]
        each = [
            self._numbers(self.at_age[self.at_age["yr"] == str(year)])[self.female].sum(axis=0)
            for year in years
        ]
        return long_table(
            years, np.arange(self._m.shape[1]), {"numbers": np.array(each) / self._shares[self.female].sum()}
        )

    def _caught(self, f: float) -> dict[str, Array]:
        """The dead and the landed by age, for one recruit at this multiple of the fleets' F."""
        z = self._m + f * self._f
        dying = self._shares * _alive(z) * -np.expm1(-z) / z * f
        found = []
        for fleet, dead in self._fleets.items():
            numbers, kept = (self._factor(name, fleet, np.inf) for name in ("dead_nums", "sel*ret_nums"))
            body = self._factor("bodywt", fleet, -np.inf, self._biology("wt_mid"))
            # Those rows are the forecast's, so only their ratios are used.
            usual = _ratio(
                self._factor("sel*wt", fleet, np.inf), self._factor("sel_nums", fleet, np.inf), body
            )
            dead_weight = body * _ratio(self._factor("dead*wt", fleet, np.inf), numbers * usual, 1.0)
            landed_weight = body * _ratio(self._factor("sel*ret*wt", fleet, np.inf), kept * usual, 1.0)
            landed = _ratio(kept, numbers, 1.0)
            per_fish = np.array([np.ones_like(z), landed, dead_weight, landed * landed_weight])
            found.append(dying * dead * per_fish)
        return dict(
            zip(("dead", "landed", "dead_weight", "landed_weight"), np.sum(found, axis=(0, 2)), strict=True)
        )

    def schedule(self) -> tuple[pd.DataFrame, list[Finding]]:
        """The life history as a table by age, and findings on how well it gives the report's own figures."""
        report = self.report
        scale = self._of_females(self._f)[self.top]
        m = self._of_females(self._m)
        selectivity = self._of_females(self._f) / scale
        females = float(self._shares[self.female].sum())
        output = self._of_females(self._factor("Fecund", "NA", -np.inf, self._biology("mat*fecund")))
        early = np.nan_to_num(report.value(r"spawntiming as frac\. of year|Spawn_timing_in_season"))
        rates = np.r_[0, np.geomspace(1e-3, 10, 2000)]
        z = m + rates[:, None] * selectivity
        spr = (_alive(z) * np.exp(-z * early)) @ output * females
        unfished = report.value("(?:SSB|SPB)_Virgin") / report.value("Recr_Virgin")
        # A model of one sex may be set to count only its share of females.
        counted = report.parameter(r"FracFemale\w*") if self.female.all() else np.nan
        counted = counted if abs(unfished / spr[0] / counted - 1) < 0.15 else 1.0
        spr *= counted
        target = report.value("SPR_MSY")
        at = 1 + int(np.abs(spr[1:-1] / spr[0] - (target if 0 < target < 1 else 0.4)).argmin())
        caught = self._caught(rates[at] / scale)
        dying = _alive(z) * -np.expm1(-z) * (z - m) / z
        beyond = self._caught(rates[at + 1] / scale)

        def weights(name: str, share: Array | float) -> Array:
            here, there = dying[at : at + 2] * share
            return _tilted(_ratio(caught[name], here, middle), here, there, beyond[name].sum())

        landed = np.minimum(_ratio(caught["landed"], caught["dead"], 1.0), 1)
        middle = self._of_females(self._biology("wt_mid"))
        mature = output
        if "mat_f_natage" in self.biology[0]:
            mature = self._of_females(self._biology("mat_f_natage"))
        is_share = ((mature > 0) & (mature <= 1))[output > 0].all()
        mature = np.where(output > 0, mature if is_share else 1.0, 0.0)
        table = pd.DataFrame(
            {
                "age": np.arange(len(m)),
                "m": m,
                "maturity": mature,
                "stock_weight": _ratio(output, mature, 0.0),
                "sex_ratio": females * counted,
                "selectivity": selectivity,
                "catch_weight": weights("dead_weight", 1.0),
                "landed_fraction": landed,
                "landings_weight": weights("landed_weight", landed),
                "m_before_spawning": early,
                "f_before_spawning": early,
                "fbar_min": self.top,
                "fbar_max": self.top,
            }
        )
        if not np.isfinite(table.to_numpy(float)).all():
            raise ValueError
        note = (
            f": F is that of all fleets on females of age {self.top}, the most selected, which may not be "
            "the basis of the report's F; maturity times stock_weight is spawning output"
        )
        if not self.female.all():
            note += "; catch weights include the catch of males"
        doubts = _disagreements(report, unfished, spr, dying @ table["catch_weight"].to_numpy())
        return table, [*doubts, Finding("ages_reading", "note", f"{note}.")]


def _disagreements(report: Report, unfished: float, spr: Array, catch: Array) -> Iterator[Finding]:
    """The schedule against the report's own values, over a fine grid of F."""
    if abs(spr[0] / unfished - 1) > 1e-3:
        yield Finding(
            "report_spr0",
            "caution",
            ": the schedule does not give the report's unfished spawners per recruit. Its biology is "
            "recent, and the report's may have changed through the years.",
            f"It gives {spr[0]:.5g}, against {unfished:.5g}.",
        )
    h = report.parameter(r"SR_\w*steep\w*")
    r0 = report.value("Recr_Virgin")
    stated = [report.value(label) for label in ("SPR_MSY", "SSB_MSY", "Dead_Catch_MSY|TotYield_MSY")]
    if curve_code(report) not in (3, 6) or not all(value > 0 for value in (*stated, h, r0)):
        text = (
            ": the schedule is not checked against the report's MSY, since that is absent or not under "
            "Beverton-Holt."
        )
        yield Finding("report_msy", "note", text)
        return
    spawners = r0 * (4 * h * spr - spr[0] * (1 - h)) / (5 * h - 1)
    best = np.nanargmax(spawners / spr * catch)
    found = spr[best] / spr[0], spawners[best], (spawners / spr * catch)[best]
    pairs = zip(("SPR", "SSB", "catch"), found, stated, strict=True)
    seen = "; ".join(f"{name} {number(ours, 4)} against {number(theirs, 4)}" for name, ours, theirs in pairs)
    if np.allclose(found, stated, rtol=0.02, atol=0):
        yield Finding(
            "report_msy",
            "note",
            ": with the report's steepness and R0, the schedule gives its MSY within 2%.",
            f"At MSY: {seen}.",
        )
    else:
        yield Finding(
            "report_msy",
            "caution",
            ": with the report's steepness and R0, the schedule does not give its MSY. The sexes may be "
            "fished very differently, which one schedule only approximates; or the run set MSY by a proxy, "
            "with bycatch fleets, or under other years' biology or mix of fleets.",
            f"At MSY: {seen}.",
            "Check forecast.ss, or give a table by age with <ages=>.",
        )
