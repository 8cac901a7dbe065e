"""The ways to weigh curves."""

import warnings
from collections.abc import Mapping

import numpy as np
import scipy
from scipy.special import softmax

from bayes_sr.arrays import Array
from bayes_sr.findings import Finding, Kind
from bayes_sr.inference.evidence import under_other_priors
from bayes_sr.inference.posterior import Posterior
from bayes_sr.words import listing

LEANING_LIMIT = 0.1
UNEQUAL_PRIORS = Kind("unequal_priors", "The fits' priors differ", reach=0.3)
PRIOR_WEIGHTS = Kind(
    "prior_weights", "The curves' weights", reach=0.3,
    meaning="The weights lean on the priors.",
    remedy="Read each curve's results beside the average's, and try <weights='pseudo_bma'>.",
    action="Read each curve's results beside the average's.",
)  # fmt: skip
ROUGH_EVIDENCE = Kind(
    "rough_evidence", "The weights are rough", reach=0.2,
    meaning="The weights are rough.",
    remedy="Ask for more <draws=>.",
)  # fmt: skip
NO_EVIDENCE = Kind(
    "no_evidence", "Weights without evidence", reach=0.2,
    meaning="The weights are pseudo-BMA+, for want of evidence.",
)  # fmt: skip
WEIGHTS = Kind("weights", severity="note")


def by_evidence(named: Mapping[str, Posterior]) -> tuple[Array | None, list[Finding]]:
    """Each fit's probability, if all were equally likely beforehand, and what must be said of it."""
    known = [fit.evidence for fit in named.values() if fit.evidence]
    if lacking := [name for name, fit in named.items() if not fit.evidence]:
        seen = (
            f"There is none for {listing(lacking)}: a stock from a meta-analysis, or a very short run, has "
            "none."
        )
        return None, [NO_EVIDENCE.finding(seen=seen)]
    evidence, errors = np.array(known).T
    weights = softmax(evidence)
    findings = []
    if len(named) > 1:
        changes = np.array([under_other_priors(fit.draws) for fit in named.values()])
        others = softmax(evidence[:, None] + changes, axis=0)
        moves = np.abs(others - weights[:, None]).max(axis=1)
        name = list(named)[moves.argmax()]
        low, high = np.sort(others[moves.argmax()])
        findings.append(
            PRIOR_WEIGHTS.judge(
                moves.max(),
                moves.max() > LEANING_LIMIT,
                f"With the variances of the curves' priors halved or doubled, the weight of {name} runs from "
                f"{low:.2f} to {high:.2f}.",
            )
        )
        findings += unequal_priors(named)
    rough = np.where(weights > 0.01, errors, 0.0)
    if rough.max() > 0.1:
        seen = f"The log evidence of {list(named)[rough.argmax()]} has a standard error of {rough.max():.2f}."
        findings.append(ROUGH_EVIDENCE.finding(seen=seen))
    return weights, findings


def unequal_priors(named: Mapping[str, Posterior]) -> list[Finding]:
    """Evidence compares curves fairly only if they share their priors."""
    unequal = []
    for name in ("alpha", "k", "sigma"):
        priors = [fit.problem.priors[name] for fit in named.values()]
        if np.ptp(np.log([(prior.low, prior.high) for prior in priors]), axis=0).max() > 1e-6:
            unequal.append(name)
    if not unequal:
        return []
    meaning = (
        "The weights lean on the priors, which differ between the fits: a vaguer one lowers the evidence."
    )
    fix = "Unless they are meant to differ, give every curve the same. Or use <weights='pseudo_bma'>."
    return [UNEQUAL_PRIORS.finding(meaning, f"They differ for {listing(unequal)}.", fix)]


def by_stacking(scores: Array) -> Array:
    """The weights whose mixture predicts best. The problem is concave, so any start will do."""
    densities = softmax(scores, axis=1)
    count = scores.shape[1]

    def loss(weights: Array) -> tuple[float, Array]:
        mixture = densities @ weights
        return -np.log(mixture).sum(), -(densities / mixture[:, None]).sum(axis=0)

    with warnings.catch_warnings():
        # Some SciPy versions report each step that they clip to the bounds.
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        weights = scipy.optimize.minimize(
            loss, np.full(count, 1 / count), jac=True, method="SLSQP", bounds=[(1e-12, 1)] * count,
            constraints=scipy.optimize.LinearConstraint(np.ones(count), 1, 1),
            options={"ftol": 1e-13, "maxiter": 500},
        ).x  # fmt: skip
    return np.where(weights < 1e-9, 0.0, weights)


def by_pseudo_bma(scores: Array) -> Array:
    """Pseudo-BMA+: weights from the summed scores, averaged over a Bayesian bootstrap of the years."""
    shares = np.random.default_rng(0).dirichlet(np.ones(len(scores)), 10_000)
    return softmax(len(scores) * shares @ scores, axis=1).mean(axis=0)
