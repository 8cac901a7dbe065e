"""Every plot. Each takes `ax=` or `fig=` and returns it; given neither, it makes a pyplot figure."""

from bayes_sr.plots import thumbnails as thumbnails
from bayes_sr.plots.catalogue import assessment as assessment
from bayes_sr.plots.catalogue import overview
from bayes_sr.plots.colours import colour
from bayes_sr.plots.counts import runs
from bayes_sr.plots.history import time_series
from bayes_sr.plots.management import catch_options, extinction, stochastic, yield_profile
from bayes_sr.plots.outlook import kobe, performance, productivity, projection
from bayes_sr.plots.outlook import recent as recent
from bayes_sr.plots.parameters import prior_posterior, profile, refits, surface, weights
from bayes_sr.plots.pooled import capacity, groups, mixed_stock, year_effects
from bayes_sr.plots.recruitment import curves, log_survival, residuals, slope
from bayes_sr.plots.stocks import forest, shrinkage, small_multiples
from bayes_sr.plots.yields import crash_risk, distributions, equilibrium, per_recruit, uncertainty

__all__ = [
    "capacity", "catch_options", "colour", "crash_risk", "curves", "distributions", "equilibrium",
    "extinction", "forest", "groups", "kobe", "log_survival", "mixed_stock", "overview", "per_recruit",
    "performance", "prior_posterior", "productivity", "profile", "projection", "refits", "residuals", "runs",
    "shrinkage", "slope", "small_multiples", "stochastic", "surface", "time_series", "uncertainty", "weights",
    "year_effects", "yield_profile",
]  # fmt: skip
