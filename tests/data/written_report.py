"""A small Stock Synthesis report, written from a model of our own.

The model has two sexes and two fleets, of which the first discards. Its figures are found by brute force.
"""

from dataclasses import dataclass

import numpy as np

AGES = np.arange(13)
YEARS = range(2001, 2013)
R0 = 5000.0
WEIGHT = np.array([[5], [3.5]]) * (1 - np.exp(-0.3 * (AGES + 0.5))) ** 3
MATURE = 1 / (1 + np.exp(-1.5 * (AGES - 4))) * (AGES > 0)
BYCATCH_F = 0.3

# Each curve's parameters, and its recruits over R0 at x = SSB over SSB0, as the manual defines them.
CURVES = {
    2: ({"SR_Ricker_beta": 1.3}, lambda x, spr0: x * np.exp(1.3 * (1 - x))),
    3: ({"SR_BH_steep": 0.7}, lambda x, spr0: 4 * 0.7 * x / (0.3 + 2.5 * x)),
    5: ({"SR_hockey_infl": 0.1, "SR_hockey_min_R": 0.0}, lambda x, spr0: np.minimum(x / 0.1, 1)),
    7: (
        {"SR_surv_zfrac": 0.8, "SR_surv_Beta": 1.5},
        lambda x, spr0: x * np.exp(0.8 * np.log(spr0) * (1 - x**1.5)),
    ),
    8: (
        {"SR_steepness": 0.5, "SR_Shepherd_c": 1.0},
        lambda x, spr0: 5 * 0.5 * x * 0.8 / (1 - 0.5 + (2.5 - 1) * x),
    ),
    9: (
        {"SR_RkrPower_steep": 0.6, "SR_RkrPower_gamma": 1.4},
        lambda x, spr0: x * np.exp(np.log(3) * np.abs(1 - x) ** 1.4 / 0.8**1.4),
    ),
    10: (
        {"SR_BH_ln(alpha)": np.log(2), "SR_BH_ln(beta)": np.log(3e-4)},
        lambda x, spr0: 2 * x * spr0 / (1 + 3e-4 * x * spr0 * R0),
    ),
}


def row(*cells):
    flat = [value for cell in cells for value in np.ravel(cell).tolist()]
    return " ".join(f"{value:.6g}" if isinstance(value, float) else str(value) for value in flat)


