"""Simulation-based calibration: do the intervals cover the truth as often as they say?

Usage: python benchmarks/calibration.py [DATA_SETS]

Parameters are drawn from explicit priors, 20 years are simulated from them, and the result is fitted.
With those same priors, the truth's rank among the draws must be uniform. Coverage under the default
priors, which follow the data and so cannot be calibrated this way, is reported beside it.
"""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

import bayes_sr as bsr

PRIORS = {"alpha": (0.8, 6.0), "k": (40.0, 250.0), "sigma": (0.25, 0.9)}
RHO = (-0.3, 0.8)
QUANTITIES = ["alpha", "k", "f_msy"]
RANKS = 99
DEFAULT_SETS = 200
YEARS = np.delete(np.arange(23), [6, 14, 15])


def draw(rng: np.random.Generator, ends: tuple[float, float], link: Callable, inverse: Callable) -> float:
    low, high = link(np.array(ends))
    return float(inverse(rng.normal((low + high) / 2, (high - low) / 3.919928)))


def ranks(curve: str, ar1: bool, seeds: range, explicit: bool = True) -> np.ndarray:
    """For each seed and quantity, how many of 99 thinned draws lie below the truth."""
    ages, found = bsr.read_ages(bsr.example_file("groundfish_ages")), []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        truth = {name: draw(rng, ends, np.log, np.exp) for name, ends in PRIORS.items()}
        rho = draw(rng, RHO, np.arctanh, np.tanh) if ar1 else 0.0
        spawners = np.geomspace(15, 400, len(YEARS))
        covariance = truth["sigma"] ** 2 * rho ** np.abs(YEARS - YEARS[:, None])
        noise = np.linalg.cholesky(covariance) @ rng.standard_normal(len(YEARS))
        recruits = bsr.from_parameters(curve, **truth).recruits(spawners)[0] * np.exp(noise)
        data = pd.DataFrame({"year": YEARS, "spawners": spawners, "recruits": recruits})
        priors = PRIORS | ({"rho": RHO} if ar1 else {}) if explicit else None
        options = {"ar1": ar1, "seed": seed, "chains": 2, "draws": 600, "tune": 200, "retries": 0, "cores": 1}
        draws = bsr.fit(data, curve, priors, **options).draws.thinned(RANKS).values
        both = {name: np.r_[truth[name], draws[name]] for name in ("alpha", "k")}
        both["f_msy"] = bsr.reference_points(bsr.from_parameters(curve, **both), ages).values["f_msy"]
        # F_MSY is F_max in many of a hockey stick's draws, so ties are broken at random.
        jittered = [both[name] * (1 + rng.uniform(0, 1e-6, RANKS + 1)) for name in QUANTITIES]
        found.append([(values[1:] < values[0]).sum() for values in jittered])
    return np.array(found)


def coverage(found: np.ndarray, level: float) -> np.ndarray:
    """A rank stands for a hundredth of the posterior; the two on the interval's ends count in part."""
    inside = np.minimum(found + 1, 50 + 50 * level) - np.maximum(found, 50 - 50 * level)
    return np.clip(inside, 0, 1).mean(axis=0)


def main(count: int) -> None:
    from common import MAIN_CURVES, OUTPUT, announce
    from loky import get_reusable_executor
    from matplotlib.figure import Figure

    announce()
    cases = [(curve, False) for curve in MAIN_CURVES] + [("ricker", True)]
    pool = get_reusable_executor(initializer=__import__, initargs=("common",))
    runs = {
        (curve, ar1, explicit): pool.submit(
            ranks, curve, ar1, range(n * count, n * count + (count if explicit else DEFAULT_SETS)), explicit
        )
        for explicit in (True, False)
        for n, (curve, ar1) in enumerate(cases)
    }
    figure = Figure(figsize=(9, 14), layout="constrained")
    panels, band = iter(figure.subplots(len(cases), 3).flat), stats.binom.interval(0.99, count, 0.1)
    for level in (0.5, 0.95):
        print(
            f"{level:.0%} intervals should cover "
            f"{np.array(stats.binom.interval(0.99, count, level)) / count} (99%)"
        )
    for (curve, ar1, explicit), run in runs.items():
        found, name = run.result(), curve + ", AR(1)" * ar1
        counts = [np.bincount(column // 10, minlength=10) for column in found.T]
        line = f"{name}, {'explicit' if explicit else 'default'} priors: 50% {coverage(found, 0.5).round(3)}"
        uniform = f", uniform p {np.round([stats.chisquare(c).pvalue for c in counts], 3)}" * explicit
        print(f"{line}, 95% {coverage(found, 0.95).round(3)}{uniform}", flush=True)
        for quantity, heights in zip(QUANTITIES, counts, strict=True) if explicit else ():
            axes = next(panels)
            axes.axhspan(*band, color="0.88")
            axes.stairs(heights, np.arange(0, 101, 10), color="#0072B2", linewidth=2)
            axes.set(
                title=f"{name}: {quantity}",
                ylim=(0, count / 5),
                xlabel="Rank of the truth",
                ylabel="Data sets",
            )
            axes.title.set_fontsize(9)
    OUTPUT.mkdir(exist_ok=True)
    figure.savefig(OUTPUT / "ranks.png", dpi=80)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
