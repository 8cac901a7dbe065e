"""A paragraph on the methods that were used, to paste into a working paper."""

from collections.abc import Iterable, Iterator

from bayes_sr._version import __version__
from bayes_sr.curves.library import CURVES
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.mixed_points import RunMixture
from bayes_sr.models.problem import Problem
from bayes_sr.plots.contents import Contents, Group
from bayes_sr.plots.naming import curve_words
from bayes_sr.plots.quantities import in_words
from bayes_sr.report.blocks import Lines, Section
from bayes_sr.results.average import Average
from bayes_sr.results.fit import Fit
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.sampling.settings import Sampling
from bayes_sr.simulation.stochastic import StochasticMSY
from bayes_sr.words import together_with
from bayes_sr.workflows.advice import Advice
from bayes_sr.workflows.fit_each import Batch

_CJFAS = "Canadian Journal of Fisheries and Aquatic Sciences"
_REFERENCES = {
    "Abril-Pla et al. 2023": "PyMC: a modern, and comprehensive probabilistic programming framework in "
    "Python. PeerJ Computer Science 9: e1516",
    "Barrowman and Myers 2000": "Still more spawner–recruitment curves: the hockey stick and its "
    f"generalizations. {_CJFAS} 57: 665–676",
    "Beverton and Holt 1957": "On the Dynamics of Exploited Fish Populations. HMSO, London",
    "Fleischman et al. 2013": "An age-structured state-space stock–recruit model for Pacific salmon. "
    f"{_CJFAS} 70: 401–414",
    "Hoeting et al. 1999": "Bayesian model averaging: a tutorial. Statistical Science 14: 382–417",
    "Hoffman and Gelman 2014": "The No-U-Turn Sampler. Journal of Machine Learning Research 15: 1593–1623",
    "Ricker 1954": "Stock and recruitment. Journal of the Fisheries Research Board of Canada 11: 559–623",
    "Sissenwine and Shepherd 1987": "An alternative perspective on recruitment overfishing and biological "
    f"reference points. {_CJFAS} 44: 913–918",
    "Yao et al. 2018": "Using stacking to average Bayesian predictive distributions. Bayesian Analysis 13: "
    "917–1007",
}
_SOURCES = {"beverton_holt": "Beverton and Holt 1957", "ricker": "Ricker 1954"}
_SOURCES |= dict.fromkeys(
    ["hockey_stick", "quadratic_hockey_stick", "logistic_hockey_stick"], "Barrowman and Myers 2000"
)
_AVERAGED = {
    "evidence": "in proportion to their marginal likelihoods (Hoeting et al. 1999)",
    "stacking": "by stacking (Yao et al. 2018)",
    "pseudo_bma": "with pseudo-BMA+ weights (Yao et al. 2018)",
}


def _curves(names: Iterable[str]) -> str:
    cited = [
        curve_words(name) + f" ({_SOURCES.get(name)})" * (name in _SOURCES) for name in dict.fromkeys(names)
    ]
    return f"The {together_with(cited)} stock–recruitment curve{'s were' if len(cited) > 1 else ' was'}"


def _errors(errors: str, ar1: bool, drift: bool) -> str:
    memory = " and first-order autocorrelation" * ar1 + " and a random walk in productivity" * drift
    return f"with {in_words(errors)} errors{memory}"


def _sampled(sampling: Sampling | None) -> str:
    size = f", in {sampling.chains} chains of {sampling.draws:,} draws" if sampling else ""
    return (
        "Posteriors were sampled by the No-U-Turn Sampler (Hoffman and Gelman 2014) through PyMC (Abril-Pla "
        f"et al. 2023){size}."
    )


def _model(problem: Problem) -> str:
    """What follows "fitted to"."""
    years = problem.years if problem.runs is None else problem.runs["year"].to_numpy()
    data = f"{len(years)} pairs of spawners and recruits (spawning years {years[0]}–{years[-1]})"
    if problem.runs is not None:
        data = (
            f"escapement, harvest and ages in the run years {years[0]}–{years[-1]}, in an age-structured "
            "state-space model (Fleischman et al. 2013)"
        )
    said = [f"{data}, {_errors(problem.errors.name, problem.ar1, bool(problem.walk))}."]
    if effects := [name for name in problem.centres if name not in problem.regimes]:
        said.append(f"Log recruitment depended linearly on {together_with(effects)}.")
    if problem.regimes:
        said.append(f"Productivity changed in {together_with(map(str, problem.regimes.values()))}.")
    if problem.inexact:
        said.append("Spawners were treated as measured with error.")
    return " ".join(said)


