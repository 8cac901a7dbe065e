"""The answers of earlier releases still come back."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.released import results

RECORDED = {v: pd.read_csv(Path(__file__).with_name(f"{v}.csv")) for v in ("0.2.0", "0.3.0")}
KEYS = ["stock", "curve", "quantity"]
ADDED_SINCE = {
    "0.2.0": ["f_msy_recent", "msy_recent", "s_msy_recent", "p_drift", "b_lim_empirical", "rho_simulated"],
    "0.3.0": ["advised_yield", "advised_ssb"],
}
ADDED_SINCE["0.2.0"] += ADDED_SINCE["0.3.0"]
CORRECTED_SINCE = {"0.2.0": ["f_lim"], "0.3.0": []}
"""docs/project/upgrading.md says how."""
answers = cache(results.answers)


def then_and_now(name, version):
    recorded = RECORDED[version]
    then = recorded[recorded["analysis"] == name].reset_index(drop=True)
    now = answers(name)
    now = now[~now["quantity"].isin(ADDED_SINCE[version])].reset_index(drop=True)
    assert now[KEYS].to_numpy().tolist() == then[KEYS].to_numpy().tolist()
    unchanged = ~then["quantity"].isin(CORRECTED_SINCE[version])
    return then[unchanged], now[unchanged]


@pytest.mark.parametrize("version", RECORDED)
@pytest.mark.parametrize("name", results.EXACT)
def test_results_without_a_sampler_are_the_same(name, version):
    then, now = then_and_now(name, version)
    for column in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(now[column], then[column], rtol=1e-4, atol=1e-8)


@pytest.mark.parametrize("version", RECORDED)
@pytest.mark.parametrize("name", results.SAMPLED)
def test_posteriors_are_the_same_within_monte_carlo_error(name, version):
    """A clean fit has an ESS over 400. Two such medians differ with an SD of 2.3% of the 95% interval."""
    then, now = then_and_now(name, version)
    width = then["upper"] - then["lower"]
    # A score's interval is of its own error, and not of the posterior.
    posterior = np.isfinite(width) & ~then["quantity"].str.startswith(("elpd", "log_evidence"))
    assert posterior.sum() > 10
    moved = (now["estimate"] - then["estimate"]).abs()
    too_far = moved > 0.1 * width + 1e-6 * then["estimate"].abs()
    assert then.loc[posterior & too_far, KEYS].to_numpy().tolist() == []
