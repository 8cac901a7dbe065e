import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr

FISH = {
    "l_inf": 80, "growth_rate": 0.2, "t0": -0.5, "weight_a": 9e-6, "weight_b": 3.04, "mature_50": 41,
    "mature_95": 55, "caught_50": 33, "caught_95": 44, "m": 0.25, "first_age": 1, "last_age": 24,
}  # fmt: skip
AGES = np.arange(1, 25)
LENGTH = 80 * (1 - np.exp(-0.2 * (AGES + 0.5)))
NO_LENGTHS = dict.fromkeys(["mature_50", "mature_95", "caught_50", "caught_95"])


def ogive(x, half, most):
    return 1 / (1 + 19.0 ** ((half - x) / (most - half)))


def grown(**changes):
    return bsr.ages_from_growth(**FISH | changes)


def test_the_schedule_is_the_formulas_at_whole_ages():
    ages = grown()
    table = ages.to_frame()
    assert_allclose(table["stock_weight"], 9e-6 * LENGTH**3.04)
    assert_allclose(table["catch_weight"], table["stock_weight"])
    assert_allclose(table["maturity"], ogive(LENGTH, 41, 55))
    assert_allclose(table["selectivity"], ogive(LENGTH, 33, 44))
    assert table["plus_group"].tolist() == [0] * 23 + [1] and (table["m"] == 0.25).all()
    assert [finding.severity for finding in ages.findings] == ["note"]
    assert_allclose(bsr.per_recruit(bsr.read_ages(table), [0, 0.3]), bsr.per_recruit(ages, [0, 0.3]))


def test_ages_a_dome_a_knife_edge_and_m_by_age():
    m = 0.2 + 0.5 / AGES
    by_age = {"mature_age_50": 4, "mature_age_95": 4, "caught_age_50": 2, "caught_age_95": 3.5}
    ages = grown(**NO_LENGTHS | by_age, dome_50=70, dome_95=78, m=m)
    dome = ogive(AGES, 2, 3.5) * (1 - ogive(LENGTH, 70, 78))
    assert_allclose(ages.mean.selectivity, dome / dome.max())
    assert_allclose(ages.mean.maturity, AGES >= 4)
    assert_allclose(ages.mean.m, m)
    assert_allclose(grown(m=dict(zip(AGES, m, strict=True))).mean.m, m)
    assert grown(fbar=(2, 5)).mean.selectivity[1:5].mean() == pytest.approx(1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"mature_50": 410, "mature_95": 550}, "beyond `l_inf`"),
        ({"caught_95": 11}, "not its distance"),
        ({"weight_a": 3.04, "weight_b": 9e-6}, "swapped"),
        ({"m": [0.2, 0.2, 0.2]}, "each of the 24 ages"),
        ({"m": -0.2}, "above 0"),
        ({"l_inf": (90, 70)}, "low end first"),
        ({"l_inf": "80"}, "one number"),
        ({"mature_age_50": 4}, "either the lengths"),
        ({"caught_95": None}, "either the lengths"),
        ({"dome_50": 20, "dome_95": 30}, "falls again"),
        ({"growth_rate": 0.01}, "Under half"),
        ({"last_age": 1}, "at least 2"),
        ({"sex_ratio": 50}, "a share"),
        ({"fbar": (3, 40)}, "not within"),
    ],
)
def test_impossible_values_are_refused_by_name(changes, cause):
    with pytest.raises(bsr.InputError, match=cause):
        grown(**changes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"weight_a": 9e-3}, "grams"),
        ({"weight_a": 9e-9}, "tonnes"),
        ({"mature_50": 4, "mature_95": 6}, "If these are ages"),
        ({"mature_95": 85}, "beyond l_inf"),
        ({"m": 25}, "per year"),
        ({"last_age": 6}, "stop growing"),
        ({"t0": 1.2}, "no length"),
        ({"weight_a": (8e-6, 1e-5), "weight_b": (2.9, 3.1)}, "independently"),
    ],
)
def test_unlikely_values_get_a_caution(changes, cause):
    with pytest.warns(bsr.BayesSRWarning, match=cause):
        grown(**changes)


def test_a_toml_file_holds_the_same_values(write):
    text = "".join(f"{name} = {value}\n" for name, value in FISH.items())
    read = bsr.read_ages(write(text + "[uncertain]\nm = [0.7, 1.4]\n", "fish.toml"), fbar=(3, 6))
    assert read.to_frame().equals(grown(fbar=(3, 6)).to_frame()) and "M × 0.7 to 1.4" in repr(read)
    for faulty, cause in [
        (text.replace("l_inf", "linf"), "Did you mean 'l_inf'"),
        (text.replace("m = 0.25\n", ""), "There is no m"),
        (text.replace("= 80", "= 80 cm"), "line 1"),
        (text.replace("= 80", "= 8"), "beyond `l_inf`"),
        (text + "[uncertain]\nM = [0.7, 1.4]", "Unknown key 'M'"),
        (text + "[uncertain]\nl_inf = [90, 110]", "goes in place of its value"),
        (text + "fbar = {a = 1}", "fbar"),
    ]:
        with pytest.raises(bsr.InputError, match=rf"fish\.toml.*{cause}"):
            bsr.read_ages(write(faulty, "fish.toml"))
