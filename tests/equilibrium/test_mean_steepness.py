"""A prior on the steepness of mean recruitment, as assessment models state it."""

import numpy as np
import pytest

import bayes_sr as bsr
from tests.independent import estimates

RECIPE = {"curves": "beverton_holt", "recruitment": "mean", "recent": False, "seed": 1}


def test_the_reference_points_have_that_steepness_in_every_draw(groundfish, ages, tmp_path):
    result = bsr.assess(groundfish, ages, priors={"mean_steepness": 0.6}, **RECIPE)
    result.save(tmp_path / "saved.nc")
    for one in (result, bsr.load(tmp_path / "saved.nc")):
        for kind in ("mean", "long_run"):
            points = bsr.reference_points(one, recruitment=kind)
            assert points.values["steepness"] == pytest.approx(0.6)
            assert "steepness_prior" not in {finding.name for finding in points.check()}
    assert np.nanmax(bsr.reference_points(result, recruitment="median").values["steepness"]) < 0.6


def test_a_vague_one_gives_the_curve_of_a_plain_fit(groundfish, ages):
    plain, mean = (
        estimates(bsr.assess(groundfish, ages, priors={name: (0.3, 0.97)}, **RECIPE).points)
        for name in ("steepness", "mean_steepness")
    )
    assert mean[["msy", "f_msy"]].tolist() == pytest.approx(plain[["msy", "f_msy"]].tolist(), rel=0.05)


def test_the_manuals_recipe_comes_close_to_hakes_own_figures(reference):
    path = reference("assessments/hake_2018.sso.gz")
    result = bsr.assess(path, priors={"mean_steepness": 0.861909, "sigma": 1.4}, **RECIPE)
    own = result.average.stock_data.own_points.values
    values = result.points.values
    assert values["steepness"] == pytest.approx(0.861909)
    # Both scale with R0, which is still estimated.
    assert np.median(values["msy"] / values["s_msy"]) == pytest.approx(own["msy"] / own["s_msy"], rel=0.02)
    assert np.quantile(values["msy"], 0.025) < own["msy"] < np.quantile(values["msy"], 0.975)


def test_it_is_refused_where_it_cannot_be_met(groundfish):
    options = {"priors": {"mean_steepness": 0.6}, "spr0": 5.0}
    with pytest.raises(bsr.InputError, match="does not exist"):
        bsr.fit(groundfish, "ricker", errors="student_t", **options)
    with pytest.raises(bsr.InputError, match="takes no mean_steepness"):
        bsr.fit_mle(groundfish, "ricker", **options)
