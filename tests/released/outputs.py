"""Record what the commands and results show for fixed seeds, to prove that a refactoring changed none of it.

    PYTHONPATH=OLD_CHECKOUT python tests/released/outputs.py before
    PYTHONPATH=. python tests/released/outputs.py after
    python tests/released/outputs.py --compare before after

Draws differ between processors and versions of PyMC, so make both records on one computer.
Real stocks are included if BAYES_SR_REFERENCE_DATA is set. Further arguments choose among the runs, by name.
"""

import difflib
import hashlib
import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

import bayes_sr as bsr

AGES = "--ages in/simulated_groundfish_ages.csv"
SUMMARY = f"in/simulated_groundfish_summary.csv {AGES}"
RIVERS = "in/simulated_rivers.csv --group region"
COMMANDS = {
    "demo": "demo",
    "fit": f"fit {SUMMARY} --retrospective 2 --exclude-years 1900,1985",
    "fit-alone": "fit in/simulated_groundfish.csv --curve ricker --no-ar1 --weights stacking",
    "fit-drift": f"fit {SUMMARY} --drift --curve ricker --uncertain m=0.8,1.25 --spr 30",
    "fit-salmon": "fit in/simulated_streams.csv --stock simulated_a --survival 0.15 --survival 0.03",
    "fit-failing": f"fit {SUMMARY} --draws 20 --tune 20 --retries 0 --scale 1000",
    "fit-batch": "fit in/simulated_streams.csv --survival 0.1 --workers 1",
    "mle": f"mle {SUMMARY} --jackknife --sweep k=50000,100000",
    "mle-many": "mle in/simulated_streams.csv --survival 0.1 --survival 0.05 --curve ricker --jackknife",
    "advice": f"advice {SUMMARY} --replicates 100 --catch 20000",
    "advice-runs": "advice in/simulated_runs.csv --curve ricker --curve beverton_holt",
    "project": f"project {SUMMARY} --replicates 100 --f 0.2 --catch 30000 --rebuild-by 2030 --b-lim lowest",
    "meta": "meta in/simulated_streams.csv --curve ricker --curve beverton_holt --survival 0.1",
    "meta-climate": f"meta {RIVERS} --curve ricker --covariate sst --size area_km2 --survival 1 "
    "--new-size 900 --new-group north",
}
ON_REAL_STOCKS = {
    "plaice": "advice real/files/ple4.RData --replicates 100",
    "hake": "fit real/assessments/hake_2018.sso.gz",
    "saithe": "advice real/assessments/saithe_sam.Rdata --replicates 100",
    "porgy": "project real/assessments/red_porgy_bam.RData --replicates 100",
    "kenai": "advice real/files/Kenai_Brood_Table_2025.csv --survival 1",
    "cod": "advice real/files/taf_cod/report_summary.csv --ages real/files/taf_cod --replicates 100",
    "ices": "fit real/ices_sr.csv --ages real/ices_at_age_by_year.csv --curve ricker --workers 1",
}
DECIMAL = re.compile(r"-?\d+\.\d+(?:e[+-]?\d+)?")


def page_text(page):
    """A line for each element, with a digest in place of each picture."""
    body = page.read_text(encoding="utf-8").partition("</style>")[2]
    body = re.sub(r"base64,([^\"]+)", lambda found: hashlib.sha1(found[1].encode()).hexdigest(), body)
    return re.sub(r"\s*(<(?:p|li|tr|h\d|div|figure|details|section)\b)", r"\n\1", body)


def keep_text(folder):
    for page in folder.glob("*.html"):
        page.with_suffix(".txt").write_text(page_text(page), encoding="utf-8")
    for path in list(folder.rglob("*.*")):
        if path.suffix in (".html", ".png", ".nc") or path.parent.name == "records":
            path.unlink()


def record_command(name, line):
    for screen, more in (("brief", ["--out", name]), ("verbose", ["--verbose"])):
        words = [sys.executable, "-m", "bayes_sr", *line.split(), "--seed", "1", *more]
        done = subprocess.run(words, capture_output=True, text=True, check=False)
        Path(name).mkdir(exist_ok=True)
        text = f"{done.stdout}\n--- stderr\n{done.stderr}\n--- exit status {done.returncode}\n"
        Path(name, f"{screen}.txt").write_text(text, encoding="utf-8")
    keep_text(Path(name))


