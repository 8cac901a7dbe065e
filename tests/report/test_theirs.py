"""What the screen says of a file's own reference points, and of what our answer assumes."""

import numpy as np
import pandas as pd
import pytest

import bayes_sr as bsr
from tests.independent import estimates, series

pytestmark = pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")


def export(f_age):
    """The example's summary, laid out as ICES exports it."""
    table = pd.read_csv(bsr.example_file("groundfish_summary"))
    columns = {"Year": table["Year"], "Recruitment": table.iloc[:, 1], "StockSize": table["SSB (t)"]}
    columns |= {"FishingPressure": table["Fbar 3-6"], "FishingPressureDescription": "F", "FAge": f_age}
    columns |= {"StockSizeDescription": "SSB", "RecruitmentAge": 1, "FMSY": 0.45, "Blim": 31_000}
    return pd.DataFrame({"FishStock": "sim.27.4", "AssessmentYear": 2023, **columns})


def on_screen(data, ages, **options):
    result = bsr.assess(data, ages, curves=["beverton_holt"], recent=False, seed=1, **options)
    return " ".join(str(result).split()), result


def test_their_figures_are_shown_and_never_used(ages, tmp_path):
    text, result = on_screen(export("3-6"), ages)
    assert "The ICES file has F_MSY 0.450 (ours is 0." in text and "F / F_MSY in 2022 0.500 (ours is" in text
    _, without = on_screen(export("3-6").drop(columns=["FMSY", "Blim"]), ages)
    pd.testing.assert_frame_equal(result.summary(), without.summary())
    quick = {"replicates": 10, "seed": 1}
    assert bsr.advice(result, **quick).values["b_lim"] == bsr.advice(without, **quick).values["b_lim"]
    assert bsr.advice(result, b_lim="adopted", **quick).values["b_lim"] == 31_000

    result.save(tmp_path / "saved.nc")
    bsr.write_report(tmp_path / "page.html", bsr.load(tmp_path / "saved.nc"))
    assert "beside the file" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_another_basis_of_f_is_said(ages):
    text, _ = on_screen(export("2-4"), ages)
    assert "F_MSY 0.450 (ours" not in text and "mean over ages 2–4, so its F values are not on our" in text


@pytest.mark.parametrize(("sigma", "warned"), [(0.3, False), (1.2, True)])
def test_it_says_which_recruitment_it_assumes(groundfish, ages, sigma, warned):
    spawners = groundfish.spawners.to_numpy()
    noise = np.random.default_rng(1).normal(0, sigma, len(spawners))
    data = series(spawners, 2 * spawners / (1 + spawners / 4e4) * np.exp(noise))
    assert "With good and bad year classes" in on_screen(data, ages)[0]
    text, result = on_screen(data, ages, recruitment="median")
    assert "With median recruitment" in text
    assert ("mean_recruitment" in [finding.name for finding in result.check().cautions]) == warned
    if warned:  # The real yield is then well above the median's.
        mean = bsr.reference_points(result, recruitment="mean")
        simulated = bsr.stochastic_msy(result, rho=0, replicates=300, seed=1).values["msy"]
        assert estimates(result.points)["msy"] < simulated < estimates(mean)["msy"]
