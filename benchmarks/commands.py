"""The parts of speed.py that time the whole command, and its report."""

import compileall
import shutil
import tempfile
from pathlib import Path

import pandas as pd
from common import in_process, reference, stocks, timed

import bayes_sr as bsr


def _empty_caches(folder: Path) -> dict[str, str]:
    places = {name: str(folder / name) for name in ("BAYES_SR_CACHE", "NUMBA_CACHE_DIR")}
    return places | {"PYTENSOR_FLAGS": f"base_compiledir={folder}"}


def command() -> None:
    """It runs from a copy with its bytecode compiled, as an installed package has it."""
    start = ["-m", "bayes_sr"]
    plaice = [*start, "fit", reference("ple4brp_sr.csv").resolve(), "--seed", "1", "--out", "plaice"]
    plaice += ["--ages", reference("ple4brp_at_age.csv").resolve()]
    yukon = [*start, "advice", reference("yukon_runs.csv").resolve(), "--seed", "1", "--out", "yukon"]
    works = {
        "import pymc": ["-c", "import pymc"],
        "fit on plaice": plaice,
        "the same with --no-report": [*plaice, "--no-report"],
        "the same with --no-recent too": [*plaice, "--no-report", "--no-recent"],
        "advice on Yukon Chinook": yukon,
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(Path(__file__).parents[1] / "bayes_sr", folder / "bayes_sr")
        compileall.compile_dir(name, quiet=1)
        caches = _empty_caches(folder / "caches")
        rounds = [
            [in_process(*words, folder=folder, **caches) for words in works.values()] for _ in range(11)
        ]
    seconds = pd.DataFrame(rounds, columns=list(works))
    again = seconds[1:]
    ratios = again.div(again["import pymc"], axis=0)
    table = {
        "first run, s": seconds.iloc[0],
        "again, s": again.median(),
        "times import pymc": ratios.median(),
    }
    print(pd.DataFrame(table).round(1).to_string())


def report() -> None:
    data = pd.concat(list(stocks("salmon_pink_chum_sr.csv").values())[::4][:24])
    how = {"ages": bsr.Semelparous(), "average": "evidence", "ar1": True, "seed": 1}
    with tempfile.TemporaryDirectory() as folder:
        fitting, batch = timed(bsr.fit_each, data, out=folder, **how)
        writing, _ = timed(batch.report, Path(folder, "report.html"), files=Path(folder, "report_files"))
    print(
        f"the report for 24 stocks: {writing:.1f} s against {fitting:.1f} s to fit them, "
        f"{writing / fitting:.2f} times"
    )
