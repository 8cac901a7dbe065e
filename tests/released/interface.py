"""The public interface as plain data. `python tests/released/interface.py > NAME.json` records a release."""

import inspect
import json

import pandas as pd
import typer.main

import bayes_sr as bsr
from bayes_sr.cli.app import app

RESULTS = {
    "fit": "stock curve data seed priors idata check summary recruits predict save sample_predictive "
    "log_evidence productivity",
    "average": "stock curve data weights method comparison idata check summary recruits predict save "
    "productivity",
    "compare": "table pointwise weights method cautions check summary",
    "fit_mle": "parameters log_likelihood aic aicc verdict n_maxima interval profile surface summary save "
    "stock curve data idata check recruits predict",
    "from_parameters": "stock curve data idata check summary recruits predict save",
    "fit_runs": "stock curve data runs seed priors idata check summary recruits predict save "
    "sample_predictive brood_table run_table",
    "fit_hierarchical": "stocks curve seed data priors idata check stock hyperparameters group_means summary "
    "shrinkage predictive predictive_draws save",
    "assess": "stock seed fits average points points_by_curve status age_schedule check summary save",
    "reference_points": "draws values counts cautions remarks findings check summary equilibrium crash_risk "
    "max_expected_yield by_year uncertainty life_history recruitment",
    "reference_points(meta)": "stock draws check summary",
    "uncertainty": "shares check summary",
    "mix": "runs draws values counts cautions remarks check summary equilibrium crash_risk by_year "
    "max_expected_yield uncertainty",
    "status": "ratios chances threshold by_year cautions remarks check summary",
    "project": "by_year f_rebuild levels settings cautions remarks check summary",
    "stochastic_msy": "values mc_errors by_f settings cautions remarks check summary",
    "advice": "values capped cautions without_trigger with_trigger check summary",
    "yield_profile": "profile goal nearest check summary",
    "extinction_harvest": "draws check summary",
    "retrospective": "rows remarks findings check summary",
    "sweep": "rows remarks findings check summary",
    "jackknife": "rows remarks findings check summary",
    "fit_each": "stocks curves seed fitted ok failures reading check summary findings fit tally",
}
OTHERS = {
    "check": "ok failures cautions findings to_frame",
    "finding": "name status severity message remedy value stock curve years",
    "predictive": "curve errors source for_size save",
    "read_ages": "ages fbar years plus_group stock uncertain to_frame",
}
"""What is handed to users, but is no result."""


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
    meta = bsr.fit_hierarchical(streams, **brief)
    points = bsr.reference_points(fit, salmon)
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
        "reference_points(meta)": bsr.reference_points(meta, salmon),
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
    }


def members():
    """By the function that makes a result: its methods' signatures, its attributes and its columns."""
    found = {}
    for maker, made in _made().items():
        names = OTHERS[maker] if maker in OTHERS else f"{RESULTS[maker]} title notes plot report"
        for name in names.split():
            value = getattr(made, name)
            found[f"{maker}().{name}"] = signature(value) if inspect.ismethod(value) else []
            if isinstance(value, pd.DataFrame):
                found[f"{maker}().{name} columns"] = columns(value)
        if maker in RESULTS:
            found[f"{maker}().summary() columns"] = columns(made.summary())
    return found


def columns(frame):
    return [[name, "COLUMN", None] for name in frame]


if __name__ == "__main__":
    parts = {"functions": functions(), "members": members(), "flags": flags()}
    lines = (
        f'"{part}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in found.items()) + "\n}"
        for part, found in parts.items()
    )
    print("{" + ",\n".join(lines) + "}")
