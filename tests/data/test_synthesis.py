import pytest
from numpy.testing import assert_allclose

import bayes_sr as bsr
from bayes_sr.errors import DataError
from tests.data.written_report import synthesis
from tests.independent import estimates

REPORT, TRUTH = synthesis()


def at_msy(ages, h, r0):
    spr0 = bsr.per_recruit(ages, 0)["spawners_per_recruit"][0]
    points = bsr.reference_points(bsr.from_parameters("beverton_holt", steepness=h, r0=r0, spr0=spr0), ages)
    found = estimates(points)
    return (
        spr0,
        found["s_msy"] / found["r_msy"] / spr0,
        found["s_msy"],
        points.equilibrium(found["f_msy"]).query("quantity == 'catch'")["estimate"].item(),
    )


def test_a_report_with_unlike_sexes_and_two_fleets(write):
    path = write(REPORT.replace("\n", "\r\n"), "Report.sso")
    with pytest.warns(bsr.BayesSRWarning, match="own curve.*steepness 0.7") as said:
        data = bsr.read_stocks(path)
    assert len(said) == 1 and data["year"].tolist() == list(range(2002, 2012))
    assert data.loc[0, ["spawners", "recruits", "spawners_sd", "recruits_sd"]].tolist() == [
        6002,
        6006,
        102,
        102,
    ]
    ages = bsr.read_ages(path)
    spr0, *found = at_msy(ages, 0.7, 5000)
    assert spr0 == pytest.approx(TRUTH["SSB_Virgin"] / 5000, 1e-4) and ages.mean.landed_fraction[1] < 0.5
    assert_allclose(found, list(TRUTH.values())[:3], rtol=0.02)
    assert all(finding.severity == "note" for finding in ages.findings) and ages.start[0] == 2013


def test_a_report_says_what_stands_in_the_way(write):
    with pytest.warns(bsr.BayesSRWarning, match="does not give its MSY"):
        bsr.read_ages(write(REPORT.replace("SPR_MSY 0.3", "SPR_MSY 0.4"), "Report.sso"))
    path = write(synthesis(seasons=2)[0], "Report.sso")
    assert len(bsr.read_stocks(path)) == 10
    with pytest.raises(DataError, match="2 seasons"):
        bsr.read_ages(path)


@pytest.mark.parametrize(
    ("name", "pairs", "first", "curve", "wanted"),
    [
        ("3.30", 12, [2011, 26071.4, 6639.55], (0.8, 7535.61), [7.26866, 0.298488, 13787.7, 4962.01]),
        ("3.24", 31, [1971, 49926.1, 6394.85], (0.613717, 6737.44), [7.41025, 0.420556, 15594.5, 3255.51]),
    ],
)
def test_reference_reports(reference, name, pairs, first, curve, wanted):
    path = reference(f"files/Report_{name}.sso")
    data, found = bsr.read_stocks(path), at_msy(bsr.read_ages(path), *curve)
    assert (len(data), data.iloc[0, 1:4].tolist()) == (pairs, first)
    assert found[0] == pytest.approx(wanted[0], 1e-3)
    assert_allclose(found, wanted, rtol=0.02)