def _fitting(group: Group) -> Iterator[str]:
    parts = [part for estimate in group.estimates for part in estimate.parts]
    if not (problem := next((part.problem for part in parts if part.problem), None)):
        yield f"{_curves(part.curve.name for part in parts)} taken with given parameters."
        return
    most = " by maximum likelihood" * (len(group.of(MaximumLikelihood)) == len(group.estimates))
    models: dict[str, list[str]] = {}
    for part in parts:
        models.setdefault(_model(part.problem or problem), []).append(part.curve.name)
    # A curve too light for a single draw is known only by its weight.
    weighed = [name for a in group.of(Average) for name in a.weights if name in CURVES] * (len(models) == 1)
    for n, (model, names) in enumerate(models.items()):
        yield f"{_curves(names + weighed)}{' also' * bool(n)} fitted{most} to {model}"
    if not most:
        given = [name for name, prior in problem.priors.items() if prior.given]
        pooled = any(fit.pooled for fit in group.of(Fit))
        own = f", but for those given for {together_with(given)}" * bool(given)
        yield (
            "The stock was pooled with others in a hierarchical model."
            if pooled
            else f"Priors were wide and scaled to the data{own}."
        )
        yield _sampled(next((fit.sampling for fit in group.of(Fit)), None))
    for average in group.of(Average)[-1:]:
        what = "runs" if isinstance(average, RunMixture) else "curves"
        yield f"The {what} were averaged {_AVERAGED.get(average.method, 'with given weights')}."


def _solving(group: Group) -> Iterator[str]:
    for points in group.leads[:1]:
        life = points.life_history
        if isinstance(life, AgeSchedule):
            years = f" of {life.years[0]}–{life.years[-1]}" if life.years else ""
            known = f"drawn from ranges ({life.doubt})" if life.doubt else "taken as known"
            yield (
                f"Equilibrium reference points combine each curve's {points.recruitment} recruitment with "
                "spawners and yield per recruit (Sissenwine and Shepherd 1987), under the biology and "
                f"selectivity{years}, which were {known}."
            )
        else:
            yield (
                f"Reference points are those of a stock that spawns once, under {points.recruitment} "
                f"recruitment, with a survival of {life.survival:g} from recruit to spawner."
            )
    for result in group.of(Advice | StochasticMSY)[:1]:
        run = (result.with_trigger if isinstance(result, Advice) else result).settings
        yield (
            "Long-term yield and risk were simulated as in the ICES program EqSim, with "
            f"{run['replicates']:,} replicates of {run['years']} years, and an error in log F with SD "
            f"{run['f_cv']:g} and autocorrelation {run['f_phi']:g}."
        )


def _many(contents: Contents) -> Iterator[str]:
    for meta in contents.shared.of(MetaFit):
        first, pool = meta.pool.problems[0], meta.pool
        pooled = [
            "the slope at the origin" + " times SPR0" * (pool.spr0 is not None),
            *["k for each unit of habitat"] * (pool.size is not None),
            "the residual SD",
        ]
        yield (
            f"{_curves([meta.curve])} fitted to {len(meta.stocks)} stocks together, "
            f"{_errors(first.errors.name, first.ar1, False)}, with {together_with(pooled)} lognormal among "
            "stocks."
        )
        yield _sampled(meta.sampling)
    for batch in contents.shared.of(Batch):
        plan, model = batch.plan, batch.plan.model
        errors = _errors(model.get("errors", "lognormal"), model.get("ar1", False), model.get("drift", False))
        yield (
            f"{_curves(curve.name for curve in plan.curves)} fitted to each of {len(batch.stocks):,} stocks "
            f"by itself, {errors}."
        )
        yield _sampled(plan.sampling)
        if plan.weights is not None:
            yield f"The curves were averaged {_AVERAGED.get(str(plan.weights), 'with given weights')}."


def section(contents: Contents) -> Section:
    texts = [" ".join([*_fitting(group), *_solving(group)]) for group in contents.in_full if group.estimates]
    texts = list(dict.fromkeys(filter(None, [*texts, " ".join(dict.fromkeys(_many(contents)))])))
    if not texts:
        return Section("Methods")
    texts[-1] += f" The analysis used bayes_sr {__version__}."
    cited = [
        f"{name}. {where}." for name, where in _REFERENCES.items() if any(name in text for text in texts)
    ]
    return Section("Methods", [Lines("", texts, prose=True), *[Lines("References", cited)] * bool(cited)])
