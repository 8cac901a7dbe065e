"""Bayesian stock-recruitment analysis and fisheries reference points.

Names are imported on first use, so that `import bayes_sr` and reading files do not wait for PyMC.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bayes_sr import messages as _messages  # noqa: F401  It sets up the logger.
from bayes_sr._version import __version__ as __version__
from bayes_sr.computer import home as _home

if TYPE_CHECKING:
    from bayes_sr import plots as plots
    from bayes_sr.curves import maunder_deriso as maunder_deriso
    from bayes_sr.curves.curve import Curve as Curve
    from bayes_sr.curves.curve import Shape as Shape
    from bayes_sr.curves.steepness import from_steepness as from_steepness
    from bayes_sr.curves.steepness import to_steepness as to_steepness
    from bayes_sr.data.ages.ages_from_growth import ages_from_growth as ages_from_growth
    from bayes_sr.data.ages.read_ages import read_age_schedules as read_age_schedules
    from bayes_sr.data.ages.read_ages import read_ages as read_ages
    from bayes_sr.data.runs.read_runs import read_runs as read_runs
    from bayes_sr.data.stocks.read_stocks import read_stocks as read_stocks
    from bayes_sr.equilibrium.life_history import Semelparous as Semelparous
    from bayes_sr.equilibrium.per_recruit import per_recruit as per_recruit
    from bayes_sr.errors import BayesSRWarning as BayesSRWarning
    from bayes_sr.errors import InputError as InputError
    from bayes_sr.examples import example_file as example_file
    from bayes_sr.models.build_hierarchical_model import build_hierarchical_model as build_hierarchical_model
    from bayes_sr.models.build_model import build_model as build_model
    from bayes_sr.models.build_runs_model import build_runs_model as build_runs_model
    from bayes_sr.report.write_report import write_report as write_report
    from bayes_sr.simulation.harvest_rule import HarvestRule as HarvestRule
    from bayes_sr.workflows.advice import advice as advice
    from bayes_sr.workflows.assess import assess as assess
    from bayes_sr.workflows.average import average as average
    from bayes_sr.workflows.catch_options import catch_options as catch_options
    from bayes_sr.workflows.compare import compare as compare
    from bayes_sr.workflows.extinction_harvest import extinction_harvest as extinction_harvest
    from bayes_sr.workflows.fit import fit as fit
    from bayes_sr.workflows.fit_each import fit_each as fit_each
    from bayes_sr.workflows.fit_hierarchical import fit_hierarchical as fit_hierarchical
    from bayes_sr.workflows.fit_mle import fit_mle as fit_mle
    from bayes_sr.workflows.fit_runs import fit_runs as fit_runs
    from bayes_sr.workflows.from_parameters import from_parameters as from_parameters
    from bayes_sr.workflows.from_pymc import from_pymc as from_pymc
    from bayes_sr.workflows.jackknife import jackknife as jackknife
    from bayes_sr.workflows.load import load as load
    from bayes_sr.workflows.mix import mix as mix
    from bayes_sr.workflows.mixed_stock import mixed_stock as mixed_stock
    from bayes_sr.workflows.project import project as project
    from bayes_sr.workflows.reference_points import reference_points as reference_points
    from bayes_sr.workflows.retrospective import retrospective as retrospective
    from bayes_sr.workflows.status import status as status
    from bayes_sr.workflows.stochastic_msy import stochastic_msy as stochastic_msy
    from bayes_sr.workflows.sweep import sweep as sweep
    from bayes_sr.workflows.yield_profile import yield_profile as yield_profile

_home.lend_folders()

_WORKFLOWS = (
    "fit fit_runs fit_mle fit_hierarchical fit_each from_parameters compare average assess reference_points "
    "extinction_harvest yield_profile stochastic_msy advice status project mix retrospective sweep "
    "jackknife mixed_stock catch_options from_pymc load"
)
_NAMES = {
    "errors": "BayesSRWarning InputError",
    "data.stocks.read_stocks": "read_stocks",
    "data.ages.read_ages": "read_ages read_age_schedules",
    "data.ages.ages_from_growth": "ages_from_growth",
    "data.runs.read_runs": "read_runs",
    "curves.curve": "Curve Shape",
    "curves.steepness": "to_steepness from_steepness",
    "models.build_model": "build_model",
    "models.build_runs_model": "build_runs_model",
    "models.build_hierarchical_model": "build_hierarchical_model",
    "equilibrium.life_history": "Semelparous",
    "equilibrium.per_recruit": "per_recruit",
    "simulation.harvest_rule": "HarvestRule",
    **{f"workflows.{name}": name for name in _WORKFLOWS.split()},
    "examples": "example_file",
    "report.write_report": "write_report",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
_MODULES = {"maunder_deriso": "curves.maunder_deriso", "plots": "plots"}
__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
