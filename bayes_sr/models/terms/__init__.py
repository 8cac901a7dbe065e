"""The terms of a model: log R = log curve(S) + effects + residual, seen through an observation model."""

from typing import Any

from bayes_sr.models.terms.additions import Additions
from bayes_sr.models.terms.ar1 import AR1
from bayes_sr.models.terms.covariate import Covariate
from bayes_sr.models.terms.independent import Independent
from bayes_sr.models.terms.noisy_spawners import NoisySpawners
from bayes_sr.models.terms.observation import Exact
from bayes_sr.models.terms.random_walk import RandomWalk
from bayes_sr.models.terms.regime import Regime
from bayes_sr.models.terms.run_years import RunYears
from bayes_sr.models.terms.shared_years import SharedTrend, YearEffects
from bayes_sr.models.terms.term import Term
from bayes_sr.models.terms.walk_with_ar1 import WalkWithAR1

__all__ = [
    "AR1",
    "Additions",
    "Covariate",
    "Exact",
    "Independent",
    "NoisySpawners",
    "RandomWalk",
    "Regime",
    "RunYears",
    "SharedTrend",
    "WalkWithAR1",
    "YearEffects",
]


def term_from_json(saved: dict[str, Any]) -> Any:
    """The reverse of `Term.to_json`."""
    values: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value for name, value in saved.items()
    }
    return Term.kinds[values.pop("kind")](**values)
