"""Bayesian stock-recruitment analysis and fisheries reference points.

Names are imported on first use, so that `import bayes_sr` and reading files do not wait for PyMC.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayes_sr._version import __version__ as __version__

if TYPE_CHECKING:
    from bayes_sr.curves import maunder_deriso as maunder_deriso
    from bayes_sr.curves.curve import Curve as Curve
    from bayes_sr.curves.curve import Shape as Shape
    from bayes_sr.curves.steepness import from_steepness as from_steepness
    from bayes_sr.curves.steepness import to_steepness as to_steepness
    from bayes_sr.data.ages import read_age_schedules as read_age_schedules
    from bayes_sr.data.ages import read_ages as read_ages
    from bayes_sr.data.stocks import read_stocks as read_stocks
    from bayes_sr.equilibrium.life_history import Semelparous as Semelparous
    from bayes_sr.equilibrium.life_history import per_recruit as per_recruit
    from bayes_sr.equilibrium.many import reference_points as reference_points
    from bayes_sr.equilibrium.salmon import extinction_harvest as extinction_harvest
    from bayes_sr.equilibrium.salmon import yield_profile as yield_profile
    from bayes_sr.equilibrium.stochastic import stochastic_msy as stochastic_msy
    from bayes_sr.errors import BayesSRWarning as BayesSRWarning
    from bayes_sr.errors import InputError as InputError
    from bayes_sr.examples import example_file as example_file
    from bayes_sr.inference.averaging import average as average
    from bayes_sr.inference.comparison import compare as compare
    from bayes_sr.inference.fit import fit as fit
    from bayes_sr.inference.given import from_parameters as from_parameters
    from bayes_sr.inference.meta import fit_hierarchical as fit_hierarchical
    from bayes_sr.inference.mle import fit_mle as fit_mle
    from bayes_sr.inference.saved import load as load
    from bayes_sr.models.hierarchical import build_hierarchical_model as build_hierarchical_model
    from bayes_sr.models.single import build_model as build_model
    from bayes_sr.report.page import write_report as write_report
    from bayes_sr.workflows.advice import advice as advice
    from bayes_sr.workflows.batch import fit_each as fit_each
    from bayes_sr.workflows.refits import jackknife as jackknife
    from bayes_sr.workflows.refits import retrospective as retrospective
    from bayes_sr.workflows.refits import sweep as sweep

_HOMES = {
    "BayesSRWarning": "errors",
    "InputError": "errors",
    "read_stocks": "data.stocks",
    "read_ages": "data.ages",
    "read_age_schedules": "data.ages",
    "Curve": "curves.curve",
    "Shape": "curves.curve",
    "to_steepness": "curves.steepness",
    "from_steepness": "curves.steepness",
    "build_model": "models.single",
    "build_hierarchical_model": "models.hierarchical",
    "fit": "inference.fit",
    "from_parameters": "inference.given",
    "fit_mle": "inference.mle",
    "fit_hierarchical": "inference.meta",
    "compare": "inference.comparison",
    "average": "inference.averaging",
    "load": "inference.saved",
    "Semelparous": "equilibrium.life_history",
    "per_recruit": "equilibrium.life_history",
    "reference_points": "equilibrium.many",
    "extinction_harvest": "equilibrium.salmon",
    "yield_profile": "equilibrium.salmon",
    "stochastic_msy": "equilibrium.stochastic",
    "advice": "workflows.advice",
    "fit_each": "workflows.batch",
    "jackknife": "workflows.refits",
    "retrospective": "workflows.refits",
    "sweep": "workflows.refits",
    "example_file": "examples",
    "write_report": "report.page",
}
_MODULES = {"maunder_deriso": "curves.maunder_deriso", "plots": "plots"}
__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
