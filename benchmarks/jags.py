"""The same model and priors in JAGS, run by its command-line program.

It samples the log plateau and log k. Sampling alpha and k, as is often done, mixes several times worse.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from common import timed

_MEDIAN = {"beverton_holt": "alpha * S[i] / (1 + S[i] / k)", "hockey_stick": "alpha * min(S[i], k)"}
_MODEL = """model {{
  log_plateau ~ dnorm({log_alpha} + log_k, 1 / 1.5^2)
  log_k ~ dnorm({log_k}, 1 / 2^2)
  alpha <- exp(log_plateau - log_k)
  k <- exp(log_k)
  sigma ~ dlnorm(log(0.6), 1)
  for (i in 1:length(S)) {{ R[i] ~ dlnorm(log({median}), 1 / sigma^2) }}
}}"""
_SCRIPT = """model in model.bug
data in data.R
compile, nchains(4)
initialize
update 1000
monitor alpha
monitor k
monitor sigma
update 1000
coda *
exit
"""


def least_ess_per_second(rows: pd.DataFrame, curve: str) -> float:
    """Four chains of 1,000 draws after 1,000 of adaptation, on one core."""
    s, r = rows["spawners"].to_numpy(), rows["recruits"].to_numpy()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        centres = {"log_alpha": np.log(2 * r / s).mean(), "log_k": np.log(s).mean()}
        (folder / "model.bug").write_text(_MODEL.format(median=_MEDIAN[curve], **centres))
        vectors = [f"{n} <- c({', '.join(map(str, v))})\n" for n, v in (("S", s), ("R", r))]
        (folder / "data.R").write_text("".join(vectors))
        (folder / "run.cmd").write_text(_SCRIPT)
        seconds, _ = timed(subprocess.run, ["jags", "run.cmd"], cwd=folder, capture_output=True, check=True)
        chains = [np.loadtxt(folder / f"CODAchain{n}.txt")[:, 1].reshape(3, -1) for n in range(1, 5)]
    return float(array_stats.ess(np.stack(chains, axis=1), method="bulk").min()) / seconds
