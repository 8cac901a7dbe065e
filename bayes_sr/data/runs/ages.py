"""The ages of each year's run: from counts, percentages or proportions to shares and a sample size."""

import re

import numpy as np
import pandas as pd

from bayes_sr.arrays import Array, Flags
from bayes_sr.data.formats import headers
from bayes_sr.data.formats.table import Table
from bayes_sr.data.kinds import ASSUMED, CHECK_THE_FILE
from bayes_sr.data.stocks.broods import MAIN_SHARE, UNKNOWN_AGE
from bayes_sr.data.stocks.series import Rows
from bayes_sr.findings import Kind

USUAL_SIZE = 100.0
EFFECTIVE = {"ageess", "ess", "essage", "effectivesamplesize", "neff", "effn", "efn"}
COUNTED = {"n", "nage", "agen", "naged", "samplesize", "agesamplesize"}
_SHARE_WORDS = re.compile(
    r"^(?:p|prop|proportion|pct|percent|share|n)(?=[ _.]*(?:age|\d))|%"
    r"|[ _.](?:prop|proportion|pct|percent|share)$"
)

AGE_SHARES = Kind(
    "age_shares", "Age shares that do not add up", reach=0.3, effect=ASSUMED, action=CHECK_THE_FILE
)


def age_columns(table: Table) -> dict[int, int]:
    """The columns of age classes, and the total age of each."""
    labels = (_SHARE_WORDS.sub("", label.lower()).strip(" _.") for label in table.labels)
    return headers.return_ages(dict(enumerate(labels)))


def _usual_total(totals: Array) -> float | None:
    """What a year's ages should sum to: 1 for proportions, 100 for percentages, and None for counts."""
    if not len(totals) or np.median(totals) < 1.5:
        return 1.0
    if (np.abs(totals - 100) <= 2).mean() > 0.8:
        return 100.0
    return None


def _lacks_a_main_age(by_class: Array, rows: Rows, year: Array) -> Flags:
    """The samples with a blank in a main age class. Shares that add up without it show it to be none."""
    total = np.nansum(by_class, axis=1)
    lacking = np.zeros(len(year), bool)
    for own in rows.each(total > 0):
        blank = np.isnan(by_class[own])
        usual = np.nansum(by_class[own] / total[own, None], axis=0) / len(own)
        lacking[own] = blank @ usual > MAIN_SHARE
        if usual_total := _usual_total(total[own][~lacking[own]]):
            lacking[own] &= np.abs(total[own] / usual_total - 1) > 0.03
    meaning = "age samples were not used, since a main age is blank in them"
    rows.caution(UNKNOWN_AGE, lacking, year, meaning, "If no fish of that age were seen, write 0.")
    return lacking


def shares(
    by_class: Array, ages: list[int], sizes: Array, rows: Rows, year: Array, read_before: bool
) -> pd.DataFrame:
    """The columns `age_N`, which sum to 1 or are all blank, and `age_ess`.

    `by_class` is over (row, age class), and `ages` has each class's total age. `sizes` are the effective
    sample sizes, NaN where not given. `read_before` says that the table is one that `read_runs` made.
    """
    by_class = np.where(_lacks_a_main_age(by_class, rows, year)[:, None], np.nan, by_class)
    counts = pd.DataFrame(np.nan_to_num(by_class).T).groupby(np.array(ages)).sum().T
    total = counts.sum(axis=1).to_numpy()
    sampled = rows.live & (total > 0)
    usual_total = _usual_total(total[sampled])
    if usual_total:
        rows.caution(
            AGE_SHARES,
            sampled & (np.abs(total / usual_total - 1) > 0.03),
            year,
            f"the age shares did not sum to {usual_total:g}, and were scaled to do so",
            "Check them for a missing age.",
        )
    # A sample is never worth more than the fish in it.
    default_size = USUAL_SIZE if usual_total else np.minimum(total, USUAL_SIZE)
    size = np.where(np.isnan(sizes), default_size, sizes)
    divisor = np.where(total > 0, total, np.nan)
    if read_before:
        # Shares sum to 1 only within rounding, so dividing by their sum again would move their last digits.
        rounding = 2 * len(ages) * np.finfo(float).eps
        divisor[np.abs(total - 1) <= rounding] = 1.0
    by_age = counts.div(divisor, axis=0).add_prefix("age_")
    return by_age.assign(age_ess=np.where(total > 0, size, 0.0))
