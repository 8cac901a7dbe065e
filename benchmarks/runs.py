"""Fits by run year: how often they cover the truth beside a brood table's, and their speed against JAGS.

Usage: python benchmarks/runs.py [coverage | speed]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from common import announce, reference, timed
from loky import get_reusable_executor
from scipy.special import lambertw

import bayes_sr as bsr
from bayes_sr.results.run_fit import RunFit

STOCKS, YEARS, AGES = 100, 35, np.arange(4, 7)
JAGS = """model {{
  log_alpha ~ dnorm({alpha.mean}, 1 / {alpha.sd}^2)
  k ~ dlnorm({k.mean}, 1 / {k.sd}^2)
  sigma ~ dlnorm({sigma.mean}, 1 / {sigma.sd}^2)
  logit_rho ~ dnorm({rho.mean}, 1 / {rho.sd}^2)
  rho <- 2 * ilogit(logit_rho) - 1
  log_early ~ dnorm({early_recruits.mean}, 1 / {early_recruits.sd}^2)
  early_sigma ~ dlnorm({early_sigma.mean}, 1 / {early_sigma.sd}^2)
  share_sd ~ dlnorm({share_sd.mean}, 1 / {share_sd.sd}^2)
  for (a in 1:4) {{ schedule[a] ~ dnorm(0, 1 / 2.5^2) }}
  for (b in 1:(T + 3)) {{
    for (a in 1:4) {{
      logits[b, a] ~ dnorm(schedule[a] * free[a], 1 / share_sd^2)
      odds[b, a] <- exp(logits[b, a])
      back[b, a] <- exp(log_R[b]) * odds[b, a] / sum(odds[b, ])
    }}
  }}
  for (b in 1:7) {{ log_R[b] ~ dnorm(log_early, 1 / early_sigma^2) }}
  for (b in 8:(T + 3)) {{ curve[b] <- log_alpha + log(S[b - 7]) - S[b - 7] / k }}
  log_R[8] ~ dnorm(curve[8], 1 / sigma^2)
  for (b in 9:(T + 3)) {{
    log_R[b] ~ dnorm(curve[b] + rho * (log_R[b - 1] - curve[b - 1]), 1 / (sigma^2 * (1 - rho^2)))
  }}
  for (t in 1:T) {{
    for (a in 1:4) {{ N[t, a] <- back[t + 4 - a, a] }}
    u[t] ~ dunif(0, 1)
    S[t] <- sum(N[t, ]) * (1 - u[t])
    spawners[t] ~ dlnorm(log(S[t]), spawners_weight[t])
    harvest[t] ~ dlnorm(log(sum(N[t, ]) * u[t]), harvest_weight[t])
    aged[t, ] ~ dmulti(N[t, ], sum_aged[t])
  }}
}}"""
WATCHED = ["log_alpha", "k", "sigma", "rho"]


def river(seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
    """A Ricker river that the model did not make: Dirichlet ages, a burn-in, and harvest rates in runs."""
    rng, total = np.random.default_rng(seed), YEARS + 20
    alpha, k, sigma, rho = rng.uniform(3, 7), 50_000.0, rng.uniform(0.4, 0.7), rng.uniform(0, 0.6)
    u_msy = 1 - lambertw(np.e / alpha).real
    returns, rows, residual, effort = np.zeros((total + 7, 3)), [], rng.normal(0, sigma), 0.0
    returns[:6] = k * np.array([0.25, 0.5, 0.25])
    for year in range(total):
        effort = 0.8 * effort + rng.normal(0, 0.4)
        run, rate = returns[year].sum(), 1 / (1 + (1 / (0.85 * u_msy) - 1) * np.exp(-effort))
        spawners, residual = run * (1 - rate), rho * residual + rng.normal(0, sigma * np.sqrt(1 - rho**2))
        returns[year + AGES, np.arange(3)] = (
            alpha * spawners * np.exp(residual - spawners / k) * rng.dirichlet([8, 16, 8])
        )
        counts = [spawners, run * rate] * rng.lognormal(0, np.sqrt(np.log1p(np.array([0.5, 0.15]) ** 2)))
        rows.append((year, counts[0], 0.5, counts[1], 0.15, *rng.multinomial(100, returns[year] / run) / 100))
    columns = ["year", "spawners", "spawners_cv", "harvest", "harvest_cv", *(f"age_{age}" for age in AGES)]
    return pd.DataFrame(rows[-YEARS:], columns=columns), {"alpha": alpha, "u_msy": u_msy, "s_msy": u_msy * k}


def brood_table(runs: pd.DataFrame) -> pd.DataFrame:
    """As agencies make it: the counts taken as exact, and finished broods only."""
    recruits = sum(((runs["spawners"] + runs["harvest"]) * runs[f"age_{age}"]).shift(-age) for age in AGES)
    return runs[["year", "spawners"]].assign(recruits=recruits).dropna()


def one(seed: int) -> list[dict]:
    (runs, truth), rows = river(seed), []
    fits = {
        "by run year": bsr.fit_runs(runs, "ricker", seed=seed, cores=1),
        "brood table": bsr.fit(brood_table(runs), "ricker", ar1=True, seed=seed, cores=1),
    }
    for method, fit in fits.items():
        found = pd.concat([fit.summary(), bsr.reference_points(fit, bsr.Semelparous()).summary()]).set_index(
            "quantity"
        )
        row = {"method": method, "clean": fit.attempt.ok}
        row |= {f"covers {n}": found.lower[n] <= truth[n] <= found.upper[n] for n in ("u_msy", "s_msy")}
        with np.errstate(divide="ignore"):
            rows.append(
                row | {f"log error {n}": np.log(found.estimate[n] / value) for n, value in truth.items()}
            )
    return rows


def coverage() -> None:
    pool = get_reusable_executor(initializer=__import__, initargs=("common",))
    frame = pd.DataFrame([row for rows in pool.map(one, range(STOCKS)) for row in rows])
    how = {name: "median" if name.startswith("log") else "mean" for name in frame.columns[1:]}
    print(
        f"{STOCKS} stocks: shares, and median errors",
        frame.groupby("method").agg(how).round(2).to_string(),
        sep="\n",
    )


def in_jags(fit: RunFit, draws: int = 5000) -> tuple[float, float]:
    """The seconds and the least ESS of the curve's parameters, for four chains on one core."""
    runs = fit.layout
    aged = np.round(runs.sampled)
    data = {name: runs.column(name) for name in ("spawners", "harvest")}
    data |= {f"{name}_weight": runs.weight(name) for name in ("spawners", "harvest")}
    data |= {"sum_aged": aged.sum(axis=1), "free": 1.0 * (np.arange(4) != runs.usual_shares.argmax())}
    lines = [f"{name} <- c({', '.join(map(str, values))})" for name, values in data.items()]
    lines += [
        f"T <- {len(aged)}",
        f"aged <- structure(c({', '.join(map(str, aged.T.ravel()))}), .Dim = c({len(aged)}, 4))",
    ]
    script = ["model in model.bug", "data in data.R", "compile, nchains(4)", "initialize", "update 1000"]
    script += [*(f"monitor {name}" for name in WATCHED), f"update {draws}", "coda *", "exit"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(JAGS.format(**fit.problem.priors))
        (folder / "data.R").write_text("\n".join(lines) + "\n")
        (folder / "run.cmd").write_text("\n".join(script) + "\n")
        seconds, _ = timed(subprocess.run, ["jags", "run.cmd"], cwd=folder, capture_output=True, check=True)
        chains = np.stack(
            [np.loadtxt(folder / f"CODAchain{n}.txt")[:, 1].reshape(4, -1) for n in range(1, 5)], axis=1
        )
    print("JAGS medians:", dict(zip(WATCHED, np.median(chains, axis=(1, 2)).round(2).tolist(), strict=True)))
    return seconds, float(array_stats.ess(chains, method="bulk").min())


def speed() -> None:
    runs = bsr.read_runs(reference("yukon_runs.csv"))
    first = timed(bsr.fit_runs, runs, "ricker", seed=1, cores=1)[0]
    seconds, fit = timed(bsr.fit_runs, runs, "ricker", seed=2, cores=1)
    ess = fit.summary().set_index("quantity").ess[["alpha", "k", "sigma", "rho"]].min()
    their_seconds, their_ess = in_jags(fit)
    print(
        f"bayes_sr: ESS {ess:.0f} in {seconds:.1f} s with checks, after {first - seconds:.0f} s of compiling"
    )
    print(
        f"JAGS: ESS {their_ess:.0f} in {their_seconds:.0f} s; ratio "
        f"{ess / seconds / (their_ess / their_seconds):.0f}"
    )


if __name__ == "__main__":
    announce()
    for name in sys.argv[1:] or ("speed", "coverage"):
        {"coverage": coverage, "speed": speed}[name]()
