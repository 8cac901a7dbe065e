"""`bayes-sr mle`: maximum likelihood."""

from typing import Annotated, Any

from bayes_sr.cli import parsing, results, steps
from bayes_sr.cli.flags import option
from bayes_sr.cli.options import Data, Life, OneStockModel, Output, Reading, Recruitment, Texts
from bayes_sr.errors import InputError, caution, unknown
from bayes_sr.progress import track


def mle(
    file: Data,
    model: OneStockModel,
    life: Life,
    output: Output,
    reading: Reading,
    recruitment: Recruitment = "median",
    jackknife: Annotated[bool, option("--jackknife", None, "Also refit without each year in turn.")] = False,
    sweep: Annotated[
        Texts,
        option("--sweep", "NAME=VALUES", "Also refit at each value of a parameter, as in theta=0.1,0.2,0.5."),
    ] = None,
    seed: Annotated[int | None, option("--seed", "N", "Has no effect here: nothing is random.")] = None,
) -> None:
    """Find the global maximum of the likelihood, with profile intervals and reference points."""
    with results.heard() as inputs:
        data, stocks = steps.read_any(file, reading)
        lives = life.by_stock(stocks, reading) or {}
    options = steps.point_options(model, life, recruitment)
    results.prepare(output)

    import numpy as np
    import pandas as pd

    import bayes_sr as bsr
    from bayes_sr.inference.result import table

    swept = parsing.numbers(sweep, "--sweep", "theta=0.1,0.2,0.5")

    def analyse(rows: Any, history: Any) -> tuple[list[Any], list[Any], list[Any]]:
        fits = steps.fit_curves(bsr.fit_mle, rows, model, history, life.scale)
        points = [bsr.reference_points(each, history, **options) for each in fits if history]
        others = [found for each in fits for found in steps.salmon_results(each, life, options, None)]
        others += [bsr.jackknife(each, history, **options) for each in fits if jackknife]
        for name, values in swept.items():
            if not (having := [each for each in fits if name in each.parameters]):
                raise unknown(
                    "parameter to sweep", name, dict.fromkeys(n for each in fits for n in each.parameters)
                )
            others += [bsr.sweep(each, name, np.ravel(values), history, **options) for each in having]
        return fits, points, others

    failed, done = dict(data.attrs.get("skipped", {})), []
    for stock, rows in track(list(data.groupby("stock")), "Fitting"):
        try:
            done.append(analyse(rows, lives.get(stock)))
        except InputError as error:
            if len(stocks) == 1:
                raise
            failed[stock] = str(error)
    if not done:
        raise InputError(f"No stock could be fitted. {next(iter(failed.values()))}")
    for stock, reason in failed.items():
        caution(f"{stock} failed. {reason}")
    if len(stocks) == 1:
        results.show_stock(*done[0], "with profile intervals (a drop of 2 in log likelihood)")
    else:
        lines = [
            {
                "stock": e.stock,
                "curve": e.curve,
                "alpha": e.parameters["alpha"],
                "k": e.parameters["k"],
                "aicc": e.aicc,
                "verdict": e.verdict,
            }
            for fits, _, _ in done
            for e in fits
        ]
        results.show_table("Maximum likelihood", pd.DataFrame(lines))
    everything = [result for parts in done for part in parts for result in part]
    reasons = [
        table(stock, "", [("failed", np.nan, np.nan, np.nan, why)], ["findings"])
        for stock, why in failed.items()
    ]
    results.write(output, everything, reasons)
    results.finish(output, everything, inputs, not failed, failed)
