"""What the benchmarks share: the reference data, a stopwatch, and the hand-written baseline."""

import logging
import os
import platform
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayes_sr as bsr

MAIN_CURVES = [
    "beverton_holt",
    "ricker",
    "hockey_stick",
    "quadratic_hockey_stick",
    "logistic_hockey_stick",
    "smooth_hockey_stick",
    "bent_hyperbola",
]
OUTPUT = Path(__file__).parent / "output"

warnings.simplefilter("ignore", bsr.BayesSRWarning)
logging.getLogger("bayes_sr").setLevel(logging.WARNING)


def reference(name: str) -> Path:
    folder = os.environ.get("BAYES_SR_REFERENCE_DATA")
    if not folder:
        sys.exit(
            "Set BAYES_SR_REFERENCE_DATA to the folder of reference data (see docs/project/validation.md)."
        )
    return Path(folder) / name


def stocks(name: str) -> dict[str, pd.DataFrame]:
    return dict(iter(bsr.read_stocks(reference(name)).groupby("stock")))


def timed(work: Callable[..., Any], *args: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(*args, **options)
    return time.perf_counter() - start, result


def in_process(*words: object, folder: Path = Path(__file__).parent, **environment: str) -> float:
    """Seconds that a new Python takes."""
    options = {"capture_output": True, "check": True, "cwd": folder, "env": os.environ | environment}
    return timed(subprocess.run, [sys.executable, *map(str, words)], **options)[0]


def peak_gb(who: int = resource.RUSAGE_SELF) -> float:
    return resource.getrusage(who).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def announce() -> None:
    import pymc

    print(f"Python {platform.python_version()}, PyMC {pymc.__version__}, {os.cpu_count()} cores", flush=True)


def hand_written_fit(rows: pd.DataFrame, curve: str = "beverton_holt", ar1: bool = False) -> Any:
    """A model as a PyMC user would write it, with our default priors, under `pm.sample` with nutpie."""
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    s, r = rows["spawners"].to_numpy(), rows["recruits"].to_numpy()
    with pm.Model():
        alpha = pm.LogNormal("alpha", np.log(2 * r / s).mean(), 1.5)
        k = pm.LogNormal("k", np.log(s).mean(), 2.0)
        sigma = pm.LogNormal("sigma", np.log(0.6), 1.0)
        median = {
            "beverton_holt": alpha * s / (1 + s / k),
            "ricker": alpha * s * pm.math.exp(-s / k),
            "hockey_stick": alpha * pm.math.minimum(s, k),
            "smooth_hockey_stick": alpha * k * (1 - pm.math.exp(-s / k)),
        }[curve]
        mean = pm.math.log(median)
        if ar1:
            rho = pm.Deterministic("rho", pm.math.tanh(pm.Normal("z", 0.38, 0.69)))
            gaps, last = np.diff(rows["year"]), (np.log(r) - mean)[:-1]
            mean += pm.math.concatenate([[0], rho**gaps * last])
            sigma *= pm.math.concatenate([[1], pm.math.sqrt(1 - rho ** (2 * gaps))])
        pm.Normal("log_recruits", mean, sigma, observed=np.log(r))
        return pm.sample(1000, chains=4, nuts_sampler="nutpie", progressbar=False, random_seed=1)
