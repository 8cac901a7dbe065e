"""`bayes-sr meta` with a climate signal, several curves and a river with no data."""

import pandas as pd
import pytest

import bayes_sr as bsr
from bayes_sr.cli import main


def command(*words):
    with pytest.raises(SystemExit) as stopped:
        main([*map(str, words)])
    return stopped.value.code


def test_one_screen_and_a_page_that_opens_with_the_groups(rivers, tmp_path, capsys):
    file = tmp_path / "rivers.csv"
    table = pd.read_csv(bsr.example_file("rivers"))
    table.assign(harvest_rate=0.7).to_csv(file, index=False)
    words = ["--group", "region", "--covariate", "sst", "--size", "area_km2", "--pooling", "sigma=shared"]
    words += ["--curve", "ricker", "--curve", "beverton_holt", "--survival", 1, "--at", "sst=1"]
    words += ["--new-size", 800, "--new-group", "north", "--seed", 1, "--out", tmp_path / "out"]
    assert command("meta", file, *words) == 0
    shown = capsys.readouterr()
    assert len((shown.out + shown.err).splitlines()) <= 60
    assert "S_MSY" in shown.out and "raises recruitment in north" in " ".join(shown.out.split())

    options = {"group": "region", "covariates": "sst", "size": "area_km2", "pooling": {"sigma": "shared"}}
    metas = [bsr.fit_hierarchical(file, curve, seed=1, **options) for curve in ("ricker", "beverton_holt")]
    points = bsr.reference_points(bsr.average(metas), bsr.Semelparous(), covariates={"sst": 1}, seed=1)
    rows = pd.read_csv(tmp_path / "out" / "summary.csv").query("curve == 'average'")
    found = rows.set_index(["stock", "quantity"])["estimate"]
    for result, quantity in ((points, "u_msy"), (bsr.status(points), "s_ratio")):
        expected = result.summary().set_index(["stock", "quantity"])["estimate"]
        key = "simulated_south_2", quantity
        assert found[key] == pytest.approx(expected[key], rel=1e-4)
    assert {"year_effects.csv", "mixed_stock.csv"} <= {path.name for path in (tmp_path / "out").iterdir()}

    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    headings = ["Groups and effects", "Shared years", "Capacity and", "One fishery", "Stock by stock"]
    places = [page.index(f">{heading}") for heading in headings]
    assert places == sorted(places) and "Meta-analysis of 16 stocks" in page


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--new-size", 5], "needs --size"),
        (["--at", "sst=1"], "--survival"),
        (["--pooling", "rho"], "rho=shared"),
        (["--productivity", "mean", "--survival", 1], "--drift"),
    ],
)
def test_flags_that_cannot_work_are_refused(words, said, capsys):
    assert command("meta", bsr.example_file("rivers"), *words) == 2
    assert said in capsys.readouterr().err
