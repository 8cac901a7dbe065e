import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import bayes_sr as bsr

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads would slow the other test processes.
os.environ.setdefault("MPLBACKEND", "Agg")  # Otherwise a desktop makes a window for each figure.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """ArviZ 0.23 writes a file on each day's first import, and fails if two workers do so at once."""
    if not hasattr(config, "workerinput"):
        subprocess.run([sys.executable, "-W", "ignore", "-c", "import arviz"], check=True)


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """One for the whole run, so that no two workers compile the same model."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAYES_SR_CACHE", str(folder / "cache"))
        yield


@pytest.fixture(scope="session")
def reference():
    """Maps a file's name to its path in the reference data."""
    folder = os.environ.get("BAYES_SR_REFERENCE_DATA")
    if not folder:
        pytest.skip(
            "BAYES_SR_REFERENCE_DATA does not point to the reference data (see docs/project/validation.md)"
        )

    def path(name):
        found = Path(folder) / name
        assert found.exists(), f"{found} is missing from the reference data"
        return found

    return path


@pytest.fixture(scope="session")
def coho(reference):
    return bsr.read_stocks(reference("coho_sr.csv"))


@pytest.fixture(scope="session")
def groundfish():
    return bsr.read_stocks(bsr.example_file("groundfish"))


@pytest.fixture(scope="session")
def ages():
    return bsr.read_ages(bsr.example_file("groundfish_ages"))


@pytest.fixture(scope="session")
def streams():
    return bsr.read_stocks(bsr.example_file("streams"))


@pytest.fixture(scope="session")
def fits(groundfish):
    return {name: bsr.fit(groundfish, name, seed=1) for name in ("beverton_holt", "ricker", "hockey_stick")}


@pytest.fixture(scope="session")
def averaged(fits):
    return bsr.average(list(fits.values()))


@pytest.fixture(scope="session")
def rivers():
    return bsr.read_stocks(bsr.example_file("rivers"))


@pytest.fixture(scope="session")
def climate(rivers):
    """A meta-analysis with a yearly covariate, shared years, and a size with its exponent."""
    options = {"group": "region", "covariates": "sst", "size": "area_km2", "ar1": True, "seed": 1}
    priors = {"size_exponent": (0.4, 1.2)}
    return bsr.fit_hierarchical(rivers, "ricker", priors, pooling={"rho": "shared", "k": "group"}, **options)


@pytest.fixture(scope="session")
def meta(streams):
    return bsr.fit_hierarchical(streams, "beverton_holt", size="stream_km", group="region", seed=1)
