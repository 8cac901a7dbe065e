"""Every speed and memory figure of docs/project/speed.md, each beside its baseline.

Usage: python benchmarks/speed.py [PART ...]. Each part runs in a new process, so its peak memory is its own.
"""

import resource
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import plain
from commands import command, report
from common import announce, hand_written_fit, in_process, peak_gb, reference, stocks, timed

import bayes_sr as bsr

CURVES = ["beverton_holt", "ricker", "hockey_stick"]
GROWTH = {
    "l_inf": 90, "growth_rate": 0.17, "weight_a": 1e-5, "m": 0.23, "last_age": 30,
    "mature_50": 45, "mature_95": 58, "caught_50": 38, "caught_95": 47,
}  # fmt: skip


def imports() -> None:
    commands = {"import pandas": ["-c", "import pandas"], "import bayes_sr": ["-c", "import bayes_sr"]}
    commands["bayes-sr --help"] = ["-m", "bayes_sr", "--help"]
    seconds = {name: np.median([in_process(*words) for _ in range(5)]) for name, words in commands.items()}
    for name, value in seconds.items():
        print(f"{name}: {value:.2f} s, {value / seconds['import pandas']:.2f} times import pandas")


def further_stock() -> None:
    """The default model on every third RAM stock. The ways take turns, since a machine's speed drifts."""
    sample, seconds = list(stocks("ram_v441_sr.csv").values())[::3], np.zeros(2)
    bsr.assess(sample[0], recent=False, seed=1)
    for curve in CURVES:
        hand_written_fit(sample[0], curve, ar1=True)
    theirs, clean = [], 0
    for place, rows in enumerate(sample):
        taken, checks = timed(lambda rows=rows: [bsr.fit(rows, c, ar1=True, seed=1).check() for c in CURVES])
        seconds += taken, timed(bsr.assess, rows, recent=False, seed=1)[0]
        clean += sum(check.ok for check in checks)
        if place % 10 == 5:
            theirs += [timed(hand_written_fit, rows, curve, ar1=True)[0] for curve in CURVES]
    ours, assessed = seconds / (3 * len(sample))
    print(
        f"AR(1) with checks: {ours:.3f} s a fit against {np.mean(theirs):.2f} s, "
        f"{np.mean(theirs) / ours:.0f} times faster"
    )
    print(f"  {clean} of {3 * len(sample)} clean; through assess, {assessed / ours:.2f} times as long")


def batch() -> None:
    data = bsr.read_stocks(reference("ram_v441_sr.csv"))
    each, runs = [rows for _, rows in data.groupby("stock")], {}
    with tempfile.TemporaryDirectory() as folder:
        for name, rows, average in (
            ("a tenth", pd.concat(each[::10]), "evidence"),
            ("not averaged", data, None),
            ("averaged", data, "evidence"),
        ):
            how = {"ar1": True, "seed": 1, "average": average, "out": Path(folder, name)}
            runs[name], result = timed(bsr.fit_each, rows, CURVES, **how)
            print(
                f"batch, {name}: {runs[name]:.0f} s; trusted {result.tally()['trusted'].tolist()}; peak so "
                "far"
            )
            print(f"  {peak_gb():.2f} GB, and {peak_gb(resource.RUSAGE_CHILDREN):.2f} GB in a worker")
    theirs = [[timed(hand_written_fit, rows, c, ar1=True)[0] for c in CURVES] for rows in each[::30]]
    loop = np.mean(theirs[1:]) * 3 * len(each)
    print(f"a loop would take {loop:.0f} s, {loop / runs['not averaged']:.0f} times as long")
    print(f"averaging takes {runs['averaged'] / runs['not averaged']:.2f} times as long")
    print(f"ten times the stocks take {runs['averaged'] / runs['a tenth']:.1f} times as long")


def pooled() -> None:
    data, seconds = bsr.read_stocks(reference("salmon_pink_chum_sr.csv")), {}
    for curve in ("ricker", "logistic_hockey_stick"):
        seconds[curve], meta = timed(bsr.fit_hierarchical, data, curve, seed=1)
        retried = meta.attempt.sampling != meta.sampling
        print(
            f"99 stocks pooled, {curve}: {seconds[curve]:.1f} s; clean {meta.check().ok}; retried {retried}"
        )
    print(f"  {seconds['logistic_hockey_stick'] / seconds['ricker']:.1f} times as long")


