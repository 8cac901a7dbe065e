import contextlib
import multiprocessing
import os
import subprocess
import sys
import time
from dataclasses import dataclass

import pandas as pd
import psutil
import pytensor.tensor as pt
import pytest

import bayes_sr as bsr
from bayes_sr.equilibrium.all_points import Shares
from bayes_sr.models.conditions import Conditions
from bayes_sr.models.options import ModelOptions
from bayes_sr.sampling.settings import Sampling
from bayes_sr.workflows.batch import stores
from bayes_sr.workflows.batch.digests import plan_digests
from bayes_sr.workflows.results_folder import LEFT_OVER
from bayes_sr.workflows.steps.pipeline import Plan
from tests.independent import series

SALMON = bsr.Semelparous(0.1)


@pytest.fixture(scope="module")
def four(streams):
    return streams[streams.stock < "simulated_e"].reset_index(drop=True)


@pytest.fixture(scope="module")
def expected(four):
    return bsr.fit_each(four, "ricker", seed=1, ages=SALMON).summary()


def test_a_stock_is_the_same_alone_and_in_any_order(four, expected):
    shuffled = bsr.fit_each(
        four.sample(frac=1, random_state=1), ["beverton_holt", "ricker"], seed=1, ages=SALMON, workers=1
    )
    pd.testing.assert_frame_equal(
        shuffled.summary().query("curve == 'ricker'").reset_index(drop=True), expected
    )
    assert (
        shuffled.fit("simulated_b", "ricker")
        .summary()
        .equals(bsr.fit(four, "ricker", stock="simulated_b", seed=1).summary())
    )
    assert {"alpha", "u_msy"} <= set(expected.quantity) and expected.ok.all()


def test_failures_are_recorded_and_names_stay_text(four, tmp_path):
    odd = four.replace({"stock": {"simulated_a": "../x", "simulated_b": "=SUM(A1)"}})
    bad = [
        series([1.0, 2], [3.0, 4], stock="short"),
        series([1.0, 2, 3, 4], [3.0, -4, 1, 1], stock="negative"),
    ]
    with pytest.warns(bsr.BayesSRWarning, match="2 of the fits could not be made"):
        batch = bsr.fit_each(pd.concat([odd, *bad]), "ricker", seed=1, out=tmp_path / "out")
    reasons = batch.failures.set_index("stock").reason
    assert "too few" in reasons["short"] and "negative" in reasons["negative"] and not batch.ok
    assert [path.name for path in tmp_path.iterdir()] == ["out"] and batch.fit("../x").stock == "../x"
    written = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert "'=SUM(A1)" in set(written.stock) and len(written) == len(batch.summary())


def test_resuming_redoes_only_what_is_missing_or_changed(four, tmp_path):
    def run(data=four, **changes):
        options = {"curves": ["ricker", "beverton_holt"], "average": "stacking", "out": tmp_path}
        return bsr.fit_each(data[data.stock < "simulated_c"], **options | changes)

    (tmp_path / "notes.txt").write_text("mine")
    first = run()
    table = first.summary()
    assert (first.fitted, run().fitted) == (6, 0)
    stores.fit_path(tmp_path, "simulated_a", "ricker").write_bytes(b"damaged")
    stores.fit_path(tmp_path, "simulated_b", "average").unlink()
    again = run()
    assert again.fitted == 2
    pd.testing.assert_frame_equal(again.summary(), table)
    changed = four.assign(recruits=four.recruits.where(four.index > 0, 999))
    assert run(changed).fitted == 3
    assert run(changed, average="pseudo_bma").fitted == 2
    assert run(changed, curves="ricker", average=None, priors={"sigma": (0.1, 1)}).fitted == 2
    assert (
        len(list((tmp_path / "fits").iterdir())) == 6
        and (tmp_path / "notes.txt").read_text("utf-8") == "mine"
    )


def test_a_setting_that_no_digest_knows_of_still_counts():
    @dataclass(frozen=True)
    class Newer(Conditions):
        novelty: int = 0

    def digests(conditions):
        return plan_digests(Plan(ModelOptions().specs("ricker"), Sampling(1), conditions, Shares(), None))

    assert digests(Newer(novelty=1)) != digests(Newer(novelty=2))
    assert digests(Conditions()) == digests(Conditions(recruitment="median", scale=1.0))


def test_a_redeclared_curve_is_fitted_again(four, tmp_path):
    def fitted(**declared):
        curve = bsr.Curve("mine", lambda x: pt.log(x) - x, **declared)
        return bsr.fit_each(four, curve, stock=["simulated_a"], out=tmp_path).fitted

    assert [fitted(), fitted(), fitted(breakpoint=True)] == [1, 0, 1]


