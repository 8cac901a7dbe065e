"""A meta-analysis's draws and data as ArviZ's groups, labelled by stock, group and year."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.computer.late import xr
from bayes_sr.models.pooled.assemble_pool import coordinates
from bayes_sr.models.pooled.pool import Pool, group_names
from bayes_sr.models.pooled.year_effects import YEAR_EFFECT
from bayes_sr.models.terms.additions import EXTRA_TERM
from bayes_sr.results.labelled import labelled
from bayes_sr.storage.group import Datasets

_RENAMED = {"year": "run_year"}
"""It holds every river's years, one river after another."""


def _labels_of_states(pool: Pool, dim: str) -> dict[str, Any]:
    """Each place's number, and its stock. A run year or a brood also has its calendar year."""
    name = _RENAMED.get(dim, dim)
    lengths = [part.stop - part.start for part in pool.parts[dim]]
    labels: dict[str, Any] = {name: np.arange(sum(lengths))}
    labels[f"{name}_stock"] = name, np.repeat(pool.stocks, lengths).tolist()
    if dim in ("year", "brood"):
        each = [pool.spec.observation.coords(problem.stock)[dim] for problem in pool.problems]
        labels[f"year_of_{name}"] = name, np.concatenate(each)
    return labels


def arviz_groups(pool: Pool, drawn: Mapping[str, Array], shape: tuple[int, int]) -> Datasets:
    coords: dict[Any, Any] = {**labelled({}, shape).coords, **coordinates(pool)}
    dims: dict[str, str | None] = {YEAR_EFFECT: "group_year", "z_trend": "wave", EXTRA_TERM: "row"}
    for depth in range(len(pool.groups)):
        name, dim = group_names(depth)
        dims |= {name: dim, f"z_{dim}": dim}
    for name in pool.by_group:
        dims |= {name: pool.group_dimension, f"z_{name}": pool.group_dimension}
    if pool.spec.shared:
        coords["effect_group"] = (
            "group_year",
            [pool.group_labels[group] for group in pool.group_years.group],
        )
        coords["effect_year"] = "group_year", pool.group_years.year
    if pool.spec.has_extra_term:
        coords["row"] = np.arange(drawn[EXTRA_TERM].shape[-1])
    for name, dim in pool.states.items():
        dims[name] = _RENAMED.get(dim, dim)
        coords |= _labels_of_states(pool, dim)
    posterior = {
        name: (("chain", "draw", dims.get(name, "stock"))[: values.ndim], values.copy())
        for name, values in drawn.items()
    }
    if not pool.spec.observation.sees_recruits:
        return {"posterior": xr.Dataset(posterior, coords)}
    rows = pool.rows
    by_row = {
        "row": rows.index.to_numpy(),
        "row_stock": ("row", rows["stock"].tolist()),
        "year": ("row", rows["year"].to_numpy()),
    }
    recruits = rows["recruits"].to_numpy()
    return {
        "posterior": xr.Dataset(posterior, coords),
        "observed_data": xr.Dataset(
            {"log_recruits": ("row", np.log(recruits)), "recruits": ("row", recruits)}, by_row
        ),
        "constant_data": xr.Dataset({"spawners": ("row", rows["spawners"].to_numpy())}, by_row),
    }
