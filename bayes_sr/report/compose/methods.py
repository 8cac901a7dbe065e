"""A paragraph on the methods that were used, to paste into a working paper."""

from collections.abc import Iterable, Iterator

from bayes_sr._version import __version__
from bayes_sr.curves.library import CURVES
from bayes_sr.data.ages.schedule import AgeSchedule
from bayes_sr.equilibrium.mixed_points import RunMixture
from bayes_sr.equilibrium.recent import Recent
from bayes_sr.gathering.contents import Contents, Group
from bayes_sr.quantities import curve_words
from bayes_sr.report.document import Lines, Section
from bayes_sr.results.average import Average
from bayes_sr.results.fit import Fit
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.sampling.settings import Sampling
from bayes_sr.simulation.advised import Advice
from bayes_sr.simulation.stochastic import StochasticMSY
from bayes_sr.words import together_with
from bayes_sr.workflows.batch.result import Batch

_CJFAS = "Canadian Journal of Fisheries and Aquatic Sciences"
_REFERENCES = {
    "Abril-Pla et al. 2023": "PyMC: a modern, and comprehensive probabilistic programming framework in "
    "Python. PeerJ Computer Science 9: e1516",
    "Barrowman and Myers 2000": "Still more spawner–recruitment curves: the hockey stick and its "
    f"generalizations. {_CJFAS} 57: 665–676",
    "Beverton and Holt 1957": "On the Dynamics of Exploited Fish Populations. HMSO, London",
    "Fleischman et al. 2013": "An age-structured state-space stock-recruit model for Pacific salmon "
    f"(Oncorhynchus spp.). {_CJFAS} 70: 401–414",
    "Hoeting et al. 1999": "Bayesian model averaging: a tutorial. Statistical Science 14: 382–417",
    "Hoffman and Gelman 2014": "The No-U-Turn Sampler: adaptively setting path lengths in Hamiltonian Monte "
    "Carlo. Journal of Machine Learning Research 15: 1593–1623",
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
    cited = []
    for name in dict.fromkeys(names):
        cited.append(f"{curve_words(name)} ({_SOURCES[name]})" if name in _SOURCES else curve_words(name))
    return f"The {together_with(cited)} stock–recruitment curve{'s were' if len(cited) > 1 else ' was'}"


def _sampled(sampling: Sampling | None) -> str:
    size = f", in {sampling.chains} chains of {sampling.draws:,} draws" if sampling else ""
    return (
        "Posteriors were sampled by the No-U-Turn Sampler (Hoffman and Gelman 2014) through PyMC (Abril-Pla "
        f"et al. 2023){size}."
    )


def _models(group: Group) -> Iterator[str]:
    """A sentence for each model, naming the curves that were fitted under it."""
    curves_by_model: dict[str, list[str]] = {}
    given = []
    for part in (part for estimate in group.estimates for part in estimate.parts):
        if problem := part.problem:
            model = f"{problem.spec.observation.data_words(problem.stock)}, {problem.spec.description}"
            curves_by_model.setdefault(model, []).append(part.curve.name)
        else:
            given.append(part.curve.name)
    if len(curves_by_model) == 1:  # A curve too light for a single draw is known only by its weight.
        (curves,) = curves_by_model.values()
        curves += [
            name for a in group.of(Average) for name in a.weights if name in CURVES and name not in given
        ]
    verb = "fitted by maximum likelihood" if _by_likelihood(group) else "fitted"
    for position, (model, curves) in enumerate(curves_by_model.items()):
        yield f"{_curves(curves)} {'also ' if position else ''}{verb} to {model}"
    if given:
        yield f"{_curves(given)} taken with given parameters."


def _by_likelihood(group: Group) -> bool:
    return not any(estimate.has_intervals and estimate.stock_data for estimate in group.estimates)


def _fitting(group: Group) -> Iterator[str]:
    yield from _models(group)
    if not _by_likelihood(group):
        problems = [problem for estimate in group.estimates for problem in estimate.problems]
        given = dict.fromkeys(name for problem in problems for name in problem.spec.own_priors)
        if any(fit.pooled for fit in group.of(Fit)):
            yield "The stock was pooled with others in a hierarchical model."
        elif given:
            yield f"Priors were wide and scaled to the data, but for those given for {together_with(given)}."
        else:
            yield "Priors were wide and scaled to the data."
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
    for recent in group.of(Recent):
        yield (
            "For recent productivity, the same curves were fitted again with a random walk in log alpha, and "
            f"taken at its mean over the spawning years {recent.years[0]}–{recent.years[-1]}."
        )
    for result in group.of(Advice | StochasticMSY)[:1]:
        run = (result.with_trigger if isinstance(result, Advice) else result).settings
        yield (
            "Long-term yield and risk were simulated as in the ICES program EqSim, with "
            f"{run['replicates']:,} replicates of {run['years']} years, and an error in log F with SD "
            f"{run['f_cv']:g} and autocorrelation {run['f_phi']:g}."
        )


def _pooling(meta: MetaFit) -> str:
    pool = meta.pool
    names = {
        "alpha": "the slope at the origin" if pool.spr0 is None else "the slope at the origin times SPR0",
        "k": "k" if pool.size is None else "k, allowing for habitat size,",
        "sigma": "the residual SD",
        **{effect.parameter: f"the effect of {effect.name}" for effect in pool.spec.effects},
    }
    clauses = [
        f"{names.get(name, name)} {varying.words}"
        for name, varying in pool.varying.items()
        if name not in pool.fixed
    ]
    return f"Among the stocks, {'; '.join(clauses)}."


def _many(contents: Contents) -> Iterator[str]:
    for meta in contents.shared.of(MetaFit):
        model = meta.pool.spec.description
        yield f"{_curves([meta.curve])} fitted to {len(meta.stocks)} stocks together, {model}"
        yield _pooling(meta)
        yield _sampled(meta.sampling)
    for batch in contents.shared.of(Batch):
        plan = batch.plan
        yield (
            f"{_curves(curve.name for curve in plan.curves)} fitted to each of {len(batch.stocks):,} stocks "
            f"by itself, {plan.model.description}"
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
    methods = Section("Methods", [Lines("", texts, prose=True)])
    if cited:
        methods.blocks.append(Lines("References", cited))
    return methods
