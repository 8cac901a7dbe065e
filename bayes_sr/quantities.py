"""The symbol, unit and meaning of each quantity, and the names of curves, as people read them."""

import re
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import NamedTuple

from bayes_sr.curves.library import CURVES
from bayes_sr.data.ages.inputs import QUANTITIES as AT_AGE
from bayes_sr.data.units import Units

PRESSURES = {"f": "Fishing mortality, F (per year)", "u": "Harvest rate, u"}
SPAWNERS = "spawners"
RECRUITS = "recruits"
CATCH = "catch"
SLOPE = "recruits per spawner"
PER_RECRUIT = "spawners per recruit"
RATE = "per year"
NONE = ""


class Quantity(NamedTuple):
    symbol: str
    measure: str
    """What its unit is that of."""
    meaning: str


_QUANTITIES = {
    "alpha": Quantity("alpha", SLOPE, "Slope at the origin: recruits per spawner at very low abundance"),
    "k": Quantity("k", SPAWNERS, "The curve's spawner scale, which differs in meaning between curves"),
    "sigma": Quantity("sigma", NONE, "SD of log recruitment about the curve"),
    "rho": Quantity("rho", NONE, "Correlation of successive years' residuals"),
    "drift": Quantity("drift", NONE, "SD of the yearly steps of log alpha"),
    "mean_spawners": Quantity("Mean spawners", SPAWNERS, "Geometric mean of the true spawners"),
    "sd_log_spawners": Quantity("SD of log spawners", NONE, "SD of the true spawners' logs"),
    "early_recruits": Quantity(
        "Early recruits", RECRUITS, "Median recruits of the broods before the first count"
    ),
    "early_sigma": Quantity("Early sigma", NONE, "SD of their logs"),
    "share_sd": Quantity(
        "SD of age shares", NONE, "How much the ages at return vary between broods, on the logit scale"
    ),
    "alpha_recent": Quantity(
        "alpha, recent", SLOPE, "The slope at the origin over the last five fitted years"
    ),
    "p_drift": Quantity("Chance of drift", NONE, "The chance that productivity drifts through the years"),
    "s_ratio": Quantity("S / S_MSY", NONE, "Spawners as a multiple of those that give MSY"),
    "f_ratio": Quantity("F / F_MSY", NONE, "Fishing as a multiple of the rate that gives MSY"),
    "p_overfished": Quantity("Chance overfished", NONE, "The chance that spawners are below the threshold"),
    "p_overfishing": Quantity(
        "Chance of overfishing", NONE, "The chance that fishing is above the rate that gives MSY"
    ),
    "nu": Quantity("nu", NONE, "Degrees of freedom of the errors; lower means heavier tails"),
    "r_max": Quantity("R_max", RECRUITS, "The curve's highest recruitment"),
    "weight": Quantity("Weight", NONE, "The curve's share of the average"),
    "f_msy": Quantity("F_MSY", RATE, "The F that gives the highest long-term yield"),
    "f_msy_lower": Quantity("F_MSY lower", RATE, "The lowest F that gives 95% of MSY"),
    "f_msy_upper": Quantity("F_MSY upper", RATE, "The highest F that gives 95% of MSY"),
    "f_crash": Quantity("F_crash", RATE, "The lowest F that drives the stock to zero"),
    "u_msy": Quantity("u_MSY", NONE, "The harvest rate that gives the highest long-term yield"),
    "u_msy_lower": Quantity("u_MSY lower", NONE, "The lowest harvest rate that gives 95% of MSY"),
    "u_msy_upper": Quantity("u_MSY upper", NONE, "The highest harvest rate that gives 95% of MSY"),
    "u_crash": Quantity("u_crash", NONE, "The lowest harvest rate that drives the stock to zero"),
    "msy": Quantity("MSY", CATCH, "Maximum sustainable yield"),
    "s_msy": Quantity("S_MSY", SPAWNERS, "Spawners when fished for MSY"),
    "r_msy": Quantity("R_MSY", RECRUITS, "Recruits when fished for MSY"),
    "s_gen": Quantity("S_gen", SPAWNERS, "Spawners that reach S_MSY in one unharvested generation"),
    "f_max": Quantity("F_max", RATE, "The F with the highest yield per recruit"),
    "f_01": Quantity("F_0.1", RATE, "The F at which yield per recruit rises a tenth as fast as at F = 0"),
    "spr0": Quantity("SPR0", PER_RECRUIT, "Spawners per recruit without fishing"),
    "s0": Quantity("S0", SPAWNERS, "Spawners without fishing"),
    "r0": Quantity("R0", RECRUITS, "Recruits without fishing"),
    "steepness": Quantity("Steepness", NONE, "The share of R0 produced by 20% of S0"),
    "alpha_spr0": Quantity("alpha × SPR0", NONE, "Lifetime spawners per spawner at very low abundance"),
    "f_p05": Quantity("F_p05", RATE, "The F with a 5% risk of SSB below B_lim"),
    "f_p50": Quantity("F_p50", RATE, "The F with a 50% risk of SSB below B_lim"),
    "f_lim": Quantity("F_lim", RATE, "The F with a 50% risk of SSB below B_lim"),
    "f_pa": Quantity("F_pa", RATE, "The precautionary limit on F, which is F_p05"),
    "b_lim_breakpoint": Quantity(
        "B_lim: breakpoint", SPAWNERS, "A choice for B_lim: where the hockey stick bends"
    ),
    "b_lim_lowest": Quantity("B_lim: lowest SSB", SPAWNERS, "A choice for B_lim: the lowest SSB observed"),
    "b_lim_large_year_class": Quantity(
        "B_lim: large year class", SPAWNERS, "A choice for B_lim: the lowest SSB that gave one"
    ),
    "b_lim_highest": Quantity(
        "B_lim: highest SSB", SPAWNERS, "The most that B_lim can be: the highest SSB observed"
    ),
    "b_lim": Quantity("B_lim", SPAWNERS, "The SSB below which recruitment is taken to be impaired"),
    "b_pa": Quantity("B_pa", SPAWNERS, "B_lim with a margin for assessment error"),
    "b_trigger": Quantity("B_trigger", SPAWNERS, "The SSB below which F is reduced"),
    "advised_yield": Quantity("Advised yield", CATCH, "Long-term yield at the advised F"),
    "advised_ssb": Quantity("SSB at the advised F", SPAWNERS, "Long-term spawners at the advised F"),
    "f_msy_uncapped": Quantity("F_MSY, uncapped", RATE, "F_MSY before the cap at F_p05"),
    "f_msy_upper_uncapped": Quantity(
        "F_MSY upper, uncapped", RATE, "The top of the range before the cap at F_p05"
    ),
    "b_lim_empirical": Quantity(
        "B_lim: empirical", SPAWNERS, "A choice for B_lim: the lowest SSBs that gave good recruitment"
    ),
    "f_msy_mean": Quantity("F_MSY, mean", RATE, "The F that gives the highest trimmed mean yield"),
    "msy_mean": Quantity("MSY, mean", CATCH, "That trimmed mean yield"),
    "rho_simulated": Quantity("rho, simulated", NONE, "The autocorrelation of recruitment in the simulation"),
    "log_likelihood": Quantity("Log likelihood", NONE, "Of log recruitment, at its maximum"),
    "aic": Quantity("AIC", NONE, "Akaike's criterion; lower is better"),
    "aicc": Quantity("AICc", NONE, "AIC corrected for short series; lower is better"),
    "year_sd": Quantity(
        "SD of year effects", NONE, "SD of the effect of each year that a group's stocks share"
    ),
    "year_rho": Quantity("rho of year effects", NONE, "Correlation of successive years' shared effects"),
    "size_exponent": Quantity(
        "Exponent of size", NONE, "k is in proportion to habitat size raised to this power"
    ),
    "overfished_at_msy": Quantity(
        "Share overfished", NONE, "Of the stocks, at the rate that gives the highest total yield"
    ),
    "extirpated_at_msy": Quantity(
        "Share extirpated", NONE, "Of the stocks, at the rate that gives the highest total yield"
    ),
    "group_log_alpha": Quantity("Mean log slope", NONE, "The group's mean of the pooled log slope"),
    "mu_log_alpha": Quantity("Mean log slope", NONE, "Mean over stocks of the pooled log slope"),
    "tau_log_alpha": Quantity("SD of log slope", NONE, "SD between stocks of the pooled log slope"),
    "mu_log_k": Quantity("Mean log k per size", NONE, "Mean over stocks of log(k / size)"),
    "tau_log_k": Quantity("SD of log k per size", NONE, "SD between stocks of log(k / size)"),
    "mu_log_sigma": Quantity("Mean log sigma", NONE, "Mean over stocks of log sigma"),
    "tau_log_sigma": Quantity("SD of log sigma", NONE, "SD between stocks of log sigma"),
    "typical_steepness": Quantity("Steepness, typical stock", NONE, "That of the middle of the population"),
    "new_steepness": Quantity("Steepness, new stock", NONE, "That of a stock with no data of its own"),
    "alpha_k_correlation": Quantity(
        "Correlation of slope and k", NONE, "Correlation of log alpha and log(k / size)"
    ),
}
_FAMILIES = {
    "beta_": Quantity("Effect of {}", NONE, "Effect of one unit of this covariate, on the log scale"),
    "capacity_": Quantity("Effect of {} on k", NONE, "Effect of one unit of this covariate on log k"),
    "tau_": Quantity("SD between {} groups", NONE, "SD of the pooled log slope between these groups"),
    "escapement_": Quantity(
        "Escapement for {}% of MSY", SPAWNERS, "The escapement likeliest to give this percentage of MSY"
    ),
}
"""By how their names begin."""
_OTHER_MEASURES = {
    SPAWNERS: re.compile(r"K|mu|mK|zeta|s_.*|b_.*|escapement.*|(gamma_|final_|next_)?spawners.*|ssb"),
    RECRUITS: re.compile(r"r_inf|recruits.*"),
    CATCH: re.compile(r"yield|landings|(final_)?catch.*"),
    RATE: re.compile(r"f_.*"),
}
"""For the curves' published parameters, and for the columns of tables."""
_IN_REGIME = re.compile(r"(?P<quantity>\w+?)_(?P<regime>(?:before|since|\d+_to)_\d+)")
_POPULATION = re.compile(
    r"(?P<moment>mu|tau|group_tau|group)_(?P<link>log_|logit_|(?=beta_))(?P<parameter>.+)"
)
_AT_SHARE = re.compile(r"(?P<pressure>[fu])_(?P<of>spr|b)(?P<percent>[\d.]+)")
_PEOPLE = {
    "beverton_holt": "Beverton–Holt",
    "mesnil_rochet": "Mesnil–Rochet",
    "deriso_schnute": "Deriso–Schnute",
    "hockey_beverton": "hockey–Beverton",
    "ricker": "Ricker",
    "shepherd": "Shepherd",
}


