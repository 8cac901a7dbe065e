"""What the models that users are given have in common: the named mean, their own term, and their origin."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.errors import InputError
from bayes_sr.models.terms.additions import EXTRA_TERM

EXPECTED = "expected_log_recruits"
Extra: TypeAlias = Callable[[pd.DataFrame], Any] | None


class Origin(NamedTuple):
    """What a builder made, so that `from_pymc` can tell our part of a model from the user's."""

    fitted: Any
    """A `Problem` or a `Pool`."""
    names: frozenset[str]
    """Those of our own variables."""


_origins: "WeakKeyDictionary[pm.Model, Origin]" = WeakKeyDictionary()
_users_own: "WeakKeyDictionary[pm.Model, set[str]]" = WeakKeyDictionary()


def opened(coords: dict | None, for_user: bool) -> "pm.Model":
    """A user's is part of any model that they have open, as in PyMC. One that we fit never is."""
    if not for_user:
        return pm.Model(coords=coords, model=None)
    model = pm.Model(coords=coords)
    _users_own[model] = set(model.root.named_vars)
    return model


def remembered(model: "pm.Model", fitted: object) -> "pm.Model":
    """Call this once our part of a user's model is complete."""
    if not model.prefix:
        _origins[model.root] = Origin(fitted, frozenset(model.root.named_vars) - _users_own[model])
    return model


def origin_of(model: object) -> Origin:
    if not isinstance(model, pm.Model):
        raise InputError(f"from_pymc takes the PyMC model and then its draws; got {type(model).__name__}.")
    if model.root not in _origins:
        raise InputError(
            "This model did not come from build_model, build_hierarchical_model or build_runs_model, or it "
            "is a copy, such as pm.do makes. Pass the model that the builder returned. To fix a parameter, "
            "give the builder one number as its prior."
        )
    return _origins[model.root]


def add_extra(extra: Extra, rows: pd.DataFrame, dims: str) -> list[Tensor]:
    """The user's term in the open model, if there is one. It has a value for each of the fitted `rows`."""
    from pytensor.graph.traversal import ancestors

    if extra is None:
        return []
    example = "lambda rows: pm.Normal('b') * rows['hatchery'].to_numpy()"
    if not callable(extra):
        raise InputError(f"`extra` must be a function of the fitted rows, such as {example}.")
    model = pm.modelcontext(None)
    before = set(model.root.named_vars)
    given = extra(rows.copy())
    _users_own[model] |= set(model.root.named_vars) - before
    try:
        term = pt.as_tensor(given)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"`extra` must return a PyTensor expression, as in {example}; got {given!r:.60}."
        ) from error
    if term.type.shape not in ((), (None,), (len(rows),)):
        raise InputError(
            f"`extra` must give a value for each of the {len(rows)} rows; its shape is {term.type.shape}."
        )
    constants = [np.asarray(part.data) for part in ancestors([term]) if isinstance(part, pt.TensorConstant)]
    if any(values.ndim and values.dtype.kind == "f" and np.isnan(values).any() for values in constants):
        raise InputError("`extra` uses a column with missing values. Fill them in, or give <exclude_years=>.")
    return [pm.Deterministic(EXTRA_TERM, term + np.zeros(len(rows)), dims=dims)]
