"""The years of selectivity, and what counts as yield."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from tests.independent import age_table, estimates

TABLE = age_table()
CURVE = bsr.from_parameters("beverton_holt", alpha=2, k=100, sigma=0.3)


def points(life):
    found = estimates(bsr.reference_points(CURVE, life))
    return [found[name] for name in ("f_msy", "msy", "s_msy")]


def test_selectivity_and_biology_can_come_from_different_years():
    flat = TABLE.selectivity * 0 + 1
    early = TABLE.assign(year=2019, m=0.3)
    late = TABLE.assign(year=2020, selectivity=flat)
    both = pd.concat([early, late])
    life = bsr.read_ages(both, years=(2019, 2019), selectivity_years=(2020, 2020))
    assert_allclose(points(life), points(bsr.read_ages(TABLE.assign(m=0.3, selectivity=flat))))
    assert points(life) != points(bsr.read_ages(both, years=(2019, 2019)))


def test_years_of_selectivity_without_years_get_a_caution():
    with pytest.warns(bsr.BayesSRWarning, match="selectivity_years"):
        bsr.read_ages(TABLE, selectivity_years=3)


def test_yield_can_be_the_whole_catch():
    discarding = TABLE.assign(landed_fraction=[0.1, 0.4] + [1.0] * (len(TABLE) - 2))
    as_catch = points(bsr.read_ages(discarding, yield_as="catch"))
    assert_allclose(as_catch, points(bsr.read_ages(TABLE)))
    assert points(bsr.read_ages(discarding))[1] < as_catch[1]
    with pytest.raises(bsr.InputError, match="landings"):
        bsr.read_ages(discarding, yield_as="weight")
