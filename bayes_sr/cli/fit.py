"""`bayes-sr fit`: posteriors and reference points, for one stock or many."""

from typing import Annotated, Any

from bayes_sr.cli import parsing, results, steps
from bayes_sr.cli.flags import given, option, refuse
from bayes_sr.cli.options import Data, Life, OneStockModel, Output, Reading, Recruitment, Sampler, Weights
from bayes_sr.errors import say


def fit(
    file: Data,
    model: OneStockModel,
    life: Life,
    output: Output,
    reading: Reading,
    sampler: Sampler,
    recruitment: Recruitment = "median",
    weights: Weights = "stacking",
    future: Annotated[
        bool, option("--future", None, "Also score the curves by predicting later years from earlier ones.")
    ] = False,
    retrospective: Annotated[
        int | None, option("--retrospective", "YEARS", "Also refit without each of this many last years.")
    ] = None,
    workers: Annotated[
        int | None, option("--workers", "N", "For many stocks: processes to use. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, option("--scheduler", "ADDRESS", "For many stocks: run on this Dask cluster.")
    ] = None,
) -> None:
    """Fit curves, average them, and find reference points.

    With many stocks, each is fitted by itself. Results go to --out as they finish, and the same command
    resumes an interrupted run.
    """
    with results.heard() as inputs:
        data, stocks = steps.read_any(file, reading)
        lives = life.by_stock(stocks, reading)
    options = steps.point_options(model, life, recruitment)
    results.prepare(output)
    if len(stocks) > 1 or scheduler:
        several = {"future": future, "retrospective": retrospective, "survival": (life.survival or [])[1:]}
        refuse(several, "in this form applies to one stock at a time. Choose one with --stock")
        how = {
            "ages": lives,
            "workers": workers,
            "client": scheduler,
            "at": options.pop("covariates"),
            **options,
        }
        batch = _many(data, model, output, weights, how | given(sampler))
        return results.finish(output, [batch], inputs, batch.ok)
    everything, ok = one_stock(
        data, model, life, lives and lives[stocks[0]], sampler, options, weights, future, retrospective
    )
    results.write(output, everything)
    return results.finish(output, everything, inputs, ok)


def one_stock(
    data: Any,
    model: OneStockModel,
    life: Life,
    history: Any,
    sampler: Sampler,
    options: dict[str, Any],
    weights: str = "stacking",
    future: bool = False,
    peels: int | None = None,
) -> tuple[list[Any], bool]:
    """Fit and print. Returns every result, and whether all can be trusted."""
    import bayes_sr as bsr

    settings = sampler.arguments()
    say(f"Sampling with seed {settings['seed']}.")
    fits = steps.fit_curves(bsr.fit, data, model, history, life.scale, **settings)
    estimates, others = steps.with_average(fits, weights, future)
    points = [bsr.reference_points(estimate, history, **options) for estimate in estimates if history]
    others += steps.salmon_results(estimates[-1], life, options, probability=0.8)
    if peels is not None:
        others += [bsr.retrospective(each, history, peels, **options) for each in fits]
    results.show_stock(estimates, points, others, "median and 95% interval")
    return [*estimates, *points, *others], all(each.check().ok for each in fits)


def _many(data: Any, model: OneStockModel, output: Output, weights: str, how: dict[str, Any]) -> Any:
    import bayes_sr as bsr

    curves = model.curves()
    average = weights if len(curves) > 1 else None
    priors = parsing.priors(model.prior)
    batch = bsr.fit_each(data, curves, priors, average=average, out=output.out, **model.arguments(), **how)
    wanted = ["f_msy", "u_msy"] if how["ages"] else ["alpha"]
    rows = []
    for record in batch.records():
        rows += [row for row in record.table_rows() if row[2] in wanted]
    if rows:
        import pandas as pd

        from bayes_sr.workflows.jobs import TABLE_COLUMNS

        frame = pd.DataFrame(rows, columns=TABLE_COLUMNS).drop(columns=["r_hat", "ess", "not_finite"])
        results.show_table("Median and 95% interval", frame)
    results.show_table(f"{batch.title}, seed {batch.seed}", batch.tally())
    failed = batch.failures.drop_duplicates(["stock", "reason"]).head(20)
    results.show_lines([f"Failed, {row.stock}: {row.reason}" for row in failed.itertuples()])
    return batch
