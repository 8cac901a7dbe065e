"""The public interface as plain data. `python tests/released/interface.py > NAME.json` records a release."""

import inspect
import json

import pandas as pd
import typer.main

import bayes_sr as bsr
from bayes_sr.cli.app import app

RESULTS = {
    "fit": "stock curve data seed priors idata check summary recruits predict save sample_predictive",
    "average": "stock curve data weights comparison idata check summary recruits predict save",
    "compare": "table pointwise weights cautions summary",
    "fit_mle": "parameters log_likelihood aic aicc verdict n_maxima interval profile surface summary save",
    "fit_hierarchical": "stocks curve seed data priors idata check stock hyperparameters group_means summary "
    "shrinkage predictive predictive_draws save",
    "reference_points": "draws values counts cautions remarks findings check summary equilibrium crash_risk "
    "max_expected_yield",
    "stochastic_msy": "values mc_errors by_f cautions remarks summary",
    "advice": "values capped cautions without_trigger with_trigger summary",
    "yield_profile": "profile summary",
    "extinction_harvest": "draws summary",
    "retrospective": "rows remarks summary",
    "fit_each": "stocks curves seed fitted ok failures reading summary findings fit tally",
}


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


def members():
    """By the function that makes a result: its methods' signatures, and its attributes."""
    streams, salmon = bsr.read_stocks(bsr.example_file("streams")), bsr.Semelparous(0.1)
    one, ages = streams[streams.stock == "simulated_a"], bsr.read_ages(bsr.example_file("groundfish_ages"))
    fit, mle = bsr.fit(one, seed=1), bsr.fit_mle(one)
    given, quick = bsr.from_parameters("ricker", alpha=2, k=1e5, sigma=0.3), {"replicates": 2, "seed": 1}
    results = {
        "fit": fit,
        "average": bsr.average([fit]),
        "compare": bsr.compare([fit]),
        "fit_mle": mle,
        "fit_hierarchical": bsr.fit_hierarchical(streams, draws=10, tune=10, retries=0, seed=1),
        "reference_points": bsr.reference_points(fit, salmon),
        "stochastic_msy": bsr.stochastic_msy(given, ages, **quick),
        "advice": bsr.advice(given, ages, 1e4, **quick),
        "yield_profile": bsr.yield_profile(fit, salmon),
        "extinction_harvest": bsr.extinction_harvest(fit, 0.1),
        "retrospective": bsr.retrospective(mle, peels=1),
        "fit_each": bsr.fit_each(one, "beverton_holt", seed=1),
    }
    found = {}
    for maker, result in results.items():
        for name in [*RESULTS[maker].split(), "title", "notes", "plot", "report"]:
            value = getattr(result, name)
            found[f"{maker}().{name}"] = signature(value) if inspect.ismethod(value) else []
        assert isinstance(result.summary(), pd.DataFrame)
        found[f"{maker}().summary() columns"] = [[name, "COLUMN", None] for name in result.summary()]
    return found


if __name__ == "__main__":
    parts = {"functions": functions(), "members": members(), "flags": flags()}
    lines = (
        f'"{part}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in found.items()) + "\n}"
        for part, found in parts.items()
    )
    print("{" + ",\n".join(lines) + "}")
