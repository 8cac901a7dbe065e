"""Each builder and term through plain `pm.sample` and `from_pymc`, against our own fit.

    python benchmarks/round_trip.py

The data are the simulated examples. Run it under both PyMC 5 and PyMC 6.
"""

import logging
import warnings

import arviz as az
import numpy as np
import pymc as pm

import bayes_sr as bsr
from bayes_sr.results.fit import Fit
from bayes_sr.results.meta_fit import MetaFit

RIVERS = bsr.read_stocks(bsr.example_file("rivers"))
RIVER = RIVERS[RIVERS.stock == RIVERS.stock[0]]
SOME_RIVERS = RIVERS[RIVERS.stock.isin(RIVERS.stock.unique()[::3])]
RUNS = bsr.read_runs(bsr.example_file("runs"))

ONE = bsr.build_model, bsr.fit, RIVER
POOLED = bsr.build_hierarchical_model, bsr.fit_hierarchical, SOME_RIVERS
BY_RUN = bsr.build_runs_model, bsr.fit_runs, RUNS
CASES = [
    (ONE, {}),
    (ONE, {"ar1": True, "covariates": "sst"}),
    (ONE, {"drift": True}),
    (ONE, {"drift": True, "ar1": True}),
    (ONE, {"errors": "gamma", "regime": 2010}),
    (ONE, {"errors": "student_t"}),
    (ONE, {"spawners_cv": 0.15, "ar1": True}),
    (POOLED, {"size": "area_km2", "group": "region", "covariates": "sst"}),
    (POOLED, {"size": "area_km2", "ar1": True, "drift": True}),
    (BY_RUN, {}),
]


def gaps(theirs: Fit | MetaFit, ours: Fit | MetaFit) -> tuple[list[float], float]:
    """Between the posterior means of log alpha, k and sigma, in standard errors; and the largest in u_MSY."""
    found = []
    for name in ("alpha", "k", "sigma"):
        logs = [np.log(result.idata.posterior[name]) for result in (theirs, ours)]
        errors = [np.asarray(az.mcse(values.to_dataset())[name]) for values in logs]
        means = [values.mean(("chain", "draw")).to_numpy() for values in logs]
        found += list(np.atleast_1d((means[0] - means[1]) / np.hypot(*errors)))
    points = [bsr.reference_points(result, bsr.Semelparous()).summary() for result in (theirs, ours)]
    u_msy = [table[table.quantity == "u_msy"].estimate.to_numpy() for table in points]
    return found, np.abs(u_msy[0] - u_msy[1]).max()


def main() -> None:
    warnings.simplefilter("ignore")
    for library in ("pymc", "bayes_sr"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    every_gap = []
    for (build, fit, data), options in CASES:
        model = build(data, "ricker", **options)
        idata = pm.sample(
            1000,
            tune=500,
            chains=2,
            cores=1,
            target_accept=0.9,
            model=model,
            random_seed=1,
            progressbar=False,
        )
        found, u_msy = gaps(bsr.from_pymc(model, idata), fit(data, "ricker", seed=1, **options))
        every_gap += found
        worst = np.abs(found).max()
        print(f"{build.__name__} {options}: at most {worst:.1f} errors; u_MSY {u_msy:.3f}", flush=True)
    spread = np.sqrt(np.mean(np.square(every_gap)))
    print(f"PyMC {pm.__version__}: {len(every_gap)} means differ by {spread:.2f} errors (root mean square).")


if __name__ == "__main__":
    main()
