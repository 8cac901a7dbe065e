"""Spawners that are measured with error, in an ordinary table."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.data.stocks.intervals import cv_from, doubt_columns, frame_columns
from bayes_sr.errors import DataError, InputError, unknown
from bayes_sr.findings import Finding
from bayes_sr.models.priors import Prior
from bayes_sr.words import listing, number

SpawnersCV: TypeAlias = float | str | bool | None
_MODEL = "The true spawners are taken to be lognormal about a common mean, independently from year to year."


def _own_columns(rows: pd.DataFrame) -> list[int]:
    """Those that the reader saw beside the spawners, or else those named for them."""
    names = [str(name) for name in rows.columns]
    if (known := rows.attrs.get("spawners_doubt")) and set(known) <= set(names):
        return [names.index(name) for name in known]
    return doubt_columns(frame_columns(rows), names.index("spawners"), rows["spawners"].to_numpy(float))


def with_spawners_cv(rows: pd.DataFrame, given: SpawnersCV) -> tuple[pd.DataFrame | None, list[Finding]]:
    """The rows with the column `spawners_cv`, or None if they are taken as exact; and what is said."""
    if given is False:
        return None, []
    columns, stock = frame_columns(rows), rows["stock"].iloc[0]
    if isinstance(given, str) and (given in columns.names or given != "interval"):
        if given not in columns.names:
            raise unknown("column for spawners_cv", given, [*columns.names[4:], "interval"])
        chosen = [list(columns.names).index(given)]
    else:
        chosen = _own_columns(rows) if given is None or given is True or isinstance(given, str) else []
    cv, source = cv_from(columns, chosen, len(rows)), " and ".join(repr(columns.names[j]) for j in chosen)
    if given is None:
        meaning = (
            f"The table says how well the spawners are known ({source}), but the fit takes them as exact."
        )
        return None, [
            Finding(
                "unused_intervals", "note", meaning, fix="To allow for it, give <spawners_cv='interval'>."
            )
        ] * bool(np.isfinite(cv).any())
    if not chosen and (given is True or isinstance(given, str)):
        raise DataError(
            f"Stock {stock!r} has no interval or CV for its spawners, such as Low and High beside them. Give "
            "spawners_cv (--spawners-cv) a number or a column's name."
        )
    if not chosen:
        if not isinstance(given, int | float | np.number) or not 0 <= given <= 3:
            raise InputError(
                "`spawners_cv` must be a share, such as 0.2 for 20%, a column's name, or 'interval'; got "
                f"{given!r}."
            )
        cv = np.full(len(rows), float(given))
    if (bad := ~((cv >= 0) & (cv <= 3))).any():
        raise DataError(
            f"Stock {stock!r}: {source} gives no CV from 0 to 3 for {listing(rows['year'][bad])}. Fill it in "
            "as a share, "
            "such as 0.2 for 20%, or leave those years out with exclude_years (--exclude-years)."
        )
    if not cv.any():
        return None, []
    size = " to ".join(dict.fromkeys(map(number, (cv.min(), cv.max()))))
    meaning = (
        f"Spawners are seen with lognormal error of CV {size}{f', from {source}' * bool(chosen)}. {_MODEL}"
    )
    said = [Finding("spawners_cv", "note", meaning)]
    if (log_sd(cv) ** 2).mean() > 0.8 * np.log(rows["spawners"]).var():
        meaning = (
            "That error explains nearly all the spread in the spawners, so the data say little of the curve."
        )
        said.append(Finding("no_contrast", "caution", meaning, fix="Check the CV."))
    return rows.assign(spawners_cv=cv), said


def log_sd(cv: Array) -> Array:
    """The SD on the log scale. It is kept above 0, at a size that changes nothing."""
    return np.sqrt(np.log1p(np.maximum(cv, 1e-5) ** 2))


def population_priors(k: Prior) -> dict[str, Prior]:
    """For the true spawners' geometric mean and log SD, given the default prior of k."""
    return {"mean_spawners": k, "sd_log_spawners": Prior.around(np.log(0.6), 1.0)}