def against_jags() -> None:
    if not shutil.which("jags"):
        print("JAGS is not installed: skipped")
        return
    import jags

    sample = list(stocks("ram_v441_sr.csv").values())[::12]
    for curve in ("beverton_holt", "hockey_stick"):
        bsr.fit(sample[0], curve)
        runs = [timed(bsr.fit, rows, curve, seed=1, cores=1) for rows in sample]
        ours = np.median([fit.summary()["ess"].min() / seconds for seconds, fit in runs])
        theirs = np.median([jags.least_ess_per_second(rows, curve) for rows in sample])
        print(
            f"least ESS a second on one core, {curve}: {ours:.0f} against JAGS's {theirs:.0f}, "
            f"{ours / theirs:.1f} times"
        )


def points() -> None:
    ages, rng = bsr.read_ages(reference("ple4brp_at_age.csv")), np.random.default_rng(1)
    alpha, k = rng.lognormal(1.8, 0.4, 400_000), rng.lognormal(12, 0.4, 400_000)
    for curve in plain.EQUILIBRIUM:
        few = bsr.from_parameters(curve, alpha=alpha[:4000], k=k[:4000])
        runs = [timed(bsr.reference_points, few, ages) for _ in range(7)]
        ours = np.median([seconds for seconds, _ in runs])
        loop, theirs = timed(
            lambda c=curve: [plain.one_draw(c, alpha[i], k[i], ages.mean) for i in range(400)]
        )
        gap = np.abs(runs[0][1].values["f_msy"][:400] - np.array(theirs)[:, 0]).max()
        print(
            f"4,000 draws, {curve}: {ours:.3f} s against {10 * loop:.1f} s, {10 * loop / ours:.0f} "
            f"times faster; F_MSY within {gap:.0e}"
        )
        if curve == "beverton_holt":
            many, _ = timed(bsr.reference_points, bsr.from_parameters(curve, alpha=alpha, k=k), ages)
            print(
                f"400,000 draws: {many:.1f} s, {many / ours:.0f} times 4,000; peak memory {peak_gb():.2f} GB"
            )


def doubt() -> None:
    rng = np.random.default_rng(1)
    for name, ages in (
        ("plaice, 10 ages", bsr.read_ages(reference("ple4brp_at_age.csv"))),
        ("from growth, 30 ages", bsr.ages_from_growth(**GROWTH)),
    ):
        lives = ages, ages.uncertain(m=(0.7, 1.4))
        lives += (lives[1].uncertain(weight=(0.8, 1.25), maturity=(-1, 1), selectivity=(-1, 1)),)
        curve = bsr.from_parameters("beverton_holt", alpha=rng.lognormal(1.8, 0.4, 4000), k=1e5, sigma=0.5)
        for work, repeats in (
            (bsr.reference_points, 15),
            (bsr.stochastic_msy, 2),
            (partial(bsr.project, spawners=2e5, current_f=0.3), 5),
        ):
            runs = [[timed(work, curve, life, seed=1)[0] for life in lives] for _ in range(repeats)]
            known, m, everything = np.median(runs, axis=0)
            print(
                f"{name}, {getattr(work, 'func', work).__name__}: {known:.3f} s; doubt about M takes "
                f"{m / known:.1f} times as long, and all four {everything / known:.1f}"
            )


def simulation() -> None:
    ages = bsr.read_ages(reference("ices_at_age_by_year.csv"), "saiNS", (2004, 2013), (3, 6))
    ricker = {"alpha": 1.443935, "k": 267114.9, "sigma": 0.5207249, "rho": 0.4}
    rules, f = {"b_trigger": 2e5, "f_cv": 0.212, "f_phi": 0.423}, np.linspace(0, 1.2, 41)
    curve = bsr.from_parameters("ricker", **ricker)
    runs = [timed(bsr.stochastic_msy, curve, ages, 106000, **rules, f=f, seed=1) for _ in range(6)]
    ours, memory = np.median([seconds for seconds, _ in runs[1:]]), peak_gb()
    loop, medians = timed(plain.simulate, ages, ricker, f, rules)
    print(f"41 F values: {runs[0][0]:.2f} s the first time, then {ours:.2f} s, in {memory:.2f} GB")
    print(
        f"plain NumPy: {loop:.1f} s, {loop / ours:.1f} times as long, for "
        f"{medians.max() / runs[0][1].values['msy']:.3f} of our MSY"
    )
    more, _ = timed(bsr.stochastic_msy, curve, ages, 106000, **rules, f=f, seed=1, replicates=10_000)
    print(f"ten times the replicates: {more / ours:.1f} times as long, in {peak_gb():.2f} GB")


PARTS = {
    part.__name__: part
    for part in (
        imports,
        command,
        report,
        further_stock,
        batch,
        against_jags,
        pooled,
        points,
        doubt,
        simulation,
    )
}

if __name__ == "__main__":
    if len(sys.argv) == 2:
        PARTS[sys.argv[1]]()
    else:
        announce()
        for name in sys.argv[1:] or PARTS:
            subprocess.run([sys.executable, __file__, name], check=True)
