"""What to call results and quantities, and what the quantities mean."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, ValuesView
from types import UnionType
from typing import Any, TypeAlias, TypeVar

from bayes_sr.equilibrium.life_history import Semelparous
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.errors import InputError
from bayes_sr.estimates.estimate import Estimate, OfEstimate
from bayes_sr.estimates.fit import Fit
from bayes_sr.estimates.given import GivenParameters
from bayes_sr.estimates.mle import MaximumLikelihood
from bayes_sr.estimates.result import Result
from bayes_sr.plots.style import Look, line_styles, plain
from bayes_sr.workflows.assessment import Assessment

Results: TypeAlias = Result | Iterable["Results"] | Mapping[str, "Results"]
"""Results, one by one, in lists, or as the values of dicts."""
Named: TypeAlias = Estimate | OfEstimate
T = TypeVar("T", bound=Named)
PRESSURES = {"f": "Fishing mortality, F", "u": "Harvest rate, u"}
_QUANTITIES = {
    "alpha": ("alpha", "Slope at the origin: recruits per spawner at very low abundance"),
    "k": ("k", "The curve's spawner scale, which differs in meaning between curves"),
    "sigma": ("sigma", "SD of log recruitment about the curve"),
    "rho": ("rho", "Correlation of successive years' residuals"),
    "drift": ("drift", "SD of the yearly steps of log alpha"),
    "mean_spawners": ("mean_spawners", "Geometric mean of the true spawners"),
    "sd_log_spawners": ("sd_log_spawners", "SD of the true spawners' logs"),
    "early_recruits": ("early_recruits", "Median recruits of the broods before the first count"),
    "early_sigma": ("early_sigma", "SD of their logs"),
    "share_sd": ("share_sd", "How much the ages at return vary between broods, on the logit scale"),
    "alpha_recent": ("alpha, recent", "The slope at the origin over the last five fitted years"),
    "s_ratio": ("S / S_MSY", "Spawners as a multiple of those that give MSY"),
    "f_ratio": ("F / F_MSY", "Fishing as a multiple of the rate that gives MSY"),
    "p_overfished": ("P(overfished)", "The chance that spawners are below the threshold"),
    "p_overfishing": ("P(overfishing)", "The chance that fishing is above the rate that gives MSY"),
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
    "mu_log_alpha": ("mu_log_alpha", "Mean over stocks of the pooled log slope"),
    "tau_log_alpha": ("tau_log_alpha", "SD between stocks of the pooled log slope"),
    "mu_log_k": ("mu_log_k", "Mean over stocks of log(k / size)"),
    "tau_log_k": ("tau_log_k", "SD between stocks of log(k / size)"),
    "mu_log_sigma": ("mu_log_sigma", "Mean over stocks of log sigma"),
    "tau_log_sigma": ("tau_log_sigma", "SD between stocks of log sigma"),
    "alpha_k_correlation": ("alpha_k_correlation", "Correlation of log alpha and log(k / size)"),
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


def axis_label(quantity: str) -> str:
    return {"alpha": "Slope at the origin, alpha", "k": "Spawner scale, k"}.get(quantity) or plain(
        symbol(quantity)
    )


def _flatten(results: Iterable[object], kinds: type | UnionType) -> Iterator[object]:
    for result in results:
        if isinstance(result, Mapping):
            yield from _flatten(result.values(), kinds)
        elif isinstance(result, list | tuple | ValuesView):
            yield from _flatten(result, kinds)
        elif isinstance(result, Assessment):
            yield from (source for source in result.sources if isinstance(source, kinds))
        else:
            yield result


def need(results: Iterable[object], kinds: type | UnionType, makers: str) -> list[Any]:
    """The results, which must be of these kinds. An assessment stands for those of its own that are."""
    found = list(_flatten(results, kinds))
    wrong = [type(result).__name__ for result in found if not isinstance(result, kinds)]
    if wrong or not found:
        raise InputError(f"Expected the result of {makers}; got {wrong[0] if wrong else 'nothing'}.")
    return found


def estimate_of(result: Named) -> Estimate:
    return result if isinstance(result, Estimate) else result.estimate


def trusted(estimate: Estimate) -> bool:
    """`check().ok`, without the cost of a fit's cautions."""
    return estimate.attempt.ok if isinstance(estimate, Fit) else estimate.check().ok


def _features(result: Named) -> list[str]:
    estimate = estimate_of(result)
    part, kind = estimate.parts[0], "posterior"
    if isinstance(estimate, Fit):
        kind = "pooled" if estimate.pooled else kind
    elif isinstance(estimate, MaximumLikelihood | GivenParameters):
        kind = "maximum likelihood" if isinstance(estimate, MaximumLikelihood) else "given"
    priors = part.problem.priors if part.problem else {}
    found = [
        kind,
        getattr(estimate, "method", ""),
        part.errors.name,
        "AR(1)" if "rho" in part.values else "drift" * (part.walk is not None),
        ", ".join(part.centres),
        "inexact spawners" if part.problem and part.problem.latent else "",
        f"{len(part.problem.years)} pairs" if part.problem else "",
        ", ".join(f"{n} = {p.low:g}" if p.fixed else f"prior on {n}" for n, p in priors.items() if p.given),
    ]
    if not isinstance(result, ReferencePoints):
        return [*found, "", ""]
    life = result.life_history
    history = (
        f"survival {life.survival:g}"
        if isinstance(life, Semelparous)
        else "by age" + ", in doubt" * result.doubted
    )
    return [*found, f"{result.recruitment} recruitment", history]


def labels(results: Sequence[Named]) -> list[str]:
    """Each result's curve, with whatever tells it from the others of that curve."""
    estimates = [estimate_of(result) for result in results]
    several = len({estimate.stock for estimate in estimates if estimate.parts[0].problem}) > 1
    names = [f"{e.stock}, {e.curve}" if several else e.curve for e in estimates]
    found = []
    for result, name in zip(results, names, strict=True):
        alike = [_features(other) for other, same in zip(results, names, strict=True) if same == name]
        own = [word for i, word in enumerate(_features(result)) if word and len({f[i] for f in alike}) > 1]
        found.append(f"{name} ({', '.join(own)})" if own else name)
    return [
        f"{name} #{found[: index + 1].count(name)}" if found.count(name) > 1 else name
        for index, name in enumerate(found)
    ]


def warning(result: Named) -> str:
    """What must go with a result wherever its name is shown; empty if nothing."""
    doubts = {
        "NOT TO BE TRUSTED": not trusted(estimate_of(result)),
        "UNITS IN DOUBT": isinstance(result, OfEstimate) and any(f.name == "units" for f in result.findings),
    }
    return ", ".join(words for words, raised in doubts.items() if raised)


def dressed(results: Sequence[T], between: str = ": ") -> list[tuple[T, str, Look]]:
    """Each result with its label and line style in a plot."""
    styles = line_styles([estimate_of(result).curve for result in results])
    names = [
        between.join(filter(None, [plain(name), warning(result)]))
        for result, name in zip(results, labels(results), strict=True)
    ]
    return list(zip(results, names, styles, strict=True))
