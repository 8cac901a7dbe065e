"""Fits to the same rows, side by side: their evidence, and how well they predict unseen years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.arrays import Z95
from bayes_sr.findings import Finding
from bayes_sr.models.pooled.pool import ALL_STOCKS
from bayes_sr.results.result import Derived
from bayes_sr.results.tables import table


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Derived):
    """Made by `compare`. The evidence and the scores (elpd) are log densities of log R: higher is better."""

    main_plot = "weights"

    stock: str
    table: pd.DataFrame
    """One row for each fit, best first. `elpd_diff` is its score less the best, so never positive."""
    pointwise: pd.DataFrame
    """Each fit's leave-one-out score and Pareto k by year, and whether that year was refitted."""
    method: str
    findings: tuple[Finding, ...] = ()

    @property
    def weights(self) -> dict[str, float]:
        return dict(zip(self.table["curve"], self.table["weight"], strict=True))

    @property
    def title(self) -> str:
        return f"Comparison of curves for {self.stock}, with {self.method} weights"

    def summary(self) -> pd.DataFrame:
        """Each fit's weight and scores; a score's interval is 1.96 standard errors each way."""
        frames = []
        for row in self.table.to_dict("records"):
            rows = [("weight", row["weight"], np.nan, np.nan, np.nan)]
            if "log_bayes_factor" in row:
                rows.append(("log_bayes_factor", row["log_bayes_factor"], np.nan, np.nan, np.nan))
            for name in ("log_evidence", "elpd_loo", "elpd_diff", "elpd_lfo"):
                if not np.isnan(row.get(name, np.nan)):
                    score = row[name]
                    error = row[f"{name}_se"]
                    rows.append((name, score, score - Z95 * error, score + Z95 * error, error))
            frames.append(table(self.stock, row["curve"], rows, ["se"]))
        return pd.concat(frames, ignore_index=True)

    @property
    def one_stock(self) -> str | None:
        return None if self.stock == ALL_STOCKS else self.stock

    def joint_rows(self, prob: float = 0.95) -> pd.DataFrame:
        """Beside an average, the weights shown are those that it used."""
        return self.summary().query("quantity != 'weight'")

    def shown(self) -> pd.DataFrame:
        return self.table
