"""The public interface as plain data. `python tests/released/interface.py > NAME.json` records a release."""

import inspect
import json
import re
from functools import cache
from pathlib import Path

import pandas as pd
import typer.main

import bayes_sr as bsr
from bayes_sr.cli.app import app

HERE = Path(__file__).parent
MANUAL = [page for page in HERE.parents[1].glob("docs/**/*.md") if page.stem != "architecture"]


def signature(function):
    """[name, kind, default] for each parameter."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def functions():
    modules = {"": bsr, "plots.": bsr.plots, "maunder_deriso.": bsr.maunder_deriso}
    found = {p + name: getattr(module, name) for p, module in modules.items() for name in module.__all__}
    return {
        name: signature(value) if callable(value) and name not in ("InputError", "BayesSRWarning") else []
        for name, value in found.items()
    }


def flags():
    """By command and flag: whether it is a switch, whether it repeats, and its default."""
    return {
        name: {
            flag: [bool(getattr(p, "is_flag", False)), bool(p.multiple), repr(p.default)]
            for p in command.params
            for flag in [*p.opts, *p.secondary_opts]
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


@cache
def _made():
    """One of everything, by what makes it."""
    streams = bsr.read_stocks(bsr.example_file("streams"))
    one = streams[streams.stock == "simulated_a"]
    salmon = bsr.Semelparous(0.1)
    ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    brief = {"draws": 10, "tune": 10, "retries": 0, "seed": 1}
    quick = {"replicates": 2, "seed": 1}

    fit = bsr.fit(one, seed=1)
    mle = bsr.fit_mle(one)
    given = bsr.from_parameters("ricker", alpha=2, k=1e5, sigma=0.3)
    meta = bsr.fit_hierarchical(bsr.read_stocks(streams.assign(harvest_rate=0.3)), **brief)
    points = bsr.reference_points(fit, salmon)
    many_points = bsr.reference_points(meta, salmon)
    rivers = {"group": "region", "covariates": "sst", "size": "area_km2"}
    climate = bsr.fit_hierarchical(bsr.example_file("rivers"), "ricker", **rivers, **brief)
    metas = [meta, bsr.fit_hierarchical(streams, "ricker", **brief)]
    assessed = bsr.assess(bsr.example_file("groundfish_summary"), ages, "beverton_holt", ar1=False, seed=1)
    return {
        "fit": fit,
        "average": bsr.average([fit]),
        "compare": bsr.compare([fit]),
        "fit_mle": mle,
        "from_parameters": given,
        "fit_runs": bsr.fit_runs(bsr.example_file("runs"), **brief),
        "fit_hierarchical": meta,
        "assess": assessed,
        "reference_points": points,
        "reference_points(meta)": many_points,
        "uncertainty": points.uncertainty(),
        "mix": bsr.mix([points, points]),
        "status": bsr.status(assessed),
        "project": bsr.project(assessed, b_lim=1e4, **quick),
        "stochastic_msy": bsr.stochastic_msy(given, ages, **quick),
        "advice": bsr.advice(given, ages, 1e4, **quick),
        "yield_profile": bsr.yield_profile(fit, salmon),
        "extinction_harvest": bsr.extinction_harvest(fit, 0.1),
        "retrospective": bsr.retrospective(mle, peels=1),
        "sweep": bsr.sweep(mle, "k", [100]),
        "jackknife": bsr.jackknife(mle),
        "fit_each": bsr.fit_each(one, "beverton_holt", seed=1),
        "check": fit.check(),
        "finding": fit.check().findings[0],
        "predictive": meta.predictive(),
        "read_ages": ages,
        "recent": bsr.assess(bsr.example_file("groundfish"), ages, "ricker", seed=1).recent,
        "catch_options": bsr.catch_options(bsr.advice(assessed, b_lim=1e4, **quick), **quick),
        "mixed_stock": bsr.mixed_stock(many_points),
        "fit_hierarchical(shared years)": climate,
        "new_stock": climate.new_stock("north", size=1000),
        "average(metas)": bsr.average(metas, [0.5, 0.5]),
        "status(meta)": bsr.status(many_points),
        "goal": bsr.yield_profile(fit, salmon).nearest,
        "Semelparous": salmon,
    }


def documented():
    """The members that the manual shows or an earlier release pinned, each as `maker().name`."""
    manual = "".join(page.read_text(encoding="utf-8") for page in MANUAL)
    shown = set(re.findall(r"[.`]([a-z]\w*)(?=[`(,)\[ ]|$)", manual, re.MULTILINE)) | {"title", "notes"}
    earlier = json.loads((HERE / "0.2.0.json").read_text(encoding="utf-8"))["members"]
    return [*earlier] + [
        f"{maker}().{name}"
        for maker, made in _made().items()
        for name in sorted(shown.intersection(dir(made)))
        if hasattr(made, name)
    ]


def members(names):
    """For each `maker().name`: a method's signature, or a table's columns."""
    found = {}
    for maker, name in dict.fromkeys(re.match(r"(.+?)\(\)\.(\w+)", one).groups() for one in names):
        value = getattr(_made()[maker], name)
        found[f"{maker}().{name}"] = signature(value) if inspect.ismethod(value) else []
        if isinstance(value, pd.DataFrame):
            found[f"{maker}().{name} columns"] = columns(value)
        if name == "summary":
            found[f"{maker}().summary() columns"] = columns(value())
    return found


def columns(frame):
    return [[name, "COLUMN", None] for name in frame]


if __name__ == "__main__":
    parts = {"functions": functions(), "members": members(documented()), "flags": flags()}
    lines = (
        f'"{part}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in found.items()) + "\n}"
        for part, found in parts.items()
    )
    print("{" + ",\n".join(lines) + "}")
