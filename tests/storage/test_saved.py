import io
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
import xarray as xr

import bayes_sr as bsr
from bayes_sr.storage.idata import groups_of
from bayes_sr.storage.netcdf import netcdf_bytes, netcdf_contents
from tests.independent import estimates

FORMAT_1 = Path(__file__).with_name("format_1")
SHAPES = dict.fromkeys("cd", bsr.Shape((0.5, 2)))
TWO_SHAPES = bsr.Curve("two_shapes", lambda x, c, d: pt.log(x) - d * pt.log1p(x**c), SHAPES)


def test_every_kind_of_result_comes_back_whole(groundfish, averaged, meta, tmp_path):
    odd = groundfish.assign(
        stock="Ørret/=1+1 <b>", remark=["x", None] + ["y"] * 43, sst=np.sin(np.arange(45))
    )
    fit = bsr.fit(odd, "ricker", priors={"k": 1e5}, covariates="sst", ar1=True, seed=1, predictive=True)
    given = bsr.from_parameters("shepherd", alpha=np.ones((2, 3)), k=2, gamma=1.5)
    for result in (fit, averaged, meta, meta.stock("simulated_b"), bsr.fit_mle(groundfish), given):
        result.save(tmp_path / "saved.nc")
        loaded = bsr.load(tmp_path / "saved.nc")
        assert type(loaded) is type(result) and loaded.check() == result.check()
        pd.testing.assert_frame_equal(loaded.summary(), result.summary())
        xr.testing.assert_equal(*(xr.DataTree.from_dict(groups_of(each.idata)) for each in (loaded, result)))
        if result.data is not None:
            pd.testing.assert_frame_equal(loaded.data, result.data)
    assert [path.name for path in tmp_path.iterdir()] == ["saved.nc"]


@pytest.mark.parametrize(
    "path", sorted(FORMAT_1.parent.glob("format_*/*.nc")), ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_files_of_every_format_keep_opening(path):
    loaded, expected = bsr.load(path, TWO_SHAPES), pd.read_csv(path.with_suffix(".csv"))
    found = expected.merge(loaded.summary(), on=["stock", "curve", "quantity"], how="left")
    np.testing.assert_allclose(found["estimate_y"], found["estimate_x"], rtol=1e-7)
    assert "alpha" in getattr(loaded, "average", loaded).idata.posterior


def test_a_saved_fit_is_plain_netcdf(fits, tmp_path):
    fits["ricker"].save(tmp_path / "fit.nc")
    with xr.open_datatree(tmp_path / "fit.nc", engine="h5netcdf") as tree:
        assert tree.attrs["bayes_sr_format"] == 4
        assert float(tree.posterior["k"].median()) == pytest.approx(estimates(fits["ricker"])["k"])


@pytest.mark.parametrize("labels", [{}, {"a": ["Ørret", "b", ""], "river": ("b", list("wxyz"))}])
def test_xarray_reads_back_what_was_written(labels):
    values = np.random.default_rng(1).normal(size=(3, 4))
    variables = {"turned": (("b", "a"), values.T), "flags": (("a", "b"), values > 0), "one": 0.5}
    group = xr.Dataset(variables, {"a": np.arange(3), "b": np.arange(4)} | labels)
    content = io.BytesIO(netcdf_bytes({"seed": 1}, {"group": group}))
    with xr.open_datatree(content, engine="h5netcdf") as tree:
        xr.testing.assert_identical(tree["group"].to_dataset(), group)
        assert tree.attrs == {"seed": 1} and tree["group"]["flags"].dtype == bool


def test_damaged_and_newer_files_get_clear_errors(fits, tmp_path):
    path = tmp_path / "fit.nc"
    fits["ricker"].save(path)
    whole = path.read_bytes()
    at = whole.index(fits["ricker"].idata.posterior["alpha"].values[0, :4].tobytes())
    for broken in (b"", b"year,ssb\n", whole[: len(whole) // 2], whole[:at] + b"\0" * 8 + whole[at + 8 :]):
        path.write_bytes(broken)
        with pytest.raises(bsr.InputError, match=r"fit\.nc is damaged"):
            bsr.load(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["bayes_sr_format"] = 5
    with pytest.raises(bsr.InputError, match=r"version 5.*Upgrade"):
        bsr.load(path)
    with pytest.raises(bsr.InputError, match="cannot be read"):
        bsr.load(tmp_path / "absent.nc")


def test_a_failed_save_leaves_the_old_file(fits, tmp_path, monkeypatch):
    fits["ricker"].save(tmp_path / "fit.nc")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        fits["hockey_stick"].save(tmp_path / "fit.nc")
    assert bsr.load(tmp_path / "fit.nc").curve == "ricker"
    assert len(list(tmp_path.iterdir())) == 1


def test_an_old_fit_keeps_its_regimes_and_notes_and_can_be_averaged():
    fit = bsr.load(FORMAT_1 / "regime.nc")
    assert fit.regime_starts == (2000,) and "Excluded on request" in repr(fit.check())
    again = bsr.fit(fit.data.drop(columns="regime"), "ricker", regime=2000, ar1=True, seed=1)
    assert fit.log_evidence is None  # It has only 40 draws.
    with pytest.warns(bsr.BayesSRWarning, match="pseudo-BMA"):
        bsr.average({"old": fit, "new": again})


def test_the_quick_reader_gives_what_xarray_does(fits, averaged, tmp_path, monkeypatch):
    for result in (replace(fits["ricker"]), averaged):
        result.save(tmp_path / "fit.nc")
        with xr.open_datatree(tmp_path / "fit.nc", engine="h5netcdf") as tree, monkeypatch.context() as patch:
            patch.delattr(xr, "open_datatree")
            attrs, groups = netcdf_contents((tmp_path / "fit.nc").read_bytes())
            assert attrs == tree.attrs and list(groups) == list(tree.children)
            for name, group in groups.items():
                theirs = tree[name].to_dataset()
                assert group.identical(theirs) and list(group.dtypes.items()) == list(theirs.dtypes.items())


@pytest.mark.filterwarnings("ignore::bayes_sr.BayesSRWarning")
@pytest.mark.parametrize("folder", ["format_2", "format_3", "format_4"])
def test_a_saved_assessment_of_any_format_forecasts_from_its_last_years(folder):
    loaded = bsr.load(FORMAT_1.with_name(folder) / "assessment.nc")
    run = bsr.project(
        loaded, f=0.2, spawners=50_000, current_f=0.3, years=2, b_lim=1e4, replicates=20, seed=1
    )
    (note,) = [finding for finding in run.findings if finding.name == "forecast_biology"]
    assert note.years == loaded.life_history.years[-3:]
