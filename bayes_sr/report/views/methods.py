"""The phrases that the paragraph on methods is made of, and the works that they cite."""

from collections.abc import Iterable

from bayes_sr.quantities import curve_words
from bayes_sr.sampling.settings import Sampling
from bayes_sr.words import together_with

_CJFAS = "Canadian Journal of Fisheries and Aquatic Sciences"
REFERENCES = {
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


def curves_words(names: Iterable[str]) -> str:
    cited = []
    for name in dict.fromkeys(names):
        cited.append(f"{curve_words(name)} ({_SOURCES[name]})" if name in _SOURCES else curve_words(name))
    return f"The {together_with(cited)} stock–recruitment curve{'s were' if len(cited) > 1 else ' was'}"


def sampled_words(sampling: Sampling | None) -> str:
    size = f", in {sampling.chains} chains of {sampling.draws:,} draws" if sampling else ""
    if sampling and sampling.by_user:
        return f"Posteriors were sampled in PyMC (Abril-Pla et al. 2023){size}."
    return (
        "Posteriors were sampled by the No-U-Turn Sampler (Hoffman and Gelman 2014) through PyMC (Abril-Pla "
        f"et al. 2023){size}."
    )


def averaged_words(what: str, method: object) -> str:
    return f"The {what} were averaged {_AVERAGED.get(str(method), 'with given weights')}."
