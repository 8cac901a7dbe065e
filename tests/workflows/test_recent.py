"""The answer at recent productivity, beside the long-term one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logsumexp

import bayes_sr as bsr
from bayes_sr.inference.drift_evidence import log_factor_of_drift
from bayes_sr.report.compose.page import headline
from tests.independent import estimates

CURVES = ["ricker", "hockey_stick"]
RECENT = ["f_msy_recent", "msy_recent", "s_msy_recent", "p_drift"]


def cautions(result):
    return [finding.name for finding in result.check().cautions]


@pytest.fixture(scope="module")
def fallen(groundfish):
    """A Ricker stock whose productivity falls to a fifth."""
    rng = np.random.default_rng(1)
    spawners = rng.permutation(groundfish.spawners)
    recruits = np.geomspace(4, 0.8, 45) * spawners * np.exp(rng.normal(-spawners / 1e5, 0.3))
    return groundfish.assign(spawners=spawners, recruits=recruits)


@pytest.fixture(scope="module")
def assessed(fallen, ages):
    return bsr.assess(fallen, ages, CURVES, seed=1)


def test_it_is_the_answer_of_a_drifting_assessment(assessed, fallen, ages):
    drifting = bsr.assess(fallen, ages, CURVES, drift=True, seed=1)
    rows = assessed.summary().query("curve == 'average'").set_index("quantity")
    for name in ("f_msy", "msy", "s_msy"):
        for end in ("estimate", "lower", "upper"):
            assert rows[end][f"{name}_recent"] == pytest.approx(estimates(drifting.points, end)[name])
    steady, with_drift = ([fit.log_evidence for fit in one.fits.values()] for one in (assessed, drifting))
    assert rows["estimate"]["p_drift"] == pytest.approx(expit(logsumexp(with_drift) - logsumexp(steady)))
    assert drifting.recent is None


def test_a_spare_core_changes_nothing(fallen, ages):
    one, two = (bsr.assess(fallen, ages, CURVES, seed=1, cores=cores).summary() for cores in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_the_headline_does_not_change(assessed, fallen, ages):
    without = bsr.assess(fallen, ages, CURVES, recent=False, seed=1)
    long_term = assessed.summary().query("quantity not in @RECENT").reset_index(drop=True)
    assert without.recent is None
    pd.testing.assert_frame_equal(long_term, without.summary())
    assert headline(assessed)[:3] == headline(without)[:3]


def test_a_fall_is_a_caution_and_a_steady_stock_is_not(assessed, groundfish, ages):
    assert "recent_productivity" in cautions(assessed) and assessed.check().ok
    assert estimates(assessed.recent)["msy_recent"] < 0.6 * estimates(assessed.points)["msy"]
    steady = bsr.assess(groundfish, ages, "ricker", seed=1)
    assert steady.recent.p_drift < 0.5 and "recent_productivity" not in cautions(steady)
    assert steady.summary().query("quantity in @RECENT")["curve"].tolist() == ["ricker"] * 4


def test_it_is_on_the_screen_and_the_page(assessed, tmp_path):
    assert "At recent productivity (2018–2022)" in " ".join(repr(assessed).split())
    page = assessed.report(tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Long-term and recent productivity" in page and "beside the long-term answer" in page
    level = {line.get_label(): line.get_ydata() for line in assessed.recent.plot().lines}
    assert level["long-term"][0] == pytest.approx(estimates(assessed.points)["msy"], rel=0.01)
    assert level["recent"][0] == pytest.approx(estimates(assessed.recent)["msy_recent"], rel=0.01)


def test_when_it_is_given(fallen):
    def assess(data=fallen, **options):
        return bsr.assess(data, curves="ricker", seed=1, **options)

    assert list(estimates(assess(fallen[:20]).recent).index) == ["alpha_recent", "p_drift"]
    assert assess(fallen[:19]).recent is None and assess(fallen[:19], recent=True).recent
    slower = assess(fallen.assign(sst=np.sin(fallen.year)), covariates="sst")
    assert slower.recent is None and "long_term_only" in [finding.name for finding in slower.check()]
    impossible = assess(ar1=False, recent=True)
    assert impossible.recent is None and "no_effect" in cautions(impossible)
    assert "p_drift" not in set(bsr.fit_each(fallen, "ricker", ar1=True, seed=1).summary()["quantity"])


def test_draws_that_fail_are_marked(fallen):
    recent = bsr.assess(fallen, curves="ricker", draws=30, retries=0, seed=1).recent
    assert cautions(recent) == ["no_recent"] and (recent.summary()["note"] == "NOT TO BE TRUSTED").all()


def test_the_chance_of_drift_without_evidence_agrees_with_that_from_it(groundfish):
    """With next to no error in the spawners, the fits are the plain ones, but have no evidence."""
    factors = []
    for options in ({}, {"spawners_cv": 0.001}):
        fits = [bsr.fit(groundfish, "ricker", ar1=True, drift=d, seed=1, **options) for d in (False, True)]
        factors.append(log_factor_of_drift(*(fit.posterior for fit in fits)))
    assert fits[0].log_evidence is None
    assert_allclose(factors[1], factors[0], atol=0.1)


def test_north_sea_cod_gets_the_caution_and_plaice_does_not(reference):
    cod = reference("files/taf_cod")
    assessed = bsr.assess(cod / "report_summary.csv", cod, seed=1)
    assert assessed.recent.p_drift > 0.99 and "recent_productivity" in cautions(assessed)
    plaice = bsr.assess(reference("ple4brp_sr.csv"), reference("ple4brp_at_age.csv"), seed=1)
    assert plaice.recent.p_drift == pytest.approx(0.78, abs=0.03)
    assert "recent_productivity" not in cautions(plaice)
