"""What a meta-analysis needs to know of each stock, taken from the table and checked."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayes_sr.data.plausible import FAR_VALUE, code_remedy, far_values, missing_codes
from bayes_sr.errors import DataError, InputError, unknown
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import listing

OUTLIER_FACTOR = 100.0
OUTLIERS = Kind("outliers", "Stocks far from the rest", reach=1, action="Check their units.")


def trait_table(rows: pd.DataFrame, groups: Sequence[str], covariates: Sequence[str]) -> pd.DataFrame:
    """One row for each stock, with its groups as text and its covariates as numbers."""
    traits = pd.DataFrame(index=sorted(set(rows["stock"])))
    for name in groups:
        traits[name] = _one_value_each(rows, name, "group").map(group_label)
    for name in covariates:
        values = _one_value_each(rows, name, "stock-level covariate")
        traits[name] = _numbers(values, f"covariate {name!r}", positive=False)
        if traits[name].nunique() == 1:
            raise DataError(f"Covariate {name!r} is the same for every stock. Leave it out.")
    return traits


def group_label(value: object) -> str:
    """A whole number is the same label as an integer or as a float."""
    if isinstance(value, float | np.floating) and value.is_integer():
        return str(int(value))
    return str(value)


def is_yearly(rows: pd.DataFrame, column: str) -> bool:
    """Whether a covariate changes from year to year in any stock."""
    _need_column(rows, column, "covariate")
    return bool((rows.groupby("stock")[column].nunique() > 1).any())


def _need_column(rows: pd.DataFrame, column: str, role: str) -> None:
    if column not in rows or column in ("stock", "year", "spawners", "recruits"):
        raise unknown(f"{role} column", column, rows.columns[4:])


def amounts(rows: pd.DataFrame, source: str | Mapping[str, float], role: str) -> pd.Series:
    """A positive number for each stock, from a column or a mapping."""
    if isinstance(source, str):
        values = _one_value_each(rows, source, role)
    elif isinstance(source, Mapping | pd.Series):
        values = pd.Series(dict(source), dtype=object).reindex(rows["stock"].unique())
    else:
        raise InputError(f"`{role}` must be a column's name, or a dict from stock to value; got {source!r}.")
    return _numbers(values, role, positive=True)


def _one_value_each(rows: pd.DataFrame, column: str, role: str) -> pd.Series:
    _need_column(rows, column, role)
    values = rows.groupby("stock")[column]
    counts = values.nunique()
    if (counts > 1).any():
        raise DataError(
            f"Column {column!r} varies from year to year in {listing(counts.index[counts > 1])}, but a "
            f"{role} needs one value for each stock. Correct the column."
        )
    if (counts == 0).any():
        raise DataError(
            f"Column {column!r} is empty for {listing(counts.index[counts == 0])}. "
            "Fill it in, or leave those stocks out."
        )
    return values.first()


def _numbers(values: pd.Series, what: str, positive: bool) -> pd.Series:
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    unusable = ~np.isfinite(numbers)
    if positive:
        unusable |= numbers <= 0
    if unusable.any():
        wanted = "a positive number" if positive else "a number"
        raise DataError(
            f"The {what} is missing or not {wanted} for {listing(values.index[unusable])}. Correct it, or "
            "leave those stocks out."
        )
    coded = numbers[missing_codes(numbers.to_numpy(), of_fish=positive)]
    if len(coded):
        raise DataError(
            f"The {what} is {coded.iloc[0]:.12g} for {listing(coded.index)}, far from the other stocks'. "
            f"Correct it, or leave those stocks out. {code_remedy(coded.iloc[0])}"
        )
    return numbers


def far_traits(traits: pd.DataFrame) -> list[Finding]:
    """Cautions about the covariates in a `trait_table`."""
    findings = []
    for name, values in traits.select_dtypes(float).items():
        far = values[far_values(values.to_numpy())]
        if len(far):
            meaning = f"Covariate {name!r} has a value far from all its others."
            findings.append(FAR_VALUE.finding(meaning, f"It is {far.iloc[0]:.10g} for {listing(far.index)}."))
    return findings


def screened(
    rows: pd.DataFrame, spr0: pd.Series | None, action: str, pools_slope: bool
) -> tuple[pd.DataFrame, list[Finding]]:
    """Find stocks whose slope is orders of magnitude from the rest, which is nearly always a unit error."""
    if action not in ("stop", "drop", "keep"):
        raise unknown("choice for outliers", action, ["stop", "drop", "keep"])
    if not pools_slope:
        return rows, []
    # The upper quartile of R/S stands in for the slope: it needs no fit, and one freak year cannot move it.
    slopes = np.log10(rows["recruits"] / rows["spawners"]).groupby(rows["stock"]).quantile(0.75)
    what = "slope"
    cause = (
        "Slopes can be pooled only in common units, and across species only with each stock's SPR0 (<spr0=>)"
    )
    if spr0 is not None:
        slopes = slopes + np.log10(spr0[slopes.index])
        what = "slope times SPR0"
        cause = "Their units probably differ from those of their SPR0"
    apart = slopes - slopes.median()
    apart = apart[apart.abs() > np.log10(OUTLIER_FACTOR)]
    if apart.empty:
        return rows, []

    named = ", ".join(f"{name} ({10**power:.2g} times)" for name, power in apart.items())
    found = (
        f"The {what} of {len(apart)} of {len(slopes)} stocks is orders of magnitude from the median "
        f"stock's: {named}."
    )
    if action == "stop":
        raise DataError(
            f"{found} {cause}. Correct the units, leave those stocks out with <outliers='drop'>, "
            "or pool them as they are with <outliers='keep'>."
        )
    if action == "keep":
        return rows, [OUTLIERS.finding(f"{found} They were pooled as they are.")]
    kept = rows[~rows["stock"].isin(apart.index)]
    return kept, [OUTLIERS.finding(f"{found} They were left out.")]
