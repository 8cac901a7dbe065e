"""How many RAM Legacy stocks sample cleanly by default, and whether a clean hockey stick is right.

Usage: python benchmarks/convergence.py [--ar1] [--drift] [CURVE ...]
"""

import sys

import numpy as np
import pandas as pd
from common import MAIN_CURVES, announce, reference, timed

import bayes_sr as bsr


def exact_cdf(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The hockey stick's posterior CDF of log k under the default priors, by a plain sum over a 3-D grid."""
    s, y = np.log(rows["spawners"].to_numpy()), np.log(rows["recruits"].to_numpy())
    log_k = np.unique(np.r_[s.mean() + np.linspace(-10, 10, 600), np.linspace(s.min(), s.max(), 2400)])
    rest = y - np.minimum(s, log_k[:, None])
    centre, variance = rest.mean(axis=1)[:, None], rest.var(axis=1)[:, None]
    z, terms = np.linspace(-5, 5, 21), []
    for log_sigma in 0.5 * np.log(variance.min()) + np.linspace(-1.2, 2.5, 90):
        log_alpha = centre + z * np.exp(log_sigma) / np.sqrt(len(s))
        prior = ((log_alpha - (y - s).mean() - np.log(2)) / 1.5) ** 2 + (log_sigma - np.log(0.6)) ** 2
        misfit = len(s) * variance / np.exp(2 * log_sigma) + z**2
        terms.append(np.logaddexp.reduce(-(len(s) - 1) * log_sigma - (prior + misfit) / 2, axis=1))
    log_density = np.logaddexp.reduce(terms) - ((log_k - s.mean()) / 2) ** 2 / 2
    density = np.exp(log_density - log_density.max())
    cdf = np.r_[0, np.cumsum(np.diff(log_k) * (density[1:] + density[:-1]))]
    return log_k, cdf / cdf[-1]


if __name__ == "__main__":
    announce()
    data = bsr.read_stocks(reference("ram_v441_sr.csv"))
    model = {name[2:]: True for name in sys.argv[1:] if name.startswith("--")}
    for curve in [name for name in sys.argv[1:] if not name.startswith("--")] or MAIN_CURVES:
        seconds, batch = timed(bsr.fit_each, data, curve, seed=1, **model)
        fits = [batch.fit(stock) for stock in batch.stocks]
        clean = [fit for fit in fits if fit.check().ok]
        first = sum(fit.attempt.sampling == fit.sampling for fit in clean)
        flagged = [fit.stock for fit in fits if not fit.check().ok]
        print(
            f"{curve}: {len(clean)} of {len(fits)} clean, {first} at once, in {seconds:.0f} s; "
            f"flagged {flagged}"
        )
        if curve == "hockey_stick" and not model:
            gaps = {}
            for fit in clean:
                log_k, cdf = exact_cdf(fit.data)
                drawn = np.sort(np.log(fit.idata.posterior["k"].to_numpy()).ravel())
                gaps[fit.stock] = np.abs(np.searchsorted(drawn, log_k) / len(drawn) - cdf).max()
            worst = max(gaps, key=gaps.get)
            print(f"  the CDF of k is at most {gaps[worst]:.3f} from numerical integration's ({worst})")
        sys.stdout.flush()
