import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayes_sr as bsr
from bayes_sr.cli import main
from benchmarks.world import Stock, World, scored

STOCK, AGES = bsr.example_file("groundfish"), bsr.example_file("groundfish_ages")
COLUMNS = ["stock", "curve", "quantity", "estimate", "lower", "upper"]


@pytest.fixture(scope="module")
def assessed():
    return bsr.assess(STOCK, AGES, seed=1)


def test_it_is_the_steps_taken_by_hand(assessed, groundfish, ages):
    fits = [bsr.fit(groundfish, curve, ar1=True, seed=1) for curve in assessed.fits]
    by_hand = bsr.reference_points(bsr.average(fits), ages, recruitment="long_run")
    assert assessed.points.summary().equals(by_hand.summary())
    assert list(assessed.fits) == ["beverton_holt", "ricker", "hockey_stick"]
    f_msy = assessed.summary().query("quantity == 'f_msy'")
    assert f_msy.curve.tolist() == [*assessed.fits, "average"] and "F_MSY is" in repr(assessed)


def test_the_command_and_the_batch_give_the_same_numbers(assessed, tmp_path):
    with pytest.raises(SystemExit):
        main(["fit", str(STOCK), "--ages", str(AGES), "--seed", "1", "--out", str(tmp_path), "--no-report"])
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "summary.csv")[COLUMNS], assessed.summary()[COLUMNS])
    batch = bsr.fit_each(
        STOCK, ages=AGES, average="evidence", ar1=True, recruitment="long_run", seed=1
    ).summary()
    both = batch.merge(assessed.summary(), on=COLUMNS[:3])
    assert len(both) > 70 and both.estimate_x.equals(both.estimate_y)


def test_it_takes_files_frames_and_what_the_readers_return(assessed, groundfish, ages):
    for data, life in (
        (groundfish, ages),
        (pd.read_csv(STOCK), pd.read_csv(AGES)),
        (str(STOCK), {assessed.stock: ages}),
    ):
        assert bsr.assess(data, life, seed=1).summary().equals(assessed.summary())


def test_without_a_life_history_and_with_one_curve(streams):
    result = bsr.assess(streams, curves="ricker", stock="simulated_a")
    assert result.points is None and result.average is result.fits["ricker"]
    assert result.summary().equals(
        bsr.fit(streams, "ricker", stock="simulated_a", ar1=True, seed=result.seed).summary()
    )


def test_it_is_saved_whole(assessed, tmp_path):
    assessed.save(tmp_path / "all.nc")
    loaded = bsr.load(tmp_path / "all.nc")
    assert loaded.summary().equals(assessed.summary()) and loaded.check() == assessed.check()
    assert loaded.points.equilibrium().equals(assessed.points.equilibrium())


def test_plots_take_it_for_its_fits_or_its_points(assessed):
    assert len(assessed.plot(fig=Figure()).axes) == 2
    assert len(bsr.plots.distributions(assessed, ax=Figure().add_subplot()).get_yticklabels()) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "best"}, "weighting method"),
        ({"recruitment": "mean"}, "need `ages`"),
        ({"ages": bsr.Semelparous(), "fbar": (3, 6)}, "`fbar` applies only"),
        ({"ages": {"another": bsr.Semelparous()}}, "no life history for 'simulated_groundfish'"),
        ({"ages": 3}, "Expected a life history"),
        ({"lag": 1}, "paired already"),
    ],
)
def test_bad_input_is_named(groundfish, options, message):
    with pytest.raises(bsr.InputError, match=message):
        bsr.assess(groundfish, **options)


def test_ar1_is_the_default_where_the_errors_allow_it(assessed, groundfish):
    assert "rho" in assessed.fits["ricker"].problem.free and assessed.average.method == "evidence"
    assert "rho" not in bsr.assess(groundfish, curves="ricker", errors="gamma", seed=1).average.problem.free


def test_the_last_ten_years_of_biology_unless_years_were_chosen(groundfish, tmp_path):
    late = pd.read_csv(AGES)
    table = pd.concat([late.assign(year=late.year - 10, stock_weight=late.stock_weight * 2), late])
    table.to_csv(path := tmp_path / "ages.csv", index=False)

    def spr0(ages, **options):
        return bsr.assess(groundfish, ages, "ricker", seed=1, **options).points.values["spr0"][0]

    recent = spr0(AGES)
    assert spr0(path) == spr0(bsr.read_ages(path)) == recent
    for chosen in (
        spr0(path, years="all"),
        spr0(bsr.read_ages(path), years="all"),
        spr0(bsr.read_ages(path, years=(2004, 2023))),
    ):
        assert chosen == pytest.approx(1.5 * recent)
    for flags, expected in (([], recent), (["--years", "all"], 1.5 * recent)):
        with pytest.raises(SystemExit):
            main(
                [
                    "fit",
                    str(STOCK),
                    "--ages",
                    str(path),
                    "--curve",
                    "ricker",
                    *flags,
                    "--out",
                    str(tmp_path),
                    "--no-report",
                ]
            )
        assert pd.read_csv(tmp_path / "summary.csv").set_index("quantity").estimate["spr0"] == pytest.approx(
            expected
        )


def test_intervals_cover_in_a_world_that_the_models_did_not_make():
    """A quick run of benchmarks/intervals.py. At 93%, fewer than 20 of 24 has a chance of 2%."""
    stocks = [Stock(World(), seed) for seed in range(1000, 1024)]
    rows = [scored(bsr.assess(*stock.tables(), seed=1).points.summary(), stock.truth()) for stock in stocks]
    found = pd.DataFrame(rows)
    assert (found[["f_msy", "msy", "s_msy"]].sum() >= 20).all() and found.width.median() < 1.6