def _look_up(name: str) -> Quantity:
    if name in _QUANTITIES:
        return _QUANTITIES[name]
    if found := _IN_REGIME.fullmatch(name):
        plain = _look_up(found["quantity"])
        regime = found["regime"].replace("_", " ")
        return Quantity(f"{plain.symbol}, {regime}", plain.measure, "The same in that regime")
    if name.endswith("msy_recent"):
        plain = _look_up(name.removesuffix("_recent"))
        return Quantity(f"{plain.symbol}, recent", plain.measure, "At the last five years' productivity")
    if found := _AT_SHARE.fullmatch(name):
        return _rate_at_share(found["pressure"], found["of"], found["percent"])
    if found := _POPULATION.fullmatch(name):
        return _of_population(found["moment"], found["link"], found["parameter"])
    for start, family in _FAMILIES.items():
        if name.startswith(start):
            return family._replace(symbol=family.symbol.format(name.removeprefix(start)))
    measures = (measure for measure, pattern in _OTHER_MEASURES.items() if pattern.fullmatch(name))
    return Quantity(name, next(measures, NONE), "")


def _of_population(moment: str, link: str, parameter: str) -> Quantity:
    """Such as mu_logit_rho and group_tau_beta_sst."""
    what = f"{link.replace('_', ' ')}{'slope' if parameter == 'alpha' else parameter}"
    if parameter.startswith("beta_"):
        what = f"effect of {parameter.removeprefix('beta_')}"
    whose = "the group's stocks" if moment.startswith("group") else "the stocks"
    if moment.endswith("tau"):
        return Quantity(f"SD of {what}", NONE, f"SD of the {what} among {whose}")
    return Quantity(f"Mean {what}", NONE, f"Mean of the {what} over {whose}")


