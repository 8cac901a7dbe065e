"""How well each rule for B_lim agrees with the values that ICES had adopted in 2022.

Usage: python benchmarks/b_lim.py
"""

import numpy as np
import pandas as pd
from common import announce, reference

import bayes_sr as bsr
from bayes_sr.workflows.limits.b_lim import choose_b_lim

RULES = ("auto", "empirical", "breakpoint", "lowest", "stock_type")


def main() -> None:
    table = pd.read_csv(reference("ices_2022_sr.csv"))
    ratios = {}
    for stock, rows in table.groupby("stock"):
        stick = bsr.fit(rows.drop(columns="adopted_b_lim"), "hockey_stick", ar1=True, seed=1)
        adopted = rows["adopted_b_lim"].iloc[0]
        ratios[stock] = {rule: choose_b_lim(stick, rule, None, 1)[0].value / adopted for rule in RULES}
    by_rule = pd.DataFrame(ratios).T
    factors = np.maximum(by_rule, 1 / by_rule)
    scores = {
        "within a factor of 1.5": (factors <= 1.5).mean(),
        "over twice or under half": (factors > 2).mean(),
        "median ratio": by_rule.median(),
    }
    print(f"{len(by_rule)} stocks\n{pd.DataFrame(scores).round(3).to_string()}")
    print(by_rule[factors["auto"] > 2].round(2).to_string())


if __name__ == "__main__":
    announce()
    main()
