import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayes_sr as bsr
from bayes_sr.cli import main

STOCK, AGES = bsr.example_file("groundfish"), bsr.example_file("groundfish_ages")
COLUMNS = ["stock", "curve", "quantity", "estimate", "lower", "upper"]


@pytest.fixture(scope="module")
def assessed():
    return bsr.assess(STOCK, AGES, seed=1)


def test_it_is_the_steps_taken_by_hand(assessed, groundfish, ages):
    fits = [bsr.fit(groundfish, curve, seed=1) for curve in assessed.fits]
    assert assessed.points.summary().equals(bsr.reference_points(bsr.average(fits), ages).summary())
    assert list(assessed.fits) == ["beverton_holt", "ricker", "hockey_stick"]
    f_msy = assessed.summary().query("quantity == 'f_msy'")
    assert f_msy.curve.tolist() == [*assessed.fits, "average"] and "f_msy" in repr(assessed)


def test_the_command_and_the_batch_give_the_same_numbers(assessed, tmp_path):
    with pytest.raises(SystemExit):
        main(["fit", str(STOCK), "--ages", str(AGES), "--seed", "1", "--out", str(tmp_path), "--no-report"])
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "summary.csv")[COLUMNS], assessed.summary()[COLUMNS])
    batch = bsr.fit_each(STOCK, ages=AGES, average="stacking", seed=1).summary()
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
        bsr.fit(streams, "ricker", stock="simulated_a", seed=result.seed).summary()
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
