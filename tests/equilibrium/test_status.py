import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayes_sr as bsr
from tests.independent import estimates

SUMMARY, AGES = (bsr.example_file(name) for name in ("groundfish_summary", "groundfish_ages"))
TABLE = pd.read_csv(SUMMARY).rename(columns=lambda name: name.partition(" (")[0])


def assessed(data=SUMMARY, ages=AGES, **options):
    return bsr.assess(data, ages, "ricker", ar1=False, seed=1, **options)


def cv(ratio, z=1.96):
    return np.sqrt(np.expm1((np.log(ratio) / z) ** 2))


def cautions(result):
    return {finding.name: finding for finding in result.check().cautions}


def test_ratios_and_chances_follow_from_the_draws(averaged, ages):
    points = bsr.reference_points(averaged, ages)
    s_msy, f_msy = points.values["s_msy"], points.values["f_msy"]
    s, f = np.quantile(s_msy, 0.3), np.quantile(f_msy, 0.6)
    exact = estimates(bsr.status(points, spawners=s, f=f))
    assert exact.index.tolist() == ["s_ratio", "f_ratio", "p_overfished", "p_overfishing"]
    assert_allclose(
        exact, [np.median(s / s_msy), np.median(f / f_msy), (s < s_msy).mean(), (f > f_msy).mean()]
    )
    doubtful = estimates(bsr.status(points, s, f, spawners_cv=0.8, f_cv=0.3, threshold=0.5))
    expected = stats.norm.cdf(
        [np.log(0.5 * s_msy / s) / np.sqrt(np.log(1.64)), np.log(f / f_msy) / np.sqrt(np.log(1.09))]
    )
    assert_allclose(doubtful[2:], expected.mean(axis=1), atol=0.015)
    assert estimates(bsr.status(points, f=f)).index.tolist() == ["f_ratio", "p_overfishing"]


def test_salmon_and_stocks_that_cannot_replace_themselves():
    points = bsr.reference_points(
        bsr.from_parameters("beverton_holt", alpha=[4, 0.5], k=100), bsr.Semelparous()
    )
    now = bsr.status(points, spawners=150, f=0.25)  # The first draw has u_MSY 0.5 and S_MSY 100.
    assert_allclose(now.ratios["s_ratio"][:2], [1.5, 0], rtol=1e-5)
    assert_allclose(now.ratios["f_ratio"][:2], [0.5, np.inf], rtol=1e-5)
    assert now.chances == {"p_overfished": 0.5, "p_overfishing": 0.5}
    assert bsr.status(points, f=0.9, f_cv=0.5).ratios["f_ratio"][::2].max() <= 2.0001
    with pytest.raises(bsr.InputError, match="between 0 and 1"):
        bsr.status(points, f=35)


def test_an_assessment_takes_the_latest_year_and_its_intervals(tmp_path):
    result = assessed()
    now, f = result.status.now, TABLE["Fbar 3-6"].iloc[-2]
    assert result.average.data.year.max() == 2022
    assert now.spawners == pytest.approx((TABLE.SSB.iloc[-1], cv(1.25), 2023), rel=0.001)
    assert now.f == pytest.approx((f, cv(1.2), 2022), rel=0.02)
    assert not {"f_ages", "unusable_f"} & set(cautions(result))
    assert len(result.status.by_year) == 46 and "p_overfished" in estimates(result)
    result.save(tmp_path / "a.nc")
    assert bsr.load(tmp_path / "a.nc").status.summary().equals(result.status.summary())
    batch = bsr.fit_each(SUMMARY, "ricker", ages=AGES, recruitment="long_run", seed=1)
    assert estimates(batch)["s_ratio"] == pytest.approx(estimates(result)["s_ratio"])
    assert bsr.status(result, year=1990).now.f.value == TABLE.set_index("Year")["Fbar 3-6"][1990]
    with pytest.warns(bsr.BayesSRWarning, match="no value of 'Fbar 3-6' for 2023"):
        assert "f_ratio" not in estimates(bsr.status(result, year=2023))
    with pytest.raises(bsr.InputError, match="no value of spawners for 2030, only for 1978-2023"):
        bsr.status(result, year=2030)


@pytest.mark.parametrize(
    "columns",
    [
        {
            "SSB": "SSB (t)",
            "SSB_lo": "Low",
            "SSB_hi": "High",
            "Fbar 3-6": "Fbar(3-6)",
            "Fbar_lo": "Low",
            "Fbar_hi": "High",
        },
        {
            "SSB_lo": "Low",
            "SSB": "SSB",
            "SSB_hi": "High",
            "Fbar_lo": "Low",
            "Fbar 3-6": "Mean F ages 3–6",
            "Fbar_hi": "High",
        },
        {
            "Fbar_hi": "F upper",
            "Fbar_lo": "F lower",
            "SSB_hi": "High_SSB",
            "SSB_lo": "Low_SSB",
            "Fbar 3-6": "F 3 6",
            "SSB": "ssb",
        },
    ],
)
def test_intervals_are_found_however_they_are_laid_out(columns, tmp_path):
    path = tmp_path / "s.csv"
    TABLE[["Year", "Recruits age 1", *columns]].rename(columns=columns)[::-1].to_csv(
        path, index=False, sep=";", decimal=","
    )
    now = assessed(path).status.now
    assert (now.spawners.cv, now.f.cv) == pytest.approx((cv(1.25), cv(1.2)), rel=0.02)
    assert now.history.fbar == (3, 6) and now.spawners.year == 2023


