import matplotlib.pyplot as plt
import pytest
from matplotlib.figure import Figure

import bayes_sr as bsr


@pytest.fixture(autouse=True)
def no_display():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="session")
def points(fits, averaged, ages):
    return {name: bsr.reference_points(fit, ages) for name, fit in (fits | {"average": averaged}).items()}


@pytest.fixture(scope="session")
def mle(groundfish):
    return bsr.fit_mle(groundfish, "hockey_stick")


@pytest.fixture(scope="session")
def advice(fits, ages):
    return bsr.advice(fits["ricker"], ages, 40_000, seed=1, replicates=40, years=60, keep=20)


@pytest.fixture(scope="session")
def stream(meta):
    return meta.stock("simulated_a")


@pytest.fixture(scope="session")
def untrusted(groundfish):
    return bsr.fit(groundfish, "ricker", seed=1, draws=20, retries=0)


@pytest.fixture(scope="session")
def odd_name():
    return "<script>document.title='x'</script> $\\cod$ 鱈"


@pytest.fixture(scope="session")
def page(tmp_path_factory, groundfish, ages, odd_name):
    """A full page on two curves, with markup in everything that a user can name."""
    data = groundfish.assign(stock=odd_name)
    fits = [bsr.fit(data, curve, {"alpha": (0.1234, 50)}, seed=7) for curve in ("beverton_holt", "ricker")]
    found = [bsr.reference_points(fit, ages) for fit in [*fits, bsr.average(fits)]]
    path = tmp_path_factory.mktemp("page") / "report.html"
    return bsr.write_report(path, *found, command="bayes-sr fit <b>.csv", inputs=["<img src=x>"]), found


@pytest.fixture(scope="session")
def with_status():
    return bsr.assess(bsr.example_file("groundfish_summary"), bsr.example_file("groundfish_ages"), seed=1)
