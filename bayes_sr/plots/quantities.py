"""The symbol, meaning and unit of each quantity."""

import re
from collections.abc import Callable, Iterable
from functools import cache, partial

from bayes_sr.curves.library import CURVES
from bayes_sr.data.ages.inputs import QUANTITIES as AT_AGE
from bayes_sr.data.units import Units
from bayes_sr.plots.naming import Named, curve_words, estimate_of

PRESSURES = {"f": "Fishing mortality, F (per year)", "u": "Harvest rate, u"}
_QUANTITIES = {
    "alpha": ("alpha", "Slope at the origin: recruits per spawner at very low abundance"),
    "k": ("k", "The curve's spawner scale, which differs in meaning between curves"),
    "sigma": ("sigma", "SD of log recruitment about the curve"),
    "rho": ("rho", "Correlation of successive years' residuals"),
    "drift": ("drift", "SD of the yearly steps of log alpha"),
    "mean_spawners": ("Mean spawners", "Geometric mean of the true spawners"),
    "sd_log_spawners": ("SD of log spawners", "SD of the true spawners' logs"),
    "early_recruits": ("Early recruits", "Median recruits of the broods before the first count"),
    "early_sigma": ("Early sigma", "SD of their logs"),
    "share_sd": ("SD of age shares", "How much the ages at return vary between broods, on the logit scale"),
    "alpha_recent": ("alpha, recent", "The slope at the origin over the last five fitted years"),
    "s_ratio": ("S / S_MSY", "Spawners as a multiple of those that give MSY"),
    "f_ratio": ("F / F_MSY", "Fishing as a multiple of the rate that gives MSY"),
    "p_overfished": ("Chance overfished", "The chance that spawners are below the threshold"),
    "p_overfishing": ("Chance of overfishing", "The chance that fishing is above the rate that gives MSY"),
    "nu": ("nu", "Degrees of freedom of the errors; lower means heavier tails"),
    "r_max": ("R_max", "The curve's highest recruitment"),
    "weight": ("Weight", "The curve's share of the average"),
    "f_msy": ("F_MSY", "The F that gives the highest long-term yield"),
    "f_msy_lower": ("F_MSY lower", "The lowest F that gives 95% of MSY"),
    "f_msy_upper": ("F_MSY upper", "The highest F that gives 95% of MSY"),
    "f_crash": ("F_crash", "The lowest F that drives the stock to zero"),
    "u_msy": ("u_MSY", "The harvest rate that gives the highest long-term yield"),
    "u_msy_lower": ("u_MSY lower", "The lowest harvest rate that gives 95% of MSY"),
    "u_msy_upper": ("u_MSY upper", "The highest harvest rate that gives 95% of MSY"),
    "u_crash": ("u_crash", "The lowest harvest rate that drives the stock to zero"),
    "msy": ("MSY", "Maximum sustainable yield"),
    "s_msy": ("S_MSY", "Spawners when fished for MSY"),
    "r_msy": ("R_MSY", "Recruits when fished for MSY"),
    "s_gen": ("S_gen", "Spawners that reach S_MSY in one unharvested generation"),
    "f_max": ("F_max", "The F with the highest yield per recruit"),
    "f_01": ("F_0.1", "The F at which yield per recruit rises a tenth as fast as at F = 0"),
    "spr0": ("SPR0", "Spawners per recruit without fishing"),
    "s0": ("S0", "Spawners without fishing"),
    "r0": ("R0", "Recruits without fishing"),
    "steepness": ("Steepness", "The share of R0 produced by 20% of S0"),
    "alpha_spr0": ("alpha × SPR0", "Lifetime spawners per spawner at very low abundance"),
    "f_p05": ("F_p05", "The F with a 5% risk of SSB below B_lim"),
    "f_p50": ("F_p50", "The F with a 50% risk of SSB below B_lim"),
    "f_lim": ("F_lim", "The F with a 50% risk of SSB below B_lim"),
    "f_pa": ("F_pa", "The precautionary limit on F, which is F_p05"),
    "b_lim_breakpoint": ("B_lim: breakpoint", "A choice for B_lim: where the hockey stick bends"),
    "b_lim_lowest": ("B_lim: lowest SSB", "A choice for B_lim: the lowest SSB observed"),
    "b_lim_large_year_class": ("B_lim: large year class", "A choice for B_lim: the lowest SSB that gave one"),
    "b_lim_highest": ("B_lim: highest SSB", "The most that B_lim can be: the highest SSB observed"),
    "b_lim": ("B_lim", "The SSB below which recruitment is taken to be impaired"),
    "b_pa": ("B_pa", "B_lim with a margin for assessment error"),
    "b_trigger": ("B_trigger", "The SSB below which F is reduced"),
    "f_msy_uncapped": ("F_MSY, uncapped", "F_MSY before the cap at F_p05"),
    "f_msy_upper_uncapped": ("F_MSY upper, uncapped", "The top of the range before the cap at F_p05"),
    "log_likelihood": ("Log likelihood", "Of log recruitment, at its maximum"),
    "aic": ("AIC", "Akaike's criterion; lower is better"),
    "aicc": ("AICc", "AIC corrected for short series; lower is better"),
    "mu_log_alpha": ("Mean log slope", "Mean over stocks of the pooled log slope"),
    "tau_log_alpha": ("SD of log slope", "SD between stocks of the pooled log slope"),
    "mu_log_k": ("Mean log k per size", "Mean over stocks of log(k / size)"),
    "tau_log_k": ("SD of log k per size", "SD between stocks of log(k / size)"),
    "mu_log_sigma": ("Mean log sigma", "Mean over stocks of log sigma"),
    "tau_log_sigma": ("SD of log sigma", "SD between stocks of log sigma"),
    "alpha_k_correlation": ("Correlation of slope and k", "Correlation of log alpha and log(k / size)"),
}
_OF_REGIME = re.compile(r"(\w+?)_((?:before|since|\d+_to)_\d+)")
_OF_SHARE = re.compile(r"([fu])_(spr|b)([\d.]+)")
_FAMILIES = {
    "beta_": "Effect of one unit of this covariate, on the log scale",
    "tau_": "SD of the pooled log slope between these groups",
    "escapement_": "The escapement likeliest to give this percentage of MSY",
}


