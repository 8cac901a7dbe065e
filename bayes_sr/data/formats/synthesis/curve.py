"""The stock-recruitment curve of a Stock Synthesis run, as its reference points use it.

The formulas are those of Equil_Spawn_Recr_Fxn, in SS_recruit.tpl of its source.
"""

import re
from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.data.formats.synthesis.sso import Report

RICKER = 2
BEVERTON_HOLT = 3
CONSTANT = 4
HOCKEY_STICK = 5
FLAT_TOPPED = 6
SURVIVAL = 7
SHEPHERD = 8
RICKER_POWER = 9
ALPHA_BETA = 10

# Each curve's name, and the labels of the parameters that shape it.
_CURVES = {
    RICKER: ("Ricker", ["SR_Ricker(_beta)?"]),
    BEVERTON_HOLT: ("Beverton-Holt", ["SR_(BH_)?steep"]),
    CONSTANT: ("constant", []),
    HOCKEY_STICK: ("hockey-stick", ["SR_hockey_infl", "SR_hockey_min_R"]),
    FLAT_TOPPED: ("Beverton-Holt", ["SR_(BH_)?(flat_)?steep"]),
    SURVIVAL: ("survival", ["SR_surv_[zS]frac", "SR_surv_Beta"]),
    SHEPHERD: ("Shepherd", ["SR_steepness", "SR_Shep(herd|ard)_c"]),
    RICKER_POWER: ("Ricker-power", ["SR_RkrPower_steep", "SR_RkrPower_gamma"]),
    ALPHA_BETA: ("Beverton-Holt", [r"SR_BH_ln\(alpha\)", r"SR_BH_ln\(beta\)"]),
}


@dataclass(frozen=True)
class OwnCurve:
    code: int
    """Stock Synthesis's number for the curve; 0 if it is not stated."""
    name: str
    shape: tuple[float, ...]
    r0: float
    ssb0: float
    sigma: float
    varies: bool
    """Whether a parameter of its shape changes through the years."""

    @classmethod
    def of(cls, report: Report) -> "OwnCurve":
        code = _code(report)
        name, labels = _CURVES.get(code, ("stock-recruitment", []))
        shape = tuple(report.parameter(label) for label in labels)
        changes = [report.parameter(rf"{label}_(BLK|ENV|dev|Trend).*") for label in labels]
        r0, ssb0 = _unfished(report)
        return cls(code, name, shape, r0, ssb0, report.parameter("SR_sigmaR"), not np.isnan(changes).all())

    @property
    def known(self) -> bool:
        """Whether the report gives all that `spawners` needs."""
        return self.code in _CURVES and bool(np.isfinite([*self.shape, self.r0, self.ssb0]).all())

    @property
    def steepness(self) -> float:
        """NaN for a curve that is not given by its steepness."""
        if self.code in (BEVERTON_HOLT, FLAT_TOPPED, RICKER_POWER):
            return self.shape[0]
        if self.code == ALPHA_BETA:
            slope = np.exp(self.shape[0]) * self.ssb0 / self.r0
            return float(slope / (4 + slope))
        return np.nan

    def spawners(self, per_recruit: Array) -> Array:
        """At equilibrium, given spawners per recruit; 0 if the stock cannot replace itself."""
        spr = per_recruit * self.r0 / self.ssb0
        return self.ssb0 * np.maximum(np.nan_to_num(self._depletion(spr)), 0)

    def has_old_survival_formula(self, spr: float, spawners: float) -> bool:
        """Whether this point is from the formula that older versions have for the survival curve."""
        if self.code != SURVIVAL:
            return False
        z_fraction, beta = self.shape
        depletion = 1 + np.log(spr) / (z_fraction * np.log(self.ssb0 / self.r0)) ** (1 / beta)
        return bool(abs(self.ssb0 * depletion / spawners - 1) < 0.01)

    def _depletion(self, spr: Array) -> Array:
        """SSB over unfished SSB, at this spawning potential ratio."""
        if self.code == CONSTANT:
            return spr
        if self.code == RICKER:
            return 1 + np.log(spr) / self.shape[0]
        if self.code == HOCKEY_STICK:
            bend, least = self.shape
            return np.where(spr >= bend, spr, least * spr / (1 - spr * (1 - least) / bend))
        if self.code == SURVIVAL:
            z_fraction, beta = self.shape
            return (1 + np.log(spr) / (z_fraction * np.log(self.ssb0 / self.r0))) ** (1 / beta)
        if self.code == SHEPHERD:
            scaled, c = self.shape
            h = 0.2 + (scaled - 0.2) / 0.8 * (0.2 ** (1 - c) - 0.2)
            top = 5 * h * (1 - 0.2**c) * spr - (1 - 5 * h * 0.2**c)
            return (np.maximum(top, 0) / (5 * h - 1)) ** (1 / c)
        if self.code == RICKER_POWER:
            h, gamma = self.shape
            return 1 - 0.8 * np.maximum(-np.log(spr) / np.log(5 * h), 0) ** (1 / gamma)
        if self.code == ALPHA_BETA:
            alpha, beta = np.exp(self.shape)
            return (alpha * spr * self.ssb0 / self.r0 - 1) / beta / self.ssb0
        h = self.steepness
        return (4 * h * spr - (1 - h)) / (5 * h - 1)


def _code(report: Report) -> int:
    for title in report.lines_starting(r"SPAWN_RECRUIT(?!\S)"):
        start = report.text[title.start() : title.end() + 100]
        if found := re.match(r".*?(?:Function:\s*(\d{1,2})|\n\s*(\d{1,2})\s+#\s*SR_Function)", start):
            return int(found[1] or found[2])
    return 0


def _unfished(report: Report) -> tuple[float, float]:
    """R0 and SSB0 of the curve on which the reference points lie.

    Where biology changes with time, runs differ in which years' biology sets the curve, and newer ones say.
    """
    stated = re.match(r"SSB\s+([-+.\de]+)\s+R\s+([-+.\de]+)", report.words_after("unfished values for SRR:"))
    if stated and float(stated[1]) > 0 and float(stated[2]) > 0:
        return float(stated[2]), float(stated[1])
    for kind in ("unfished", "Virgin"):
        r0 = report.derived(f"Recr_{kind}")
        ssb0 = report.derived(f"SSB_{kind}")
        if r0 > 0 and ssb0 > 0:
            return r0, ssb0
    return np.nan, np.nan