def _rate_at_share(pressure: str, of: str, percent: str) -> Quantity:
    """Such as F_40% and F_B40%."""
    letter, rate, measure = ("F", "F", RATE) if pressure == "f" else ("u", "harvest rate", NONE)
    leaves = f"The {rate} that leaves {percent}% of unfished spawners"
    if of == "spr":
        return Quantity(f"{letter}_{percent}%", measure, f"{leaves} per recruit")
    return Quantity(f"{letter}_B{percent}%", measure, leaves)


def symbol(quantity: str) -> str:
    return _look_up(quantity).symbol


def meaning(quantity: str) -> str:
    """Blank if it is not one of ours."""
    return _look_up(quantity).meaning


def unit(quantity: str, units: Units) -> str:
    """Blank if it has none, or none is known."""
    measure = _look_up(quantity).measure
    if measure in (SLOPE, PER_RECRUIT):
        if not units.spawners or not units.recruits or units.recruits == units.spawners:
            return ""
        recruits = f"{units.recruits.removesuffix('s')} recruits"
        return f"{recruits} / {units.spawners}" if measure == SLOPE else f"{units.spawners} per {recruits}"
    return {SPAWNERS: units.spawners, RECRUITS: units.recruits, CATCH: units.catch}.get(measure, measure)


def with_unit(text: str, quantity: str, units: Units) -> str:
    """A number or an interval, and then its unit."""
    return f"{text} {unit(quantity, units)}".strip()


