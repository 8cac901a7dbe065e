"""The ages of each year's run: from counts, percentages or proportions to shares and a sample size."""

import re

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.table import Table
from bayes_sr.data.stocks.series import Rows

USUAL_SIZE = 100.0
EFFECTIVE = {"ageess", "ess", "essage", "effectivesamplesize", "neff", "effn"}
COUNTED = {"n", "nage", "agen", "naged", "samplesize", "agesamplesize"}
_SHARE_WORDS = re.compile(
    r"^(?:p|prop|proportion|pct|percent|share|n)(?=[ _.]*(?:age|\d))|%"
    r"|[ _.](?:prop|proportion|pct|percent|share)$"
)


def age_columns(table: Table) -> dict[int, int]:
    """The columns of age classes, and the total age of each."""
    labels = (_SHARE_WORDS.sub("", label.lower()).strip(" _.") for label in table.labels)
    return headers.return_ages(dict(enumerate(labels)))


def shares(by_class: Array, ages: list[int], sizes: Array, rows: Rows, year: Array) -> pd.DataFrame:
    """The columns `age_N`, which sum to 1 or are all blank, and `age_ess`. `sizes` is NaN where not given."""
    counts = pd.DataFrame(np.nan_to_num(by_class).T).groupby(np.array(ages)).sum().T
    total = counts.sum(axis=1).to_numpy()
    sampled = rows.live & (total > 0)
    typical = np.median(total[sampled]) if sampled.any() else 1.0
    whole = 1.0 if typical < 1.5 else 100.0 if (np.abs(total[sampled] - 100) <= 2).mean() > 0.8 else None
    if whole:
        fix = "Check them for a missing age."
        rows.caution(
            "age_shares",
            sampled & (np.abs(total / whole - 1) > 0.03),
            year,
            f"the age shares did not sum to {whole:g}, and were scaled to do so",
            fix,
        )
    # A sample is never worth more than the fish in it.
    size = np.where(np.isnan(sizes), USUAL_SIZE if whole else np.minimum(total, USUAL_SIZE), sizes)
    found = counts.div(np.where(total > 0, total, np.nan), axis=0).add_prefix("age_")
    return found.assign(age_ess=np.where(total > 0, size, 0.0))
