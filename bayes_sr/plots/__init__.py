"""Every plot. Each takes `ax=` or `fig=` and returns it; given neither, it makes a pyplot figure.

They are imported on first use, so that a run without a report does not wait for Matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayes_sr.plots.catalogue import overview as overview
    from bayes_sr.plots.colours import colour as colour
    from bayes_sr.plots.counts import runs as runs
    from bayes_sr.plots.history import time_series as time_series
    from bayes_sr.plots.management import catch_options as catch_options
    from bayes_sr.plots.management import extinction as extinction
    from bayes_sr.plots.management import stochastic as stochastic
    from bayes_sr.plots.management import yield_profile as yield_profile
    from bayes_sr.plots.outlook import kobe as kobe
    from bayes_sr.plots.outlook import productivity as productivity
    from bayes_sr.plots.outlook import projection as projection
    from bayes_sr.plots.parameters import prior_posterior as prior_posterior
    from bayes_sr.plots.parameters import profile as profile
    from bayes_sr.plots.parameters import refits as refits
    from bayes_sr.plots.parameters import surface as surface
    from bayes_sr.plots.parameters import weights as weights
    from bayes_sr.plots.pooled import capacity as capacity
    from bayes_sr.plots.pooled import groups as groups
    from bayes_sr.plots.pooled import mixed_stock as mixed_stock
    from bayes_sr.plots.pooled import year_effects as year_effects
    from bayes_sr.plots.recruitment import curves as curves
    from bayes_sr.plots.recruitment import log_survival as log_survival
    from bayes_sr.plots.recruitment import residuals as residuals
    from bayes_sr.plots.recruitment import slope as slope
    from bayes_sr.plots.stocks import forest as forest
    from bayes_sr.plots.stocks import shrinkage as shrinkage
    from bayes_sr.plots.stocks import small_multiples as small_multiples
    from bayes_sr.plots.yields import crash_risk as crash_risk
    from bayes_sr.plots.yields import distributions as distributions
    from bayes_sr.plots.yields import equilibrium as equilibrium
    from bayes_sr.plots.yields import per_recruit as per_recruit
    from bayes_sr.plots.yields import uncertainty as uncertainty

_NAMES = {
    "catalogue": "overview",
    "counts": "runs",
    "history": "time_series",
    "management": "catch_options extinction stochastic yield_profile",
    "outlook": "kobe productivity projection",
    "parameters": "prior_posterior profile refits surface weights",
    "pooled": "capacity groups mixed_stock year_effects",
    "recruitment": "curves log_survival residuals slope",
    "stocks": "forest shrinkage small_multiples",
    "colours": "colour",
    "yields": "crash_risk distributions equilibrium per_recruit uncertainty",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
