"""The fleets of a Stock Synthesis model: their selectivity, their mix at MSY, and their F by year."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.data.formats.synthesis.biology import OWN_TABLE, Biology, ByAge, ratio
from bayes_sr.data.formats.synthesis.sso import FULL_OUTPUT, Report, age_columns, numbers_in, numeric
from bayes_sr.errors import DataError


@dataclass(frozen=True, eq=False)
class Catch:
    """Over (morph, age): the rates at which fish die and are landed, and each times their weight."""

    dead: Array
    dead_weight: Array
    landed: Array
    landed_weight: Array

    def times(self, f: Array | float) -> "Catch":
        return Catch(f * self.dead, f * self.dead_weight, f * self.landed, f * self.landed_weight)

    @classmethod
    def total(cls, catches: Iterable["Catch"], shape: tuple[int, int]) -> "Catch":
        sums = np.zeros((4, *shape))
        for catch in catches:
            sums += [catch.dead, catch.dead_weight, catch.landed, catch.landed_weight]
        return cls(*sums)


def fleet_rates(report: Report) -> tuple[pd.DataFrame, bool]:
    """Full F over (year, fleet), without the forecast; and whether these are Pope's harvest rates."""
    series = report.table("TIME_SERIES", r"area\s+(?:yr|year)", ("era", "seas"))
    series = series[series["era"] == "TIME"]
    for column, what in (("seas", "seasons"), ("area", "areas")):
        count = series[column].nunique()
        if count > 1:
            raise DataError(
                f"the model has {count} {what}, and a schedule has one. Give a yearly table by age with "
                "<ages=>."
            )
    rates = series.filter(regex=r"^(f|hrate):_\d+$")
    f = numbers_in(rates, "TIME_SERIES")
    if not (f > 0).any():
        raise DataError(f"no fleet has any F, so there is no selectivity. Instead, {OWN_TABLE}")
    years = numbers_in(series[["yr"]], "TIME_SERIES")[:, 0].astype(int)
    frame = pd.DataFrame(f, years, [name.split("_")[1] for name in rates])
    return frame[~frame.index.duplicated()], rates.columns[0].startswith("hrate")


