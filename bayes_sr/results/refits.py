"""The results of `retrospective`, `sweep` and `jackknife`: what moves when a fit is made again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayes_sr.arrays import interval
from bayes_sr.findings import Check, Finding
from bayes_sr.results.result import Derived, Result
from bayes_sr.results.tables import table

HEADLINE = ["alpha", "k", "r_max", "f_msy", "f_crash", "u_msy", "u_crash", "msy", "s_msy"]


@dataclass(frozen=True, eq=False, repr=False)
class Refits(Derived):
    """Made by `retrospective` and `sweep`."""

    main_plot = "refits"

    heading: str
    by: str
    """The column of `rows` that says what was changed."""
    rows: pd.DataFrame
    findings: tuple[Finding, ...]
    original: Result
    """The fit to all the data, or its reference points."""
    table_name: str
    """Under which the command writes it."""

    @property
    def inherited(self) -> Check:
        return self.original.check()

    @property
    def title(self) -> str:
        return self.heading

    @property
    def one_stock(self) -> str | None:
        return self.original.one_stock

    @property
    def table_caption(self) -> str:
        return f"{self.table_name.capitalize()}, by {self.by}"

    @property
    def remarks(self) -> list[str]:
        return list(map(str, self.findings))

    @property
    def notes(self) -> Sequence[str]:
        return self.remarks

    def summary(self) -> pd.DataFrame:
        """Every quantity in every refit. `change` is relative to the original fit."""
        return self.rows.copy()

    def shown(self) -> pd.DataFrame:
        wide = self.rows.pivot(index=self.by, columns="quantity", values="estimate")
        names = [name for name in (*HEADLINE, "log_likelihood") if name in wide and name != self.by]
        return wide[names].reset_index()

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        return {self.table_name: self.summary()}


@dataclass(frozen=True, eq=False, repr=False)
class Jackknife(Refits):
    """Made by `jackknife`. `rows` has the estimates with each year left out."""

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """The full-data estimate, its jackknife standard error and bias, and a normal interval."""
        z = ndtri(interval(prob)[2])
        estimates = self.rows[self.rows["quantity"] != "log_likelihood"]
        rows = []
        for name, refits in estimates.groupby("quantity", sort=False):
            values = refits["estimate"].to_numpy()
            whole = refits["original"].iloc[0]
            with np.errstate(invalid="ignore"):
                error = np.sqrt((len(values) - 1) * values.var())
                bias = (len(values) - 1) * (values.mean() - whole)
                rows.append(
                    (
                        name,
                        whole,
                        whole - z * error,
                        whole + z * error,
                        error,
                        bias,
                        values.min(),
                        values.max(),
                    )
                )
        first = self.rows.iloc[0]
        return table(first["stock"], first["curve"], rows, ["se", "bias", "least", "most"])

    def shown(self) -> pd.DataFrame:
        return self.summary().drop(columns=["stock", "curve"])
