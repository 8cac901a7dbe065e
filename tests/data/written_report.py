"""A small Stock Synthesis report, written from a model of our own."""

import numpy as np


def synthesis(seasons=1, male_m=0.26, male_shift=0.5):
    """A report of two sexes and two fleets, one of which discards; and its own exact values."""
    age, h, r0, years = np.arange(13), 0.7, 5000.0, range(2001, 2013)
    m, weight = np.array([[0.2], [male_m]]), np.array([[5], [3.5]]) * (1 - np.exp(-0.3 * (age + 0.5))) ** 3
    mature = 1 / (1 + np.exp(-1.5 * (age - 4))) * (age > 0)
    select = [1 / (1 + np.exp(-1.2 * (age - half - np.array([[0], [male_shift]])))) for half in (2.5, 5)]
    kept, fleet_f = [np.broadcast_to(np.clip(age / 4, 0, 1), (2, 13)), 1], (0.1, 0.2)
    dead = [s * (k + 0.5 * (1 - k)) for s, k in zip(select, kept, strict=True)]

    def per_recruit(x):
        f = x * (fleet_f[0] * dead[0] + fleet_f[1] * dead[1])
        alive = 0.5 * np.exp(-np.c_[np.zeros(2), np.cumsum(m + f, axis=1)[:, :-1]])
        alive[:, -1] /= 1 - np.exp(-(m + f)[:, -1])
        return (
            alive[0] @ (mature * weight[0]),
            (alive * f / (m + f) * (1 - np.exp(-m - f)) * weight).sum(),
            alive,
        )

    spr0, (spr, catch) = per_recruit(0)[0], np.array([per_recruit(x)[:2] for x in np.linspace(0, 4, 801)]).T
    ssb = r0 * (4 * h * spr - spr0 * (1 - h)) / (5 * h - 1)
    best = (ssb / spr * catch).argmax()
    truth = {"SPR_MSY": spr[best] / spr0, "SSB_MSY": ssb[best], "Dead_Catch_MSY": (ssb / spr * catch)[best]}
    truth |= {"SSB_Virgin": spr0 * r0, "Recr_Virgin": r0}

    def row(*cells):
        return " ".join(
            f"{c:.6g}" if isinstance(c, float) else str(c) for cell in cells for c in np.ravel(cell).tolist()
        )

    eras = dict.fromkeys(years, "Main") | {2001: "Early", 2012: "Late", 2013: "Fore", 2014: "Fore"}
    lines = ["#V3.30.22.00;_Stock_Synthesis", "", "PARAMETERS report:5", f"24 SR_BH_steep {h} _", ""]
    lines += ["DERIVED_QUANTITIES report:6", "Label Value StdDev", *(row(n, v, 0) for n, v in truth.items())]
    lines += [*(row(f"{n}_{y}", 0, y - 1900) for n in ("SSB", "Recr") for y in eras), ""]
    lines += ["TIME_SERIES report:16", "Area Yr Era Seas F:_1 F:_2"]
    lines += [*(row(1, y, "TIME", s + 1, fleet_f) for y in years for s in range(seasons)), ""]
    lines += ["SPAWN_RECRUIT report:19", "3 # SR_Function", "Yr SpawnBio pred_recr era", "Virg 1 1 Virg"]
    lines += [*(row(y, 4000 + y, 3 * y, era) for y, era in eras.items()), ""]
    lines += ["AGE_SELEX report:32", row("Factor Fleet Yr Seas Sex Morph Label", age)]
    for n, (s, k, d) in enumerate(zip(select, kept, dead, strict=True), 1):
        factors = {"Asel2": s, "bodywt": weight, "sel_nums": s, "sel*ret_nums": s * k, "dead_nums": d}
        factors |= {"sel*wt": s * weight, "sel*ret*wt": s * k * weight, "dead*wt": d * weight}
        lines += [
            row(name, n, 2001 + 12 * (name[0] in "sd"), 1, g + 1, g + 1, "x", v[g])
            for name, v in factors.items()
            for g in (0, 1)
        ]
    lines += ["", "NUMBERS_AT_AGE report:35", row("Area Bio_Pattern Sex Morph Yr Beg/Mid Era", age)]
    for year, era, x in ((1999, "VIRG", 0), (2013, "FORE", 1)):
        lines += [row(1, 1, g + 1, g + 1, year, "B", era, r0 * per_recruit(x)[2][g]) for g in (0, 1)]
    lines += [
        "",
        "Biology_at_age_in_endyr report:47",
        "Seas Morph Sex int_Age M Wt_Mid Mat*Fecund Mat_F_Natage",
    ]
    lines += [
        row(1, g + 1, g + 1, a, m[g], weight[g, a], mature[a] * weight[0, a] * (1 - g), mature[a])
        for g in (0, 1)
        for a in age
    ]
    return "\n".join([*lines, "", "end"]), truth
