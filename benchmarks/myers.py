"""Barrowman and Myers' comparison of curves on Myers' database, by maximum likelihood."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from common import announce, hand_written_fit, reference, stocks, timed

import bayes_sr as bsr

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.independent import best_log_likelihood

CURVES = ["beverton_holt", "hockey_stick", "quadratic_hockey_stick", "logistic_hockey_stick"]
VERDICTS = ["arbitrarily low", "well determined", "arbitrarily high"]


def fit_all(series: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for stock, data in series.items():
        for curve in CURVES:
            mle = bsr.fit_mle(data, curve)
            alpha, k = mle.parameters["alpha"], mle.parameters["k"]
            rows.append((curve, stock, alpha, alpha * k, mle.verdict, mle.n_maxima, mle.log_likelihood))
    columns = ["curve", "stock", "alpha", "plateau", "verdict", "maxima", "log_likelihood"]
    return pd.DataFrame(rows, columns=columns).set_index(["curve", "stock"])


if __name__ == "__main__":
    announce()
    with_spr0 = set(pd.read_csv(reference("myers_stocks.csv")).dropna(subset="spr0")["stock"])
    every = stocks("myers_sr.csv")
    chosen = {name: data for name, data in every.items() if name in with_spr0 and len(data) >= 5}
    seconds, table = timed(fit_all, chosen)
    smooth, sharp = table.loc["beverton_holt"], table.loc["hockey_stick"]
    print(
        f"Table 1 on the {len(chosen)} stocks with SPR0 and five pairs (Beverton-Holt down, hockey "
        "stick across)"
    )
    print(pd.crosstab(smooth.verdict, sharp.verdict).reindex(index=VERDICTS, columns=VERDICTS).to_string())
    middle = (smooth.verdict == VERDICTS[1]) & (sharp.verdict == VERDICTS[1])
    for name in ("alpha", "plateau"):
        ratio = (smooth[name] / sharp[name])[middle]
        print(
            f"Beverton-Holt {name} is higher in {(ratio > 1).mean():.1%}; median ratio {ratio.median():.2f}"
        )
    for curve in CURVES[1:]:
        print(f"{curve}: several maxima in {(table.loc[curve].maxima > 1).mean():.1%}")

    others = {
        n: data
        for n, data in every.items()
        if n not in chosen and len(data) >= 4 and data.spawners.nunique() > 1
    }
    table = pd.concat([table, fit_all(others)])
    lead = [
        best_log_likelihood(every[stock], curve) - ours
        for (curve, stock), ours in table.log_likelihood.items()
    ]
    print(
        f"Over {len(lead)} fits, brute force leads by at most {np.max(lead):.1e}, in "
        f"{table.index[np.argmax(lead)]}"
    )

    sample = list(chosen.values())[::60]
    hand_written_fit(sample[0])
    baseline = 10 * np.mean([timed(hand_written_fit, data)[0] for data in sample[1:]])
    print(
        f"The table took {seconds:.1f} s, {seconds / baseline:.2f} of ten hand-written fits "
        f"({baseline:.1f} s)"
    )
