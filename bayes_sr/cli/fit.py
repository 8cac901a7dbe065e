"""`bayes-sr fit`: posteriors and reference points, for one stock or many."""

from typing import TYPE_CHECKING

import bayes_sr as bsr
from bayes_sr.cli import parsing
from bayes_sr.cli.flags import flag, given, refuse, switch
from bayes_sr.cli.options import (
    RECRUITMENT,
    WEIGHTS,
    Data,
    Life,
    OneStockModel,
    Output,
    Reading,
    Sampler,
    stocks_of,
)
from bayes_sr.messages import hushed

if TYPE_CHECKING:
    from bayes_sr.estimates.result import Result
    from bayes_sr.workflows.assessment import Assessment


def fit(
    file: Data,
    model: OneStockModel,
    life: Life,
    output: Output,
    reading: Reading,
    sampler: Sampler,
    recruitment: str = RECRUITMENT,
    weights: str = WEIGHTS,
    future: bool = switch("Also score the curves by predicting later years from earlier ones."),
    retrospective: int | None = flag("YEARS", "Also refit without each of this many last years."),
    workers: int | None = flag("N", "For many stocks: processes to use. Default: one for each core."),
    scheduler: str | None = flag("ADDRESS", "For many stocks: run on this Dask cluster."),
) -> None:
    """Fit curves, average them, and find reference points.

    With many stocks, each is fitted by itself. Results go to --out as they finish, and the same command
    resumes an interrupted run.
    """
    data = reading.read(file, skip_bad=True)
    lives, how = life.by_stock(stocks_of(data), reading, "recent"), model.analysis(life, recruitment)
    output.prepare()

    from bayes_sr.cli.output import conclude, finish
    from bayes_sr.report.terminal import show_batch

    if len(stocks_of(data)) > 1 or scheduler:
        several = {"future": future, "retrospective": retrospective, "survival": life.further_survivals}
        refuse(several, "in this form applies to one stock at a time. Choose one with --stock")
        how |= {"average": parsing.weights(weights) if len(how["curves"]) > 1 else None, **given(sampler)}
        batch = bsr.fit_each(data, ages=lives, out=output.out, workers=workers, client=scheduler, **how)
        show_batch(batch)
        return finish(output, [batch])
    with hushed():
        result = bsr.assess(data, lives, weights=parsing.weights(weights), **how, **sampler.arguments())
        results, options = compared(result, future), result.options
        if life.further_survivals:
            kind, at = options["recruitment"], options["covariates"]
            results.append(
                bsr.extinction_harvest(
                    result.average, life.further_survivals, recruitment=kind, covariates=at
                )
            )
        if retrospective is not None:
            history = lives and lives[result.stock]
            results += [
                bsr.retrospective(fit, history or None, retrospective, **options)
                for fit in result.fits.values()
            ]
    return conclude(output, results)


def compared(result: "Assessment", future: bool = False) -> "list[Result]":
    """Its results, with a comparison of the curves even if their weights were given."""
    made = result.average.sources
    if (made or len(result.fits) == 1) and not future:
        return list(result.sources)
    method = getattr(made[0], "method", "evidence") if made else "evidence"
    return [
        *(r for r in result.sources if r not in made),
        bsr.compare(result.fits, method=method, future=future),
    ]
