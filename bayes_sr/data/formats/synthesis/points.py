"""What a Stock Synthesis report says of its own MSY and its own F."""

import re
from dataclasses import dataclass

import numpy as np

from bayes_sr.data.formats.synthesis.curve import OwnCurve
from bayes_sr.data.formats.synthesis.sso import Report
from bayes_sr.data.own_points import OwnPoints
from bayes_sr.words import number

# The labels of one quantity, from the newest version to the oldest.
_F_MSY = ("annF_MSY", "Fstd_MSY")
_F_SPR = ("annF_SPR", "Fstd_SPR", "Fstd_SPRtgt")
_F_BIOMASS = ("annF_Btgt", "Fstd_Btgt", "annF_F01", "Fstd_F01")


@dataclass(frozen=True)
class OwnMsy:
    """The point that the report calls MSY. A figure that it lacks is NaN."""

    spr: float
    spawners: float
    dead: float
    landings: float
    proxy: str
    """What stands in for MSY, such as "SPR 40%"; "" if a catch was maximised."""
    of_landings: bool
    """Whether it maximises landings, and not all dead catch."""

    @classmethod
    def of(cls, report: Report) -> "OwnMsy":
        basis = report.words_after("MSY_basis").lower()
        spr = report.derived("SPR_MSY")
        spawners = report.derived("SSB_MSY")
        dead = report.derived("Dead_Catch_MSY", "TotYield_MSY")
        landings = report.derived("Ret_Catch_MSY", "RetYield_MSY")
        if "retained" in basis:
            dead = np.nan  # Its row then holds whatever was maximised, be that landings or profit.
        # The basis is in a section that a run may leave out. A proxy then shows as two equal points.
        if not basis and spawners == report.derived("SSB_SPR", "SSB_SPRtgt"):
            basis = "fspr"
        elif not basis and spawners == report.derived("SSB_Btgt"):
            basis = "fbtgt"
        depletion = np.float64(spawners) / report.derived("SSB_unfished", "SSB_Virgin")
        return cls(spr, spawners, dead, landings, _proxy(basis, spr, depletion), "retained" in basis)

    @property
    def stated(self) -> bool:
        return self.spr > 0 and self.spawners > 0 and (self.dead > 0 or self.landings > 0)

    @property
    def unfished(self) -> bool:
        """Whether its search for MSY ended at no fishing, as a failed one may."""
        return self.spr > 0.999


def _proxy(basis: str, spr: float, depletion: float) -> str:
    if "fspr" in basis:
        return f"SPR {spr:.0%}"
    if "fbtgt" in basis:
        return f"{depletion:.0%} of unfished SSB"
    if "f0.1" in basis:
        return "F_0.1"
    if "fmey" in basis:
        return "the greatest profit"
    if "fmult" in basis or "endyr" in basis:
        return "an F that was given to it"
    return ""


@dataclass(frozen=True)
class FBasis:
    """What the report means by F, from a label such as "(F)/(Fmsy);_with_F=Z-M;_for_ages_3_8"."""

    label: str

    @classmethod
    def of(cls, report: Report) -> "FBasis":
        return cls(report.words_after("F_(?:std_report|report|std)_basis:"))

    @property
    def ages(self) -> tuple[int, int] | None:
        """Those over which it is a mean, if it is one."""
        found = re.search(r"for_ages_(?:unweighted_)?(\d{1,3})_(\d{1,3})", self.label)
        return (int(found[1]), int(found[2])) if found else None

    @property
    def plain_mean(self) -> bool:
        if self.ages is None:
            return False
        return "unweighted" in self.label or self.ages[0] == self.ages[1]

    @property
    def absolute(self) -> bool:
        """Whether F by year is F itself: no ratio, log or running mean."""
        return "abs_F" in self.label and not re.search(";(log|multi)", self.label)

    @property
    def words(self) -> str:
        if self.ages:
            weights = "" if self.plain_mean else ", weighted by numbers"
            return f"a mean over ages {self.ages[0]}-{self.ages[1]} of all fish{weights}"
        if "Exploit(bio)" in self.label:
            return "an exploitation rate by weight"
        if "Exploit(num)" in self.label:
            return "an exploitation rate by number"
        if "sum(full_Fs)" in self.label:
            return "the sum of the fleets' full F"
        return "on a basis that it does not state"

    def over_f_msy(self, report: Report, year: int) -> float:
        """That year's F over F_MSY, both the report's own; NaN if it cannot be told."""
        f = np.float64(report.derived(f"F_{year}"))
        if ";multi" in self.label or "no_F_report" in self.label:
            return np.nan
        if ";log" in self.label:
            f = np.exp(f)
        if "(Fmsy)" in self.label:
            return float(f)
        if "%SPR)" in self.label:
            f *= report.derived(*_F_SPR)
        elif "F_at_B" in self.label:
            f *= report.derived(*_F_BIOMASS)
        elif "abs_F" not in self.label:
            return np.nan
        return float(f / report.derived(*_F_MSY))


def own_points(report: Report, curve: OwnCurve, last_year: int, same_f: bool) -> OwnPoints | None:
    """The report's figures under our names. `same_f` says that its F is the schedule's plain mean."""
    msy = OwnMsy.of(report)
    basis = FBasis.of(report)
    values = {"steepness": curve.steepness}
    remarks = []
    f_ratio = None
    if msy.stated and not msy.unfished:
        values["f_msy"] = report.derived(*_F_MSY)
        values["msy"] = msy.landings if msy.landings > 0 else msy.dead
        values["s_msy"] = msy.spawners
        remarks = _remarks(msy)
        ratio = basis.over_f_msy(report, last_year)
        if 0 <= ratio < np.inf:
            f_ratio = last_year, ratio
    values = {name: value for name, value in values.items() if value > 0}
    if not values:
        return None
    return OwnPoints(
        "the Stock Synthesis report",
        values,
        fbar=basis.ages if same_f else None,
        f_basis="" if same_f else basis.words,
        f_ratio=f_ratio,
        remark=" ".join([*remarks, "Its figures are for mean recruitment."]),
    )


def _remarks(msy: OwnMsy) -> list[str]:
    remarks = []
    if msy.proxy:
        remarks.append(f"Its MSY is a proxy, set at {msy.proxy}.")
    if not msy.landings > 0:
        remarks.append("Its MSY is all dead catch.")
    elif msy.landings < 0.995 * msy.dead and not msy.proxy:
        remarks.append(
            f"It maximises dead catch, {number(msy.dead)}, of which the MSY shown is the landings."
        )
    return remarks