def test_an_f_that_is_not_the_reference_points_is_not_used():
    other = assessed(fbar=(2, 4))
    assert "f_ratio" not in estimates(other) and "s_ratio" in estimates(other)
    assert (
        "ages 3-6" in cautions(other)["unusable_f"].message
        and "fbar=(3, 6)" in cautions(other)["unusable_f"].remedy
    )
    with pytest.raises(bsr.InputError, match="over ages 2-4"):
        bsr.status(other, f=0.2, fbar=(3, 6))
    assert "not_a_number" in cautions(
        assessed(TABLE.astype({"Fbar 3-6": object}).replace({TABLE["Fbar 3-6"].iloc[-2]: "ca 0.2"}))
    )
    assert "f_ages" in cautions(assessed(TABLE.rename(columns={"Fbar 3-6": "F"})))
    assert "f_ratio" not in estimates(assessed(TABLE.rename(columns={"Fbar 3-6": "Harvest rate"})))


def test_a_plain_frame_has_a_status_but_a_changed_one_does_not(groundfish):
    plain = pd.DataFrame(
        {"year": TABLE.Year, "spawners": TABLE.SSB, "recruits": TABLE["Recruits age 1"].shift(-1), "f": 0.3}
    )
    assert assessed(plain).status.now.spawners == (TABLE.SSB.iloc[-1], 0, 2023)
    read = bsr.read_stocks(SUMMARY)
    assert assessed(read[read.year < 2010]).status.now.spawners.year == 2023
    rescaled = assessed(read.assign(spawners=read.spawners * 1.5))
    assert rescaled.status is None and "has changed since it was read" in repr(rescaled.check())
    with pytest.raises(bsr.InputError, match="give the current spawners="):
        bsr.status(assessed(groundfish))


@pytest.mark.parametrize("file", ["report_summary.csv", "output_summary.csv"])
def test_taf_cod(reference, file):
    now = assessed(reference(f"files/taf_cod/{file}"), reference("files/taf_cod"), lag=1).status.now
    assert now.spawners == pytest.approx((161_135, cv((200_170 / 129_713) ** 0.5), 2016), rel=1e-4)
    assert now.f == pytest.approx((0.385, cv((0.453 / 0.327) ** 0.5), 2015), abs=0.001)


def test_ices_export(reference):
    data = bsr.read_stocks(reference("files/StockAssessmentGraphs_2022_excerpt.csv"))
    cod = assessed(data, reference("files/taf_cod"), stock="cod.27.47d20").status.now
    assert (cod.spawners.year, cod.f.year, cod.history.fbar) == (2022, 2021, (2, 4))
    assert 0.05 < cod.spawners.cv < 0.3 and 0.05 < cod.f.cv < 0.3
    assert "'Frel'" in cautions(assessed(data, stock="pok.27.5a"))["unusable_f"].message


@pytest.mark.parametrize(
    "bad",
    [{"spawners": 0}, {"spawners": np.nan}, {"f": -1}, {"f": 1, "f_cv": 20}, {"f": 1, "threshold": 5e4}],
)
def test_bad_values(fits, ages, bad):
    with pytest.raises(bsr.InputError, match=list(bad)[-1]):
        bsr.status(bsr.reference_points(fits["ricker"], ages), **bad)


def test_doubts_about_the_reference_points_stay_beside_the_status(groundfish, ages):
    straight = bsr.fit_mle(groundfish.assign(recruits=2 * groundfish.spawners**1.01), "ricker")
    assert "limiting case" in repr(bsr.status(bsr.reference_points(straight, ages), spawners=5e4))


def test_status_against_proxies(ages):
    curve = bsr.from_parameters("beverton_holt", alpha=2.5, k=60_000)
    points = bsr.reference_points(curve, ages)
    at_f = bsr.per_recruit(ages, [0, 0.2])["spawners_per_recruit"]
    percent = 100 * at_f[1] / at_f[0]
    unfished = 60_000 * (2.5 * at_f[0] - 1)
    status = bsr.status(
        points, 0.2 * unfished, 0.3, f_proxy=f"f_spr{percent:.4f}", s_proxy=0.4, threshold=0.4
    )
    rows = status.summary().set_index("quantity")
    assert rows.estimate.tolist() == pytest.approx([0.5, 1.5, 0, 1], rel=1e-4)
    assert rows.against["s_ratio"] == "S_40%"

    named = bsr.status(points, 1000, 0.3, f_proxy="f_spr40", s_proxy=0.25)
    assert all(name in " ".join(repr(named).split()) for name in ("F_40%", "S_25%"))
    axes = named.plot()
    assert "S / S_25%" in axes.get_xlabel() and "F / F_40%" in axes.get_ylabel()
    for proxy in ({"f_proxy": 0.4}, {"f_proxy": "f_spr0.4"}, {"s_proxy": 40}):
        with pytest.raises(bsr.InputError, match=r"such as 0\.4|f_spr40"):
            bsr.status(points, 1000, 0.3, **proxy)