def results():
    """One of each kind."""
    quick = {"replicates": 50, "seed": 1}
    ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    streams = bsr.read_stocks(bsr.example_file("streams"))
    salmon = bsr.Semelparous(0.1)
    assessed = bsr.assess(bsr.example_file("groundfish_summary"), ages, seed=1)
    advised = bsr.advice(assessed, **quick)
    mle = bsr.fit_mle(bsr.example_file("groundfish"), "hockey_stick")
    given = bsr.from_parameters("ricker", alpha=np.linspace(2, 3, 50), k=1e5, sigma=0.3)
    stream = bsr.fit(streams, "ricker", stock="simulated_a", seed=1)
    fished = bsr.read_stocks(streams.assign(harvest_rate=0.3))
    meta = bsr.fit_hierarchical(fished, "ricker", group="region", seed=1)
    many = bsr.reference_points(meta, salmon)
    runs = [bsr.reference_points(fit, ages) for fit in assessed.fits.values()]
    return {
        "assessment": assessed,
        "fit": assessed.fits["ricker"],
        "average": assessed.average,
        "points": assessed.points,
        "recent": assessed.recent,
        "status": assessed.status,
        "uncertainty": assessed.points.uncertainty(),
        "comparison": bsr.compare(assessed.fits),
        "mix": bsr.mix(runs),
        "advice": advised,
        "catch_options": bsr.catch_options(advised, **quick),
        "stochastic": bsr.stochastic_msy(given, ages, b_lim=3e4, **quick),
        "projection": bsr.project(assessed, **quick),
        "mle": mle,
        "given": given,
        "jackknife": bsr.jackknife(mle, ages),
        "goal": bsr.yield_profile(stream, salmon),
        "extinction": bsr.extinction_harvest(stream, [0.1, 0.05]),
        "meta": meta,
        "pooled_stock": meta.stock("simulated_a"),
        "many_points": many,
        "many_status": bsr.status(many),
        "mixed_stock": bsr.mixed_stock(many),
        "batch": bsr.fit_each(streams, "ricker", ages=salmon, seed=1, workers=1),
    }


def record_python():
    folder = Path("python")
    folder.mkdir(exist_ok=True)
    warnings.simplefilter("ignore")
    made = results()
    for name, result in made.items():
        shown = [repr(result), result._repr_html_(), repr(result.check()), result.summary().to_csv()]
        (folder / f"{name}-shown.txt").write_text("\n\n".join(shown), encoding="utf-8")
        result.report(folder / f"{name}.html")
    bsr.write_report(folder / "everything.html", made)
    keep_text(folder)


def same_but_for_rounding(one, other):
    """A search for a peak, which is flat, finds its place to about seven digits."""
    numbers = [np.array(DECIMAL.findall(line), float) for line in (one, other)]
    same_words = DECIMAL.sub("", one) == DECIMAL.sub("", other)
    return same_words and np.allclose(*numbers, rtol=1e-5, atol=1e-6)


def compare(before, after):
    for name in sorted({path.relative_to(top) for top in (before, after) for path in Path(top).rglob("*.*")}):
        paths = [Path(top, name) for top in (before, after)]
        old, new = (path.read_text(encoding="utf-8").splitlines() if path.exists() else [] for path in paths)
        if len(old) == len(new):
            new = [one if same_but_for_rounding(one, two) else two for one, two in zip(old, new, strict=True)]
        for line in difflib.unified_diff(old, new, *map(str, paths), n=0, lineterm=""):
            print(line)


def main(folder, *chosen):
    commands = dict(COMMANDS)
    shutil.copytree(bsr.example_file("groundfish").parent, Path(folder, "in"), dirs_exist_ok=True)
    if real := os.environ.get("BAYES_SR_REFERENCE_DATA"):
        shutil.copytree(real, Path(folder, "real"), dirs_exist_ok=True)
        commands |= ON_REAL_STOCKS
    os.environ["PYTHONPATH"] = str(Path(bsr.__file__).resolve().parents[1])
    os.chdir(folder)
    for name in chosen or [*commands, "python"]:
        shutil.rmtree(name, ignore_errors=True)
        if name == "python":
            record_python()
        else:
            record_command(name, commands[name])
    for spare in ("in", "real", "bayes-sr-demo"):
        shutil.rmtree(spare, ignore_errors=True)


if __name__ == "__main__":
    if sys.argv[1] == "--compare":
        compare(*sys.argv[2:])
    else:
        main(*sys.argv[1:])
