"""One small population, worked out in plain sums, and written as SAM, ASAP and BAM would hold it."""

from types import SimpleNamespace

import numpy as np

from tests.data.written import R

YEARS = np.arange(1990, 2010)
KLB = 0.45359237


def population(spawning_time=0.25, lag=1):
    """Five ages and two fleets. Recruits follow a Beverton-Holt curve, times lognormal deviations."""
    rng = np.random.default_rng(2)
    shape = (len(YEARS), 5)
    age = np.arange(5)
    p = SimpleNamespace(time=spawning_time)
    p.m = np.broadcast_to(0.4 - 0.05 * age, shape)
    p.maturity = np.broadcast_to([0, 0.3, 0.7, 1, 1], shape)
    p.weight = np.broadcast_to(0.5 + 0.4 * age, shape)
    p.fleet_f = rng.uniform(0.1, 0.3, (2, len(YEARS), 1)) * [[[0.2, 0.6, 1, 1, 0.9]], [[0, 0.5, 1, 0.4, 0.2]]]
    p.kept = np.broadcast_to([[[0.2, 0.7, 1, 1, 1]], [[1, 0.9, 1, 1, 1]]], p.fleet_f.shape)
    p.landed_weight = np.array([1.2 * p.weight, 1.5 * p.weight])
    p.discard_weight = 0.6 * p.landed_weight
    p.f = p.fleet_f.sum(axis=0)
    p.z = p.m + p.f
    p.deviations = rng.normal(0, 0.4, len(YEARS))
    p.numbers = np.zeros(shape)
    p.ssb = np.zeros(len(YEARS))
    p.numbers[0] = 1000 * np.exp(-0.5 * age)
    for y in range(len(YEARS)):
        if y:
            survivors = p.numbers[y - 1] * np.exp(-p.z[y - 1])
            p.numbers[y, 1:] = survivors[:-1]
            p.numbers[y, -1] += survivors[-1]
        p.ssb[y] = (p.numbers[y] * np.exp(-p.z[y] * spawning_time) * p.maturity[y] * p.weight[y]).sum()
        if y:
            p.numbers[y, 0] = 1500 * p.ssb[y - lag] / (400 + p.ssb[y - lag]) * np.exp(p.deviations[y])
    caught = p.numbers * p.fleet_f / p.z * (1 - np.exp(-p.z))
    p.landed_numbers = (caught * p.kept).sum(axis=0)
    p.landings = (caught * p.kept * p.landed_weight).sum(axis=0)
    p.discards = (caught * (1 - p.kept) * p.discard_weight).sum(axis=0)
    return p


def one(value):
    return np.array([float(value)])


def matrix(values):
    values = np.array(values, float)
    return R(values, dim=np.array(values.shape))


def sam(p, first_age=1, last_catch=2009, youngest_surveyed=0):
    """Two catch fleets and a survey. `youngest_surveyed` is a position among the ages."""
    ages = first_age + np.arange(5)
    catch_rows = last_catch >= YEARS
    rows = [(y, fleet, a) for y in YEARS[catch_rows] for fleet in (1, 2) for a in ages]
    rows += [(y, 3, a) for y in YEARS for a in ages[youngest_surveyed:]]
    series = {"logssb": p.ssb, "logfbar": p.f[:, 1:4].mean(axis=1), "logR": p.numbers[:, 0]}
    states = np.vstack([p.fleet_f[0].T, p.fleet_f[1].T[1:]])

    def by_fleet(values):
        return matrix(np.moveaxis(values[:, catch_rows], 0, -1))

    return {
        "sdrep": {
            "value": R(
                np.log(np.concatenate(list(series.values()))), names=tuple(np.repeat(list(series), 20))
            ),
            "sd": np.repeat([0.1, 0.2, 0.3], 20),
        },
        "pl": {"logN": matrix(np.log(p.numbers.T)), "logF": matrix(np.log(states))},
        "conf": {
            "minAge": one(ages[0]),
            "maxAge": one(ages[-1]),
            "maxAgePlusGroup": np.array([1, 1, 0]),
            "keyLogFsta": matrix([[0, 1, 2, 3, 4], [-1, 5, 6, 7, 8], [-1] * 5]),
            "fbarRange": ages[[1, 3]],
            "stockRecruitmentModelCode": one(0),
        },
        "data": {
            "years": YEARS,
            "fleetTypes": np.array([0, 0, 2]),
            "aux": matrix(rows),
            "logobs": np.ones(len(rows)),
            "natMor": matrix(p.m),
            "propMat": matrix(p.maturity),
            "stockMeanWeight": matrix(p.weight),
            "propM": matrix(np.full(p.m.shape, p.time)),
            "propF": matrix(np.full((*p.m.shape, 2), p.time)),
            "landFrac": by_fleet(p.kept),
            "landMeanWeight": by_fleet(p.landed_weight),
            "catchMeanWeight": by_fleet(p.kept * p.landed_weight + (1 - p.kept) * p.discard_weight),
        },
        "opt": {"convergence": one(0)},
    }