@pytest.mark.parametrize("stop", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_full_disk_or_ctrl_c_loses_nothing(four, expected, tmp_path, monkeypatch, capsys, stop):
    real, calls = os.fsync, iter(range(6))

    def filling(descriptor):
        if next(calls, None) is None:
            raise stop
        real(descriptor)

    with monkeypatch.context() as patch, pytest.raises(type(stop)) as raised:
        patch.setattr(os, "fsync", filling)
        bsr.fit_each(four, "ricker", seed=1, ages=SALMON, out=tmp_path)
    assert type(raised.value) is type(stop) and raised.value.args == stop.args
    assert f"kept in {tmp_path}" in capsys.readouterr().err
    resumed = bsr.fit_each(four, "ricker", seed=1, ages=SALMON, out=tmp_path)
    assert resumed.fitted == 2
    pd.testing.assert_frame_equal(resumed.summary(), expected)


def test_someone_elses_summary_is_not_overwritten(four, tmp_path):
    (tmp_path / "summary.csv").write_text("Year,SSB\n")
    with pytest.raises(bsr.InputError, match="not written by bayes_sr"):
        bsr.fit_each(four, out=tmp_path)


def test_a_mistaken_setting_stops_the_batch_at_once(four):
    with pytest.raises(bsr.InputError, match="'theta'"):
        bsr.fit_each(four, priors={"theta": 1})


@pytest.mark.slow
def test_a_killed_command_resumes(tmp_path, expected):
    command = [sys.executable, "-m", "bayes_sr", "fit", bsr.example_file("streams"), "--curve", "ricker"]
    command += ["--survival", "0.1", "--no-ar1", "--seed", "1", "--out", tmp_path, "--no-report"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and len(list(tmp_path.glob("records/s*.json"))) < 2:
            time.sleep(0.02)
        process.kill()
    finished = len(list(tmp_path.glob("records/s*.json")))
    resumed = bsr.fit_each(bsr.example_file("streams"), "ricker", seed=1, ages=SALMON, out=tmp_path)
    assert 2 <= finished < 12 and resumed.fitted == 12 - finished
    pd.testing.assert_frame_equal(resumed.summary()[: len(expected)], expected)


def test_a_batch_never_gives_another_runs_results(four, tmp_path):
    one = four[four.stock == "simulated_a"]
    first = bsr.fit_each(one, "ricker", seed=1, out=tmp_path)
    own = first.summary()
    bsr.fit_each(one, "ricker", {"alpha": (1.5, 1.6)}, seed=1, out=tmp_path)
    for ask in (first.summary, first.findings, lambda: first.fit("simulated_a")):
        with pytest.raises(bsr.InputError, match="another run has replaced it"):
            ask()
    bsr.fit_each(one, "ricker", seed=1, out=tmp_path)
    pd.testing.assert_frame_equal(first.summary(), own)

    # The command for one stock replaces the fit, and not the batch's record of it.
    bsr.fit(one, "ricker", seed=2).save(tmp_path / "fits" / "simulated_a+ricker.nc")
    with pytest.raises(bsr.InputError, match="another run has replaced it"):
        first.fit("simulated_a")


def test_a_batch_names_what_an_earlier_run_left(four, tmp_path):
    (tmp_path / "catch_options.csv").touch()
    bsr.fit_each(four[four.stock == "simulated_a"], "ricker", seed=1, out=tmp_path)
    assert (tmp_path / LEFT_OVER).read_text().splitlines()[1:] == ["catch_options.csv"]


@pytest.mark.slow
def test_a_busy_worker_ends_when_its_batch_is_killed():
    script = (
        "import os, time; from bayes_sr.workflows.batch.workers import _pool; pool = _pool(1); "
        "pid = pool.submit(os.getpid).result(); pool.submit(time.sleep, 600); time.sleep(0.5); "
        "print(pid, flush=True); time.sleep(600)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as batch:
        worker = psutil.Process(int(batch.stdout.readline()))
        batch.kill()
    try:
        with contextlib.suppress(psutil.NoSuchProcess):
            deadline = time.monotonic() + 60
            while worker.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline
                time.sleep(0.05)
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            worker.kill()


def test_a_daemon_process_fits_the_stocks_itself(four, expected, monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    batch = bsr.fit_each(four, "ricker", seed=1, ages=SALMON, workers=2)
    pd.testing.assert_frame_equal(batch.summary(), expected)
    assert "daemon" in [finding.name for finding in batch.check()]


def fatal_once(marker):
    """A Ricker curve of the user's own that kills the first worker process to use it."""
    parent = os.getpid()

    def beta(k, **_):
        if os.getpid() != parent and not os.path.exists(marker):
            open(marker, "w").close()
            os._exit(1)
        return 1 / k

    return bsr.Curve("ricker", lambda x: pt.log(x) - x, paper_names={"beta": beta})


@pytest.mark.slow
def test_worker_processes_with_a_users_curve_and_a_worker_that_dies(four, expected, tmp_path):
    batch = bsr.fit_each(
        four[four.stock < "simulated_c"], fatal_once(str(tmp_path / "died")), seed=1, ages=SALMON, workers=2
    )
    assert (tmp_path / "died").exists()
    pd.testing.assert_frame_equal(batch.summary(), expected[expected.stock < "simulated_c"], rtol=1e-5)


@pytest.mark.slow
def test_dask_with_a_worker_that_dies(four, expected, tmp_path):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "dask")}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        curve = fatal_once(str(tmp_path / "died"))
        batch = bsr.fit_each(
            four[four.stock < "simulated_c"],
            curve,
            seed=1,
            ages=SALMON,
            client=cluster.scheduler_address,
            out=tmp_path / "out",
        )
    assert (tmp_path / "died").exists()
    pd.testing.assert_frame_equal(batch.summary(), expected[expected.stock < "simulated_c"], rtol=1e-5)


def test_a_stock_need_not_have_every_year_that_is_excluded(groundfish):
    data = pd.concat([groundfish.assign(stock="long"), groundfish[5:].assign(stock="short")])
    for year, expected in ((1980, False), (1900, True)):
        findings = bsr.fit_each(data, "ricker", exclude_years=[year], seed=1).fit("short").check()
        assert ("not_excluded" in {finding.name for finding in findings}) == expected
