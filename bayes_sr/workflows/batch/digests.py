"""Digests of all that a batch's result depends on, by which a later run knows whether to keep it.

Every field of a plan, a stock and a life history counts, so a new option can never resume stale results.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr._version import __version__
from bayes_sr.curves.curve import Curve
from bayes_sr.data.stock_data import StockData
from bayes_sr.equilibrium.life_history import LifeHistory
from bayes_sr.findings import Finding
from bayes_sr.models.pooled_prior import PooledPrior
from bayes_sr.results.records import frame_json
from bayes_sr.workflows.steps.pipeline import AVERAGE, Plan

_ONLY_WORDS = {"source", "years_asked"}
"""Fields that say where values came from, and change none of them."""


def plan_digests(plan: Plan) -> dict[str, str]:
    """For each of its names. A curve's fit is kept when other curves or the weights change."""
    # A default is the same whether it was given or left out.
    conditions = replace(
        plan.conditions,
        recruitment=plan.conditions.recruitment or "median",
        scale=plan.conditions.scale or 1.0,
    )
    found = {}
    for spec in plan.specs:
        alone = replace(plan, specs=[spec], conditions=conditions, weights=None, recent=False)
        found[spec.curve.name] = digest([__version__, alone])
    found[AVERAGE] = digest([plan.weights, list(found.values())])
    if plan.recent:
        found |= {name: digest([found[name], "recent"]) for name in plan.final_names}
    return found


def stock_digest(plan: Plan, stock: StockData, life: LifeHistory | None) -> str:
    """Of the numbers and of the doubts about them, but not of words such as a file's name."""
    model = plan.model
    may_use_any_column = model.observation.latent or isinstance(model.priors, PooledPrior)
    if not may_use_any_column:
        used = ["stock", "year", "spawners", "recruits", *(effect.name for effect in model.effects)]
        stock = replace(stock, rows=stock.rows.filter(used))
    return digest([stock, life, life and (plan.conditions.scale or life.scale)])


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(_plain(content), sort_keys=True).encode()).hexdigest()


def _plain(value: object) -> object:
    """As JSON can hold it."""
    if isinstance(value, Finding):
        return [value.name, value.years]
    if isinstance(value, pd.DataFrame):
        return frame_json(value)
    if is_dataclass(value):
        parts = {one.name: getattr(value, one.name) for one in fields(value) if one.name not in _ONLY_WORDS}
        if isinstance(value, Curve):  # A function is known only by its values.
            parts["log_g"] = np.round(value.fingerprint, 8)
        return [type(value).__name__, _plain(parts)]
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value if not (isinstance(item, Finding) and item.status == "pass")]
    if callable(value):
        return "a function"
    return np.asarray(value).tolist()