def titled(words: str, quantity: str, units: Units) -> str:
    """For an axis or a column."""
    if its_unit := unit(quantity, units):
        return f"{words} ({its_unit})"
    return words


def axis_words(quantity: str, units: Units) -> str:
    words = {"alpha": "Slope at the origin, alpha", "k": "Spawner scale, k"}.get(quantity) or symbol(quantity)
    return titled(words, quantity, units)


def curve_words(name: str) -> str:
    """A built-in curve's name as people write it. A user's own stays as it is."""
    if name == "runs":
        return "all runs"
    if name not in CURVES:
        return name
    for code, words in _PEOPLE.items():
        name = name.replace(code, words)
    return name.replace("_", " ")


def worded(kept: Iterable[str] = ()) -> Callable[[str], str]:
    """Writes the package's code names as words. The user's own, in `kept` or in quotes, stay as they are."""
    own = "".join(f"{re.escape(name)}|" for name in kept if _CODE_NAME.search(name))
    pattern = re.compile(rf"{own}(?<!\w)'[^'\n]*'(?!\w)|{_FLAG_AND_VALUE}|(?P<code>{_CODE_NAME.pattern})")
    return cache(partial(pattern.sub, lambda found: _WORDS[found["code"]] if found["code"] else found[0]))


_WORDS = {name: quantity.symbol for name, quantity in _QUANTITIES.items() if "_" in name}
_WORDS |= {name: curve_words(name) for name in CURVES}
_WORDS |= {
    name: name.replace("_", " ")
    for name in (*AT_AGE, "plus_group", "spawners_cv", "harvest_cv")
    if "_" in name
}
_WORDS |= {"pseudo_bma": "pseudo-BMA+", "student_t": "Student's t", "s_star": "S*"}
_FLAG_AND_VALUE = r"--[a-z-]+ \w+"
_CODE_NAME = re.compile(rf"(?<![\w/\\=-])(?:{'|'.join(_WORDS)})(?![\w/\\=(]|\.\w)")
in_words = worded()