class Fleets:
    """Fleets go by their numbers, as text."""

    def __init__(self, by_age: ByAge, biology: Biology, rates: pd.DataFrame) -> None:
        self.by_age = by_age
        self.biology = biology
        self.rates = rates
        self._profile = by_age.report.table_if_any("SPR/YPR_Profile", "sprloop|iter", ("fmult", "spr"))
        self._dead_share = {fleet: self._of_forecast(fleet, "dead_nums", "sel_nums") for fleet in rates}
        self.catches = {fleet: self._catch(fleet) for fleet in rates}
        """What each takes at a full F of 1, as the reference points have it."""

    def _of_forecast(self, fleet: str, part: str, whole: str) -> Array:
        """The ratio of two kinds of row. These are given only for the forecast, so only ratios are used."""
        top = self.by_age.factor(part, fleet, np.inf)
        bottom = self.by_age.factor(whole, fleet, np.inf)
        if top is None or bottom is None:
            return np.ones(self.by_age.shape)
        return ratio(top, bottom, 1.0)

    def _catch(self, fleet: str) -> Catch:
        by_age = self.by_age
        selectivity = by_age.benchmark("Asel2", fleet)
        body = by_age.benchmark("bodywt", fleet)
        if body is None:
            body = by_age.in_last_year("wt_mid")
        if selectivity is None or body is None:
            if not self.rates[fleet].any():
                return Catch.total([], by_age.shape)
            raise DataError(
                f"its AGE_SELEX section has no Asel2 or bodywt rows for fleet {fleet}. {FULL_OUTPUT}, or "
                f"{OWN_TABLE}"
            )
        dead_share = self._dead_share[fleet]
        met = by_age.factor("F", fleet, by_age.first_year - 3)
        killed = by_age.factor("Fdead", fleet, by_age.first_year - 3)
        if met is not None and killed is not None:
            dead_share = ratio(killed, met, dead_share)
        dead = selectivity * dead_share * by_age.settled
        landed = dead * np.minimum(self._of_forecast(fleet, "sel*ret_nums", "dead_nums"), 1)
        # Discards are mostly the smaller fish of their age.
        usual = self._of_forecast(fleet, "sel*wt", "sel_nums")
        dead_weight = body * ratio(self._of_forecast(fleet, "dead*wt", "dead_nums"), usual, 1.0)
        landed_weight = body * ratio(self._of_forecast(fleet, "sel*ret*wt", "sel*ret_nums"), usual, 1.0)
        return Catch(dead, dead * dead_weight, landed, landed * landed_weight)

    def together(self, f: Mapping[str, float]) -> Catch:
        return Catch.total((self.catches[fleet].times(f[fleet]) for fleet in f), self.by_age.shape)

    def _profile_catch(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Dead catch over (row, fleet), from rows of the report's profile over F."""
        columns = {}
        for name in rows:
            if found := re.fullmatch(r".*\((\d+)\)(?:dead)?|catch:_(\d+)", name):
                columns[found[1] or found[2]] = numeric(rows[name])
        return pd.DataFrame(columns, rows.index).reindex(columns=self.rates.columns, fill_value=0.0)

    def held_fixed(self) -> list[list[str]]:
        """The fleets whose F the reference points hold fixed. Where that is in doubt, each possibility."""
        report = self.by_age.report
        kinds = report.words_after("FleetType:").replace("_", "").split()
        numbers = report.words_after("FleetID:").replace("_", "").split()
        bycatch = [
            n for n, kind in zip(numbers, kinds, strict=False) if kind == "Bycatch" and n in self.rates
        ]
        if "bycatch" in self._profile:
            # The profile is run without the fixed fleets, and then again with them.
            catch = self._profile_catch(self._profile)
            without = catch[self._profile["bycatch"] == "0"].sum()
            with_them = catch[self._profile["bycatch"] == "1"].sum()
            return [[fleet for fleet in catch if with_them[fleet] > 0 and without[fleet] == 0]]
        if bycatch:
            return [bycatch, []]
        if kinds or not self._profile.empty:
            return [[]]
        steady = [fleet for fleet, f in self.rates.items() if f.nunique() == 1 and f.iloc[0] > 0]
        return [[], steady] if 0 < len(steady) < self.rates.shape[1] else [[]]

    def mix(self, fixed: list[str], spr: float) -> tuple[dict[str, float], bool]:
        """Each fleet's full F at the reference points, and whether the report shows it.

        If it does not, that of the last fished year stands in. `spr` is that of the report's MSY.
        """
        for f in (self._stated_mix(), self._mix_from_profile(fixed, spr)):
            if any(f[fleet] > 0 for fleet in f if fleet not in fixed):
                return f, True
        directed = self.rates.drop(columns=fixed).sum(axis=1)
        if not (directed > 0).any():
            raise DataError(f"only its bycatch fleets have any F. Instead, {OWN_TABLE}")
        return self.rates[directed > 0].iloc[-1].to_dict(), False

    def _stated_mix(self) -> dict[str, float]:
        f = {}
        for fleet in self.rates:
            met = self.by_age.factor("F", fleet, self.by_age.first_year - 3)
            selectivity = self.by_age.factor("Asel2", fleet, self.by_age.first_year - 3)
            if met is not None and selectivity is not None and selectivity.any():
                f[fleet] = float(met.sum() / selectivity.sum())
        return f

    def _mix_from_profile(self, fixed: list[str], spr: float) -> dict[str, float]:
        """The F by fleet that shares out the catch as the profile does near MSY. Older versions need this."""
        rows = self._profile
        if "sprloop" in rows:
            rows = rows[rows["sprloop"] != "3"]  # That row has the last year's mix.
        if fixed and "bycatch" in rows:
            rows = rows[rows["bycatch"] == "1"]
        if rows.empty:
            return {}
        catch = self._profile_catch(rows)
        total_f = numeric(rows["fmult"])
        distance = np.abs(numeric(rows["spr"]) - spr)
        usable = np.isfinite(distance) & (total_f > 0) & (catch.sum(axis=1, skipna=False) > 0).to_numpy()
        if not usable.any():
            return {}
        at = np.where(usable, distance, np.inf).argmin()
        f = dict.fromkeys(self.rates, 0.0)
        for _ in range(30):
            exposed = self.biology.exposed(self.together(f).dead)
            for fleet in f:
                per_f = (exposed * self.catches[fleet].dead_weight).sum()
                f[fleet] = catch[fleet].iloc[at] / per_f if per_f > 0 else 0.0
            scale = total_f[at] / np.sum([f[fleet] for fleet in f if fleet not in fixed])
            f = {fleet: float(value * scale) for fleet, value in f.items()}
        return f

    def f_by_year(self, fixed: list[str]) -> Array:
        """Over (year, morph, age): the F of fish that die, without that of the fixed fleets."""
        shape = (len(self.rates), *self.by_age.shape)
        everything = np.zeros(shape)
        bycatch = np.zeros(shape)
        for n, (year, rates) in enumerate(self.rates.iterrows()):
            for fleet, f in rates[rates > 0].items():
                selectivity = self.by_age.factor("Asel2", fleet, year)
                if selectivity is None:
                    everything[n] = np.nan
                    continue
                everything[n] += f * selectivity * self._dead_share[fleet]
                if fleet in fixed:
                    bycatch[n] += f * selectivity * self._dead_share[fleet]
        total = self.biology.f(everything)
        directed = (total - self.biology.f(bycatch)) * self.by_age.settled

        # That takes every year's discards to be like the forecast's. The report's own Z has the true ones.
        # Its last two ages are mixed by the plus group, so they are corrected as the age before them is.
        stated = self._z("Z_AT_AGE_Annual_2") - self._z("Z_AT_AGE_Annual_1")
        correction = np.where((total > 1e-3) & (stated > 0), stated / total, 1.0)
        if shape[2] > 2 and self._one_morph_to_a_row:
            correction[..., -2:] = correction[..., -3:-2]
            return directed * correction
        return directed

    @property
    def _one_morph_to_a_row(self) -> bool:
        """Whether the tables of Z, which are by growth pattern and sex, tell the morphs apart."""
        return not self.by_age.virgin.duplicated(["bio_pattern", "sex"]).any() and not self.by_age.changes_sex

    def _z(self, section: str) -> Array:
        """Over (year, morph, age); NaN where the report does not give it."""
        z = np.full((len(self.rates), *self.by_age.shape), np.nan)
        rows = self.by_age.report.table_if_any(section, "bio_pattern", ("sex", "yr"))
        if age_columns(rows).shape[1] != z.shape[2]:
            return z
        for n, (pattern, sex) in enumerate(self.by_age.virgin[["bio_pattern", "sex"]].to_numpy()):
            own = rows[(rows["bio_pattern"] == pattern) & (rows["sex"] == sex)].drop_duplicates("yr")
            z[:, n] = numeric(age_columns(own.set_index("yr").reindex(self.rates.index.astype(str))))
        return z