@dataclass
class Run:
    seasons: int = 1
    male_m: float = 0.26
    male_shift: float = 0.5
    """The years by which males are selected later."""
    kept_from: float = 4
    """The age from which the first fleet keeps all its catch. Half of its discards die."""
    forecast_kept_from: float | None = None
    mix: tuple[float, float] = (0.1, 0.2)
    """The two fleets' F in the reference points. In the model's years it is 0.1 and 0.2."""
    mix_shown_in: str = ""
    """ "rows" of F at age, as in newer versions, or the "profile"."""
    juvenile_fleet: bool = False
    bycatch: bool = False
    """Whether a third fleet, on the youngest ages, is held at one F."""
    pope: bool = False
    settling_age: int = 0
    settling_time: float = 0.0
    curve: int = 3
    aim: str = "dead_catch"
    """Or "retained_catch", or "Fspr" for SPR 45%."""
    f_basis: str = "_abs_F;_with_F=Exploit(bio)"

    def __post_init__(self):
        self.settled = self.settling_age <= AGES
        self.m = np.array([[0.2], [self.male_m]]) * np.ones(13)
        later = np.array([[0], [self.male_shift]])
        self.selected = [1 / (1 + np.exp(-1.2 * (AGES - half - later))) for half in (2.5, 5)]
        if self.juvenile_fleet:
            self.selected[0] = np.tile(np.where(AGES == 0, 5, 0.1), (2, 1))
        if self.bycatch:
            self.selected.append(np.tile(np.where(AGES < 2, 1.0, 0), (2, 1)))

    def shares(self, kept_from):
        """For each fleet, the shares of what it meets that are landed and that die."""
        kept = [np.clip(AGES / kept_from, 0, 1) if kept_from else 1, 1, 0][: len(self.selected)]
        return kept, [k + 0.5 * (1 - k) for k in kept]

    def fleet_f(self, effort, mix):
        return [effort * mix[0], effort * mix[1], BYCATCH_F][: len(self.selected)]

    def rates(self, fleet_f):
        """Of dying, for each fleet."""
        _, dying = self.shares(self.kept_from)
        return [f * s * d * self.settled for f, s, d in zip(fleet_f, self.selected, dying, strict=True)]

    def f_at_age(self, fleet_f):
        rate = sum(self.rates(fleet_f))
        return -np.log(1 - rate) if self.pope else rate

    def per_recruit(self, fleet_f):
        """Spawners, dead catch by fleet, landings and numbers, following a cohort through the years."""
        z = self.m + self.f_at_age(fleet_f)
        alive = np.zeros((2, 13))
        alive[:, self.settling_age] = 0.5 * np.exp(self.m[:, 0] * self.settling_time)
        for age in range(self.settling_age, 12):
            alive[:, age + 1] = alive[:, age] * np.exp(-z[:, age])
        alive[:, -1] /= 1 - np.exp(-z[:, -1])
        biomass = WEIGHT * alive * (np.exp(-self.m / 2) if self.pope else (1 - np.exp(-z)) / z)
        kept, _ = self.shares(self.kept_from)
        dead = [(rate * biomass).sum() for rate in self.rates(fleet_f)]
        landed = sum(
            (f * s * k * biomass).sum() for f, s, k in zip(fleet_f, self.selected, kept, strict=True)
        )
        return alive[0] @ (MATURE * WEIGHT[0]), dead, landed, alive

    def truth(self):
        """The report's own figures, and the effort at its MSY."""
        spr0 = self.per_recruit([0] * len(self.selected))[0]
        efforts = np.linspace(0, 3 if self.pope else 5, 801)
        each = [self.per_recruit(self.fleet_f(effort, self.mix)) for effort in efforts]
        spawners = np.array([one[0] for one in each])
        # At equilibrium, SSB is the curve's recruits times spawners per recruit.
        x = np.linspace(1e-6, 1, 20_001)
        needed = x / CURVES[self.curve][1](x, spr0)
        ssb = spr0 * R0 * np.interp(spawners / spr0, needed, x, left=0)
        dead = ssb / spawners * np.array([sum(one[1][:2]) for one in each])
        landed = ssb / spawners * np.array([one[2] for one in each])
        aims = {"dead_catch": dead, "retained_catch": landed, "Fspr": -abs(spawners / spr0 - 0.45)}
        best = aims[self.aim].argmax()
        values = {
            "SPR_MSY": spawners[best] / spr0,
            "SSB_MSY": ssb[best],
            "Dead_Catch_MSY": landed[best] if self.aim == "retained_catch" else dead[best],
            "Ret_Catch_MSY": landed[best],
            "annF_MSY": self.f_at_age(self.fleet_f(efforts[best], self.mix))[0, 3:7].mean(),
            "SSB_Virgin": spr0 * R0,
            "Recr_Virgin": R0,
        }
        return values, efforts[best]

    def report(self):
        """The text, and the exact values of its derived quantities."""
        truth, effort = self.truth()
        fleets = range(1, len(self.selected) + 1)
        yearly_f = self.fleet_f(1, (0.1, 0.2))
        mean_f = self.f_at_age(yearly_f)[0, 3:7].mean()
        eras = dict.fromkeys(YEARS, "Main") | {2001: "Early", 2012: "Late", 2013: "Fore", 2014: "Fore"}
        parameters = CURVES[self.curve][0] | {"SR_sigmaR": 0.6}
        basis = "set_Fmsy=Fspr" if self.aim == "Fspr" else f"find_Fmsy_to_maximize_{self.aim}"
        sections = [
            ["#V3.30.22.00;_Stock_Synthesis"],
            ["PARAMETERS report:5", *[row(24, name, value, "_") for name, value in parameters.items()]],
            [
                "DERIVED_QUANTITIES report:6",
                f"F_report_basis: {self.f_basis}",
                "Label Value StdDev",
                *[row(name, value, 0) for name, value in truth.items()],
                *[row(f"{name}_{year}", 0, year - 1900) for name in ("SSB", "Recr") for year in eras],
                *[row(f"F_{year}", mean_f, mean_f / 8) for year in eras],
            ],
            [
                "TIME_SERIES report:16",
                row("Area Yr Era Seas", [f"{'Hrate' if self.pope else 'F'}:_{n}" for n in fleets]),
                *[row(1, year, "TIME", s + 1, yearly_f) for year in YEARS for s in range(self.seasons)],
            ],
            ["Kobe_Plot report:18", f"MSY_basis:_{basis}"],
            [
                "SPAWN_RECRUIT report:19",
                f"{self.curve} # SR_Function",
                "Yr SpawnBio pred_recr dev era",
                "Virg 1 1 _ Virg",
                "2000 1 1 0.1 Init_age",
                *[row(year, 4000 + year, 3 * year, 0.1, era) for year, era in eras.items()],
            ],
            self._selectivity(effort),
            self._numbers(yearly_f),
            self._biology(),
        ]
        if self.mix_shown_in == "profile":
            dead = self.per_recruit(self.fleet_f(effort, self.mix))[1]
            header = row("Iter Fmult SPR", [f"catch:_{n}" for n in fleets])
            sections.append(
                ["SPR/YPR_Profile", header, row(1, effort * sum(self.mix), truth["SPR_MSY"], dead)]
            )
        return "\n\n".join(["\n".join(lines) for lines in [*sections, ["end"]]]), truth

    def _selectivity(self, effort):
        lines = ["AGE_SELEX report:32", row("Factor Fleet Yr Seas Sex Morph Label", AGES)]
        kept, dying = self.shares(self.forecast_kept_from or self.kept_from)
        for n, selected in enumerate(self.selected):
            factors = {("Asel2", 1998): selected, ("bodywt", 1998): WEIGHT}
            if self.mix_shown_in == "rows":
                factors["F", 1998] = self.fleet_f(effort, self.mix)[n] * selected
                factors["Fdead", 1998] = self.rates(self.fleet_f(effort, self.mix))[n]
            for numbers, weight, share in (
                ("sel_nums", "sel*wt", 1),
                ("sel*ret_nums", "sel*ret*wt", kept[n]),
                ("dead_nums", "dead*wt", dying[n]),
            ):
                factors[numbers, 2013] = selected * share
                factors[weight, 2013] = selected * share * WEIGHT
            for (name, year), values in factors.items():
                lines += [row(name, n + 1, year, 1, sex, sex, "x", values[sex - 1]) for sex in (1, 2)]
        return lines

    def _numbers(self, yearly_f):
        lines = ["NUMBERS_AT_AGE report:35", row("Area Bio_Pattern Sex Morph Yr Beg/Mid Era", AGES)]
        for year, era, f in ((1999, "VIRG", [0] * len(yearly_f)), (2013, "FORE", yearly_f)):
            numbers = R0 * self.per_recruit(f)[3]
            lines += [row(1, 1, sex, sex, year, "B", era, numbers[sex - 1]) for sex in (1, 2)]
        return lines

    def _biology(self):
        lines = [
            "Biology_at_age_in_endyr report:47",
            "Seas Morph Sex int_Age M Wt_Mid Mat*Fecund Mat_F_Natage",
        ]
        for sex in (1, 2):
            output = MATURE * WEIGHT[0] * (sex == 1)
            for age in AGES:
                weight = WEIGHT[sex - 1, age]
                lines.append(row(1, sex, sex, age, self.m[sex - 1, age], weight, output[age], MATURE[age]))
        return lines


def synthesis(**options):
    """A report, and its own exact values. The options are those of `Run`."""
    return Run(**options).report()
