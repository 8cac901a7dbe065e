"""The parts of speed.py that time the whole command, and its report."""

import compileall
import io
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import in_process, reference, stocks, timed

import bayes_sr as bsr

FIRST_RELEASE = "610afc5"


def _empty_caches(folder: Path) -> dict[str, str]:
    places = {name: str(folder / name) for name in ("BAYES_SR_CACHE", "NUMBA_CACHE_DIR")}
    return places | {"PYTENSOR_FLAGS": f"base_compiledir={folder}"}


def command() -> None:
    """Both versions run from copies with their bytecode compiled, as an installed package has it."""
    tree, words = Path(__file__).parents[1], ["-m", "bayes_sr", "fit", reference("ple4brp_sr.csv").resolve()]
    words += ["--ages", reference("ple4brp_at_age.csv").resolve(), "--seed", "1", "--out", "plaice"]
    with tempfile.TemporaryDirectory() as name:
        old, new = Path(name, "old"), Path(name, "new")
        shutil.copytree(tree / "bayes_sr", new / "bayes_sr")
        archive = subprocess.check_output(
            ["git", "archive", "--format=zip", FIRST_RELEASE, "bayes_sr"], cwd=tree
        )
        zipfile.ZipFile(io.BytesIO(archive)).extractall(old)
        compileall.compile_dir(name, quiet=1)
        cold = [
            [
                in_process(*words, *more, folder=folder, **_empty_caches(folder / str(turn)))
                for folder, more in ((new, []), (old, ["--ar1"]))
            ]
            for turn in range(2)
        ]
        warm = [
            [
                in_process(*own, folder=new, **_empty_caches(new / "0"))
                for own in (words, ["-c", "import pymc"])
            ]
            for _ in range(7)
        ]
    for what, baseline, runs in (
        ("empty caches", f"{FIRST_RELEASE} --ar1", cold),
        ("again", "import pymc", warm),
    ):
        (ours, theirs), ratio = np.median(runs, axis=0), np.median(np.divide(*np.transpose(runs)))
        print(
            f"bayes-sr fit, {what}: {ours:.1f} s against {theirs:.1f} s for {baseline}, {ratio:.2f} times as "
            "long"
        )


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
