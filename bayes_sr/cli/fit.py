"""`bayes-sr fit`: posteriors and reference points, for one stock or many."""

from pathlib import Path
from typing import TYPE_CHECKING

import bayes_sr as bsr
from bayes_sr.cli import console, parsing
from bayes_sr.cli.flags import caution_if, flag, given, refuse, switch
from bayes_sr.cli.life_options import Life
from bayes_sr.cli.model_options import SampledModel
from bayes_sr.cli.options import (
    RECRUITMENT,
    WEIGHTS,
    Counts,
    Current,
    Data,
    Output,
    Reading,
    Sampler,
    stocks_of,
)
from bayes_sr.errors import InputError
from bayes_sr.messages import hushed
from bayes_sr.words import listing

if TYPE_CHECKING:
    import pandas as pd

    from bayes_sr.equilibrium.assessment import Assessment
    from bayes_sr.models.conditions import Conditions
    from bayes_sr.results.estimate import Estimate
    from bayes_sr.results.result import Result


def one_stock_only(data: "pd.DataFrame", file: Path) -> list[str]:
    if len(stocks := sorted(set(data["stock"]))) > 1:
        raise InputError(f"{file} has {len(stocks)} stocks ({listing(stocks)}). Choose one with --stock.")
    return stocks


def fit(
    file: Data,
    model: SampledModel,
    life: Life,
    now: Current,
    output: Output,
    reading: Reading,
    counts: Counts,
    sampler: Sampler,
    recruitment: str = RECRUITMENT,
    weights: str = WEIGHTS,
    future: bool = switch("Also score the curves by predicting later years from earlier ones."),
    retrospective: int | None = flag("YEARS", "Also refit without each of this many last years."),
    workers: int | None = flag("N", "For many stocks: processes to use. Default: one for each core."),
    scheduler: str | None = flag("ADDRESS", "For many stocks: run on this Dask cluster."),
) -> None:
    """Fit curves, and find F_MSY and the stock's status. For a first run:

    \b
      bayes-sr fit stock.csv --ages ages.csv --out results
      bayes-sr fit salmon.csv --survival 1 --out results

    Many stocks are fitted one by one, and an interrupted run resumes.
    """
    console.hold(output.verbose)
    data, inexact = counts.read(reading, file, skip_bad=True)
    life = life.for_table(data, file)
    if "recruits" not in data:
        one_stock_only(data, file)
        refuse({"scheduler": scheduler}, "does not apply to a table by run year")
    lives = life.by_stock(stocks_of(data), reading, "recent")
    how = model.analysis(life, recruitment) | inexact
    refuse(dict.fromkeys(given(now), not lives), "needs reference points. Add --ages or --survival")
    output.prepare()

    from bayes_sr.cli.output import conclude, finish
    from bayes_sr.report.compose.screens import in_full
    from bayes_sr.report.text import listing_text

    if len(stocks_of(data)) > 1 or scheduler:
        console.release()
        several = {"future": future, "retrospective": retrospective, "survival": life.further_survivals}
        several |= dict.fromkeys(given(now), True)
        refuse(several, "in this form applies to one stock at a time. Choose one with --stock")
        how |= given(sampler)
        if len(how["curves"]) > 1:
            how["average"] = parsing.weights(weights)
        else:
            caution_if(weights != "evidence", "weights", "there is only one curve")
        batch = bsr.fit_each(data, ages=lives, out=output.out, workers=workers, client=scheduler, **how)
        print(listing_text(in_full([batch])))
        return finish(output, [batch])
    caution_if(workers is not None, "workers", "there is only one stock")
    with hushed():
        result = bsr.assess(data, lives, weights=parsing.weights(weights), **how, **sampler.arguments())
        results = with_status(compared(result, future), result, now)
        if life.further_survivals:
            results.append(extinction_rates(result.average, life, result.conditions))
        if retrospective is not None:
            conditions = result.conditions.to_json()
            for each in result.fits.values():
                results.append(bsr.retrospective(each, result.life_history, retrospective, **conditions))
    return conclude(output, results)


def extinction_rates(estimate: "Estimate", life: Life, conditions: "Conditions") -> "Result":
    """At every --survival. Those already hold any scale."""
    chosen = {name: value for name, value in conditions.to_json().items() if name != "scale"}
    return bsr.extinction_harvest(estimate, life.further_survivals, **chosen)


def with_status(results: "list[Result]", assessed: "Assessment", now: Current) -> "list[Result]":
    """With the status that the flags ask for, in place of the assessment's own."""
    if not given(now):
        return results
    return [*(r for r in results if r is not assessed.status), bsr.status(assessed, **now.arguments())]


def compared(result: "Assessment", future: bool = False) -> "list[Result]":
    """Its results, with a comparison of the curves even if their weights were given."""
    made = result.average.sources
    if (made or len(result.fits) == 1) and not future:
        return list(result.sources)
    method = result.average.kind if made else "evidence"
    return [
        *(r for r in result.sources if r not in made),
        bsr.compare(result.fits, method=method, future=future),
    ]
