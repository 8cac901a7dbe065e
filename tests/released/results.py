"""Analyses of the simulated examples with fixed seeds.

`python -m tests.released.results > NAME.csv` records a release's answers.
"""

import sys

import numpy as np
import pandas as pd

import bayes_sr as bsr

QUICK = {"replicates": 100, "years": 60, "keep": 20, "seed": 1}


def _stock():
    data = bsr.read_stocks(bsr.example_file("groundfish_summary"))
    return data.assign(sst=np.sin(data["year"]))


def _ages():
    return bsr.read_ages(bsr.example_file("groundfish_ages"))


def _constant_ages():
    """The same means. A forecast now uses a life history's years, and is unchanged only without them."""
    return bsr.read_ages(_ages().to_frame())


def _assessed(curves="ricker", recruitment="median", **options):
    return bsr.assess(_stock(), _ages(), curves, seed=1, recruitment=recruitment, **options)


def _pooled(**options):
    return bsr.fit_hierarchical(bsr.example_file("streams"), seed=1, **options)


def _given():
    return bsr.from_parameters("beverton_holt", alpha=[2.0, 3.0], k=6e4, sigma=0.5, rho=0.3)


def _mle(curve="ricker", **options):
    return bsr.fit_mle(_stock(), curve, **options)


SAMPLED = {
    "default": lambda: _assessed(["beverton_holt", "ricker", "hockey_stick"]),
    "drift": lambda: _assessed(["ricker", "hockey_stick"], drift=True, ar1=False, productivity=(1990, 1999)),
    "regimes": lambda: _assessed(regime=[1990, 2005], covariates="sst", at={"sst": 0.5}),
    "gamma errors": lambda: _assessed(errors="gamma", exclude_years=[1985], recruitment="mean"),
    "student-t errors": lambda: _assessed(errors="student_t", scale=0.8),
    "noisy spawners": lambda: _assessed(spawners_cv=0.2),
    "steepness": lambda: _assessed("beverton_holt", priors={"steepness": (0.5, 0.9)}),
    "run years": lambda: bsr.assess(bsr.example_file("runs"), curves="ricker", seed=1),
    "pooled": lambda: _pooled(group="region", size="stream_km"),
    "pooled with AR(1)": lambda: _pooled(curve="ricker", ar1=True),
}
"""Another processor or PyMC gives other draws, so these come back only within their Monte Carlo error."""

EXACT = {
    "maximum likelihood": lambda: _mle("hockey_stick", ar1=True, covariates="sst"),
    "its reference points": lambda: bsr.reference_points(_mle(regime=2000), _ages(), recruitment="mean"),
    "jackknife": lambda: bsr.jackknife(_mle(), _ages(), scale=0.9),
    "advice": lambda: bsr.advice(_mle(), _ages(), "lowest", sigma_ssb=0.2, **QUICK),
    "stochastic MSY": lambda: bsr.stochastic_msy(_given(), _ages(), 3e4, 5e4, 0.2, 0.4, **QUICK),
    "projection": lambda: bsr.project(_mle(ar1=True), _constant_ages(), f=0.3, catch=2e4, years=5, seed=1),
    "yield profile": lambda: bsr.yield_profile(_given(), bsr.Semelparous(), probability=0.5),
}
"""No sampler is involved."""


def answers(name):
    result = (SAMPLED | EXACT)[name]()
    return result.summary()[["stock", "curve", "quantity", "estimate", "lower", "upper"]]


if __name__ == "__main__":
    tables = {name: answers(name) for name in SAMPLED | EXACT}
    joined = pd.concat(tables, names=["analysis"]).reset_index(level=0)
    joined.to_csv(sys.stdout, index=False, float_format="%.8g")