def asap(p):
    fleets = {}
    weights = {"WAA.ssb": matrix(p.weight)}
    for n in (0, 1):
        fleets[f"FAA.directed.fleet{n + 1}"] = matrix(p.fleet_f[n] * p.kept[n])
        fleets[f"FAA.discarded.fleet{n + 1}"] = matrix(p.fleet_f[n] * (1 - p.kept[n]))
        weights[f"WAA.catch.fleet{n + 1}"] = matrix(p.landed_weight[n])
        weights[f"WAA.discard.fleet{n + 1}"] = matrix(p.discard_weight[n])
    return {
        "info": {"program": "ASAP3"},
        "parms": {"styr": one(1990), "endyr": one(2009), "nfleets": one(2)},
        "options": {
            "isfecund": one(0),
            "frac.yr.spawn": one(p.time),
            "Freport.agemin": one(2),
            "Freport.agemax": one(4),
            "Freport.wtopt": one(1),
        },
        "control.parms": {
            "phases": {"phase.recruit.devs": one(2)},
            "singles": {"lambda.recruit.devs": one(1)},
            "recruit.cv": np.full(20, 0.5),
            "directed.fleet": np.ones(2),
        },
        "WAA.mats": weights,
        "M.age": matrix(p.m),
        "maturity": matrix(p.maturity),
        "N.age": matrix(p.numbers),
        "F.age": matrix(p.f),
        "fleet.FAA": fleets,
        "SSB": p.ssb,
        "Fref": {"Fmax": one(0.9), "F01": one(0.4), "F40": one(0.3)},
        "SR.parms": {"SR.steepness": one(0.7)},
    }


def bam(p, first_age=1):
    """Its tables run one year past the last, as a forecast."""

    def padded(values, last=np.nan):
        return np.append(values, last)

    series = {
        "year": padded(YEARS, 2010),
        "SSB": padded(p.ssb),
        "recruits": padded(p.numbers[:, 0], 999),
        "logR.dev": padded(p.deviations, 0),
    }
    selectivity = p.f[-1] / p.f[-1].max()
    return {
        "info": {"rec.model": "BH-steep", "units.ssb": "metric tons", "units.rec": "number fish"},
        "parms": {
            "endyr": one(2009),
            "spawn.time": one(p.time),
            "rec.lag": one(1),
            "BH.steep": one(0.7),
            "Fmsy": one(0.3),
            "SSBmsy": one(800),
            "msy.klb": one(1000),
            "Fend.Fmsy": one(1.5),
        },
        "N.age": matrix([*p.numbers, [999, 5, 4, 3, 2]]),
        "F.age": matrix(p.f),
        "L.age.pred.knum": matrix(p.landed_numbers / 1000),
        "L.age.pred.klb": matrix(p.landings / KLB),
        "sel.age": {
            "sel.v.wgted.tot": selectivity,
            "sel.v.wgted.L": 0.8 * selectivity,
            "sel.v.wgted.D": 0.2 * selectivity,
        },
        "t.series": R(list(series.values()), names=tuple(series), class_="data.frame"),
        "a.series": {
            "age": first_age + np.arange(5),
            "M": p.m[0],
            "wgt.mt": p.weight[0],
            "reprod": p.maturity[0] * p.weight[0],
            "wholewgt.wgted.L.klb": p.landed_weight[0, 0] / KLB,
        },
        "eq.series": {"F.eq": np.linspace(0, 2, 5)},
    }


def dput(value):
    """As ADMB writes an object for R."""
    if isinstance(value, dict):
        value = R(list(value.values()), names=tuple(value))
    if isinstance(value, R):
        old = {"names": ".Names", "dim": ".Dim"}
        attributes = [f"{old.get(name, name)} = {dput(own)}" for name, own in value.attributes.items()]
        return f"structure({dput(value.content)},\n{', '.join(attributes)})"
    if isinstance(value, list):
        return "list(\n" + "\n, ".join(map(dput, value)) + ")"
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, tuple):
        return f"c({', '.join(map(dput, value))})"
    return "c(" + ", ".join("NA" if np.isnan(x) else f"{x:.9e}" for x in value.ravel("F")) + ")"


def rdat(value):
    return "### Read into R or S with x=dget('c:\\users\\fit.rdat')\n\n" + dput(value) + "\n"
