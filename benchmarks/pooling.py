"""The meta-analysis on pink and chum salmon, and its scaling.

Usage: python benchmarks/pooling.py [clean] [held_out] [efficiency] [scaling]
"""

import ctypes
import os
import subprocess
import sys

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from common import announce, peak_gb, reference, timed
from scipy.special import logsumexp

import bayes_sr as bsr
from bayes_sr.data.collection import Stocks
from bayes_sr.models.options import ModelOptions
from bayes_sr.models.pooled.assemble_pool import assemble_pool
from bayes_sr.models.pooled.make_pool import make_pool
from bayes_sr.models.pooled.pooling import Pooling
from bayes_sr.sampling.compiler.compiled import compile_model


def salmon() -> pd.DataFrame:
    return bsr.read_stocks(reference("salmon_pink_chum_sr.csv"))


def clean() -> None:
    """Default settings, on the coho and on the 99 pink and chum stocks."""
    coho = bsr.read_stocks(reference("coho_sr.csv"))
    smooth = ["ricker", "beverton_holt", "logistic_hockey_stick"]
    for name, data, size, curves in (
        ("coho", coho, "stream_km", [*smooth, "hockey_stick"]),
        ("salmon", salmon(), None, smooth),
    ):
        for curve in curves:
            seconds, meta = timed(bsr.fit_hierarchical, data, curve, size=size, seed=1)
            found = {finding.name: round(finding.value, 3) for finding in meta.attempt.findings}
            means = meta.hyperparameters().set_index("quantity")["estimate"].round(2).to_dict()
            print(
                f"{name}, {curve}: ok {meta.check().ok}, {found}, thin "
                f"{meta.attempt.sampling.thin}, {seconds:.0f} s, {means}"
            )


def held_out() -> None:
    """Fit each stock's first 8 years, pooled and alone, and predict the rest."""
    data = salmon()
    early = data.groupby("stock").head(8)
    meta, scores = bsr.fit_hierarchical(early, "ricker", seed=1), []
    for stock, rows in data.groupby("stock"):
        whole = bsr.fit(rows, "ricker", seed=1)
        for kind, fit in (("pooled", meta.stock(stock)), ("alone", bsr.fit(rows[:8], "ricker", seed=1))):
            draws = fit.draws.values
            densities = logsumexp(whole.problem.log_likelihood(draws)[:, 8:], axis=0) - np.log(
                len(draws["k"])
            )
            error = np.log(np.median(draws["alpha"]) / np.median(whole.draws.values["alpha"]))
            scores.append((kind, stock, densities.sum(), len(densities), error**2))
    table = pd.DataFrame(scores, columns=["kind", "stock", "density", "years", "squared"]).set_index(
        ["kind", "stock"]
    )
    for kind in ("pooled", "alone"):
        part = table.loc[kind]
        print(
            f"{kind}: log density {part.density.sum() / part.years.sum():.3f} a year, RMSE of log "
            f"alpha {part.squared.mean() ** 0.5:.3f}"
        )
    gain = table.loc["pooled"].density - table.loc["alone"].density
    print(
        f"Pooling gains {gain.sum():.0f} (SE {gain.std() * len(gain) ** 0.5:.0f}), and wins in "
        f"{(gain > 0).sum()} of {len(gain)} stocks"
    )


def efficiency() -> None:
    """Least ESS a second against a hand-written non-centred Ricker model with the same priors."""
    import nutpie
    import pymc as pm

    data, os.environ["BAYES_SR_CACHE"] = salmon(), "off"
    seconds, meta = timed(bsr.fit_hierarchical, data, "ricker", seed=1)
    compiling, _ = timed(compile_model, lambda: assemble_pool(meta.pool), ["alpha", "k", "sigma"])
    least = next(finding.value for finding in meta.check() if finding.name == "ess")
    row, s = pd.factorize(data["stock"])[0], data["spawners"].to_numpy()
    with pm.Model() as model:
        shared = {
            name: (pm.Normal if name.startswith("mu") else pm.LogNormal)(name, prior.mean, prior.sd)
            for name, prior in meta.pool.priors.items()
        }
        count = len(meta.stocks)
        log_alpha = pm.Deterministic(
            "a", shared["mu_log_alpha"] + shared["tau_log_alpha"] * pm.Normal("za", shape=count)
        )
        log_sigma = pm.Deterministic(
            "s", shared["mu_log_sigma"] + shared["tau_log_sigma"] * pm.Normal("zs", shape=count)
        )
        log_k = pm.Normal("k", np.log(data["spawners"]).groupby(row).mean().to_numpy(), 2)
        predicted = log_alpha[row] + np.log(s) - s * pm.math.exp(-log_k)[row]
        pm.Normal("y", predicted, pm.math.exp(log_sigma)[row], observed=np.log(data["recruits"]))
    their_compiling, compiled = timed(nutpie.compile_pymc_model, model)

    def theirs() -> float:
        trace = nutpie.sample(
            compiled, chains=4, tune=600, target_accept=0.9, seed=1, progress_bar=False
        ).posterior
        arrays = [np.moveaxis(trace[name].to_numpy(), (0, 1), (-2, -1)) for name in (*shared, "a", "s", "k")]
        [array_stats.rhat(values) for values in arrays]
        return min(array_stats.ess(values).min() for values in arrays)

    their_seconds, their_least = timed(theirs)
    print(f"ours: ESS {least:.0f} in {seconds:.1f} s, {compiling:.1f} s of it compiling")
    print(
        f"hand-written: ESS {their_least:.0f} in {their_seconds:.1f} s and {their_compiling:.1f} s "
        "of compiling"
    )
    print(f"ratio without compiling {least / (seconds - compiling) / (their_least / their_seconds):.2f}")


def one_size(count: int) -> None:
    rng = np.random.default_rng(1)
    s = rng.uniform(10, 200, (count, 20))
    r = rng.lognormal(1.2, 0.4, (count, 1)) * s * np.exp(-s / 100) * rng.lognormal(0, 0.5, s.shape)
    stock, year = np.indices(s.shape).reshape(2, -1)
    data = pd.DataFrame({"stock": stock, "year": year, "spawners": s.ravel(), "recruits": r.ravel()})
    pool = make_pool(Stocks(data), [], ModelOptions().spec("ricker"), Pooling())
    compiled = compile_model(lambda: assemble_pool(pool), ["alpha"])
    arrays = [np.zeros(compiled.dimension) for _ in range(4)]
    density = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 6)(compiled.library.address("log_density"))
    pointers = [values.ctypes.data for values in arrays]
    gradient = np.median([timed(density, compiled.dimension, *pointers)[0] for _ in range(2000)])
    before = peak_gb()
    seconds, meta = timed(bsr.fit_hierarchical, data, "ricker", seed=1)
    print(
        f"{count} stocks: gradient {gradient * 1e6:.0f} us; fit {seconds:.0f} s, ok "
        f"{meta.check().ok}, peak {peak_gb():.2f} GB ({before:.2f} before)"
    )


def scaling() -> None:
    """Time for a gradient, and peak memory of a whole fit, each size in a new process."""
    for count in (100, 1000):
        subprocess.run([sys.executable, __file__, str(count)], check=True)


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    if sys.argv[1:] and sys.argv[1].isdigit():
        one_size(int(sys.argv[1]))
    else:
        announce()
        for study in (clean, held_out, efficiency, scaling):
            if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
                study()