def symbol(quantity: str) -> str:
    if regime := _OF_REGIME.fullmatch(quantity):
        return f"{symbol(regime[1])}, {regime[2].replace('_', ' ')}"
    if share := _OF_SHARE.fullmatch(quantity):
        return f"{share[1].replace('f', 'F')}_{'B' * (share[2] == 'b')}{share[3]}%"
    for start, form in (
        ("beta_", "Effect of {}"),
        ("tau_", "SD between {} groups"),
        ("escapement_", "Escapement for {}% of MSY"),
    ):
        if quantity.startswith(start) and quantity not in _QUANTITIES:
            return form.format(quantity.removeprefix(start))
    return _QUANTITIES.get(quantity, (quantity,))[0]


def meaning(quantity: str) -> str:
    if _OF_REGIME.fullmatch(quantity):
        return "The same in that regime"
    if share := _OF_SHARE.fullmatch(quantity):
        rate = "F" if share[1] == "f" else "harvest rate"
        return (
            f"The {rate} that leaves {share[3]}% of unfished spawners{' per recruit' * (share[2] == 'spr')}"
        )
    if quantity in _QUANTITIES:
        return _QUANTITIES[quantity][1]
    return next((words for start, words in _FAMILIES.items() if quantity.startswith(start)), "")


_OF_SPAWNERS = re.compile(
    r"k|K|mu|mK|zeta|s0|s_(?!ratio).*|b_.*|escapement.*|(mean_|gamma_|final_)?spawners.*|ssb"
)
_OF_RECRUITS = re.compile(r"r0|r_(max|msy|inf)|(early_)?recruits.*")
_OF_CATCH = re.compile(r"msy|yield|landings|(final_)?catch.*")


def units_of(result: Named) -> Units:
    estimate = estimate_of(result)
    units = next((part.problem.stated for part in estimate.parts if part.problem), Units())
    points = getattr(result, "points", result)
    return units.with_catch(getattr(points, "pressure", "") == "u")


def unit(quantity: str, units: Units) -> str:
    """Blank if it has none, or none is known."""
    quantity = regime[1] if (regime := _OF_REGIME.fullmatch(quantity)) else quantity
    for pattern, own in zip((_OF_SPAWNERS, _OF_RECRUITS, _OF_CATCH), units, strict=True):
        if pattern.fullmatch(quantity):
            return own
    if quantity in ("alpha", "alpha_recent", "spr0") and units.spawners and units.recruits != units.spawners:
        recruits = units.recruits and f"{units.recruits.removesuffix('s')} recruits"
        return recruits and (
            f"{units.spawners} per {recruits}" if quantity == "spr0" else f"{recruits} / {units.spawners}"
        )
    return "per year" * (quantity.startswith("f_") and quantity != "f_ratio")


def with_unit(text: str, quantity: str, units: Units) -> str:
    """A number or an interval, and then its unit."""
    return f"{text} {unit(quantity, units)}".strip()


def titled(words: str, quantity: str, units: Units) -> str:
    """For an axis or a column."""
    return words + f" ({unit(quantity, units)})" * bool(unit(quantity, units))


def axis_words(quantity: str, units: Units) -> str:
    words = {"alpha": "Slope at the origin, alpha", "k": "Spawner scale, k"}.get(quantity) or symbol(quantity)
    return titled(words, quantity, units)


def worded(kept: Iterable[str] = ()) -> Callable[[str], str]:
    """Writes the package's code names as words. The user's own, in `kept` or in quotes, stay as they are."""
    own = "".join(f"{re.escape(name)}|" for name in kept if _CODE_NAME.search(name))
    pattern = re.compile(rf"{own}(?<!\w)'[^'\n]*'(?!\w)|(?P<code>{_CODE_NAME.pattern})")
    return cache(partial(pattern.sub, lambda found: _WORDS[found["code"]] if found["code"] else found[0]))


_WORDS = {name: own for name, (own, _) in _QUANTITIES.items() if "_" in name}
_WORDS |= {name: curve_words(name) for name in CURVES}
_WORDS |= {
    name: name.replace("_", " ")
    for name in (*AT_AGE, "plus_group", "spawners_cv", "harvest_cv")
    if "_" in name
}
_WORDS |= {"pseudo_bma": "pseudo-BMA+", "student_t": "Student's t", "s_star": "S*"}
_CODE_NAME = re.compile(rf"(?<![\w/\\=-])(?:{'|'.join(_WORDS)})(?![\w/\\=(]|\.\w)")
in_words = worded()
