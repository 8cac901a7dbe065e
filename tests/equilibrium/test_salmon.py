import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr

RNG = np.random.default_rng(1)
ALPHA, K = RNG.lognormal(3.4, 0.3, 600), RNG.lognormal(4.6, 0.15, 600)
DRAWS = bsr.from_parameters("ricker", alpha=ALPHA, k=K)


def test_extinction_harvest_rate_by_draw():
    result = bsr.extinction_harvest(DRAWS, [0.15, 0.03])
    assert_allclose(
        result.draws.u_crash.sel(survival=0.03)[0], np.maximum(1 - 1 / (0.03 * ALPHA), 0), atol=1e-9
    )
    assert_allclose(result.summary()["p_doomed"], [0, (0.03 * ALPHA <= 1).mean()])


def test_yield_profile_against_a_direct_count():
    s = np.linspace(0, 200, 4001)
    surplus = 0.1 * ALPHA[:, None] * s * np.exp(-s / K[:, None]) - s
    enough = surplus >= 0.9 * surplus.max(axis=1, keepdims=True)
    result = bsr.yield_profile(DRAWS, bsr.Semelparous(0.1), probability=0.7)
    profile = result.profile(s[::100]).query("share == 0.9")
    assert_allclose(profile["p_optimal"], enough.mean(axis=0)[::100], atol=0.004)
    too_few = ~enough & (s < s[surplus.argmax(axis=1)][:, None])
    assert_allclose(profile["p_overfishing"], too_few.mean(axis=0)[::100], atol=0.004)
    row = result.summary().set_index("quantity").loc["escapement_90"]
    assert_allclose([row.lower, row.upper], s[enough.mean(axis=0) >= 0.7][[0, -1]], atol=0.1)


def test_a_stock_that_cannot_replace_itself_counts_as_overfished():
    curves = bsr.from_parameters("ricker", alpha=[0.5, 3], k=100)
    profile = bsr.yield_profile(curves, bsr.Semelparous(), shares=[0.9]).profile([1, 47])
    assert profile.p_overfishing.tolist() == [1, 0.5] and profile.p_optimal.tolist() == [0, 0.5]


def test_a_probability_that_no_escapement_meets_is_said():
    row = bsr.yield_profile(DRAWS, bsr.Semelparous(0.1), shares=[0.999]).summary().iloc[0]
    assert np.isnan(row.lower) and "no escapement" in row.note
    with pytest.raises(bsr.InputError, match="between 0 and 1"):
        bsr.yield_profile(DRAWS, bsr.Semelparous(0.1), probability=80)
