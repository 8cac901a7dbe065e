import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp

import bayes_sr as bsr
from tests.independent import G, estimates

SUMMARY = bsr.example_file("groundfish_summary")


def test_it_agrees_with_integration(groundfish):
    """With all but alpha fixed, each year's true spawners integrate out by themselves."""
    fixed = {"alpha": (0.5, 8), "k": 1.2e5, "sigma": 0.3, "mean_spawners": 5e4, "sd_log_spawners": 1.0}
    fits = [
        bsr.fit(groundfish, curve, fixed, spawners_cv=0.6, seed=1) for curve in ("ricker", "beverton_holt")
    ]
    log_alpha, true = np.linspace(-0.7, 1.5, 220), np.linspace(6, 15, 300)[:, None]
    seen = stats.norm.logpdf(
        np.log(groundfish.spawners.to_numpy()), true, np.sqrt(np.log(1.36))
    ) + stats.norm.logpdf(true, np.log(5e4), 1)
    evidence = []
    for fit in fits:
        rest = np.log(groundfish.recruits.to_numpy() / (1.2e5 * G[fit.curve](np.exp(true) / 1.2e5)))
        heights = logsumexp(seen + stats.norm.logpdf(rest, log_alpha[:, None, None], 0.3), axis=1).sum(axis=1)
        heights += stats.norm.logpdf(log_alpha, np.log(2), np.log(4) / 1.96)
        evidence.append(logsumexp(heights))
        share = np.exp(heights - evidence[-1])
        exact = np.exp(np.interp([0.5, 0.025, 0.975], share.cumsum() - share / 2, log_alpha))
        assert_allclose(
            [estimates(fit, end)["alpha"] for end in ("estimate", "lower", "upper")], exact, rtol=0.015
        )
    factors = bsr.compare(fits).table.set_index("curve").log_bayes_factor
    assert factors["ricker"] - factors["beverton_holt"] == pytest.approx(evidence[0] - evidence[1], abs=0.4)


def test_a_tiny_cv_gives_back_the_ordinary_fit(groundfish, fits, ages, tmp_path):
    tiny = {name: bsr.fit(groundfish, name, spawners_cv=1e-4, seed=1) for name in ("ricker", "beverton_holt")}
    for name, fit in tiny.items():
        assert fit.check().ok and "lognormal about a common mean" in repr(fit.check())
        assert_allclose(*(estimates(each)[["alpha", "k", "sigma"]] for each in (fit, fits[name])), rtol=0.03)
    factors = bsr.compare(tiny).table.set_index("curve").log_bayes_factor
    expected = fits["ricker"].log_evidence - fits["beverton_holt"].log_evidence
    assert factors["ricker"] - factors["beverton_holt"] == pytest.approx(expected, abs=0.1)
    fit.save(tmp_path / "fit.nc")
    loaded = bsr.load(tmp_path / "fit.nc")
    assert_allclose(
        loaded.idata.posterior["true_spawners"].mean(("chain", "draw")), groundfish.spawners, rtol=1e-4
    )
    assert {v.name for v in bsr.build_model(groundfish, spawners_cv=0.2).free_RVs} <= set(
        loaded.idata.posterior
    )
    assert loaded.check() == fit.check() and bsr.retrospective(loaded, ages, 1).summary().ok.all()
    with pytest.raises(bsr.InputError, match="Fit them alike"):
        bsr.average([fit, fits["ricker"]])


def test_the_cv_comes_from_the_table(groundfish, tmp_path):
    table, expected = pd.read_csv(SUMMARY), np.sqrt(np.expm1((np.log(1.25) / 1.96) ** 2))
    table.rename(columns={"SSB_lo": "Low", "SSB_hi": "High", "Fbar_lo": "Low", "Fbar_hi": "High"}).to_csv(
        tmp_path / "s.csv", index=False
    )
    for source, how in [
        (SUMMARY, "interval"),
        (tmp_path / "s.csv", "interval"),
        (groundfish.assign(spawn_cv=expected), "interval"),
        (groundfish.assign(doubt=expected), "doubt"),
    ]:
        assert_allclose(
            bsr.fit(source, "ricker", spawners_cv=how, seed=1).data.spawners_cv, expected, rtol=0.001
        )
    batch = bsr.fit_each(tmp_path / "s.csv", "ricker", spawners_cv="interval", seed=1)
    assert "mean_spawners" in estimates(batch)
    assert "('Low' and 'High'), but the fit takes them as exact" in repr(
        bsr.fit(tmp_path / "s.csv", seed=1).check()
    )
    with pytest.warns(bsr.BayesSRWarning, match="explains nearly all the spread"):
        bsr.build_model(groundfish, spawners_cv=2)
    gap = groundfish.assign(doubt=[np.nan] + [0.1] * 44)
    for source, how, words in [
        (groundfish, "interval", "no interval or CV"),
        (groundfish, 30, "0.2 for 20%"),
        (gap, "doubt", "for 1978"),
        (gap, "dobt", "doubt"),
    ]:
        with pytest.raises(bsr.InputError, match=words):
            bsr.fit(source, spawners_cv=how)
