"""`bayes-sr mle`: maximum likelihood."""

import bayes_sr as bsr
from bayes_sr.cli import console, parsing
from bayes_sr.cli.analysis import extinction_rates
from bayes_sr.cli.flags import flag, switch
from bayes_sr.cli.life_options import Life
from bayes_sr.cli.model_options import OneStockModel
from bayes_sr.cli.options import RECRUITMENT, Data, Output, Reading, Texts, stocks_of
from bayes_sr.computer.progress import track
from bayes_sr.errors import InputError, unknown
from bayes_sr.markup import for_the_caller
from bayes_sr.messages import announce, hushed


def mle(
    file: Data,
    model: OneStockModel,
    life: Life,
    output: Output,
    reading: Reading,
    recruitment: str | None = RECRUITMENT,
    jackknife: bool = switch("Also refit without each year in turn."),
    sweep: Texts = flag("NAME=VALUES", "Also refit at each value of a parameter, as in theta=0.1,0.2,0.5."),
    seed: int | None = flag("N", "For drawing a life history that is in doubt. Nothing else here is random."),
) -> None:
    """Find the global maximum of the likelihood, with profile intervals and reference points."""
    import numpy as np
    import pandas as pd

    from bayes_sr.cli.output import finish, show_findings, show_in_full, write
    from bayes_sr.data.collection import one_stock, skipped_in
    from bayes_sr.equilibrium.all_points import Shares
    from bayes_sr.models.conditions import Conditions
    from bayes_sr.report.text import listing_text
    from bayes_sr.report.views.tables import listed_table
    from bayes_sr.results.result import FAILED, Result
    from bayes_sr.sampling.settings import Sampling, choose_seed
    from bayes_sr.workflows.fit_mle import maximise
    from bayes_sr.workflows.steps.pipeline import Plan

    data = reading.read(file, skip_bad=True)
    life = life.for_table(data, file)
    alone = len(stocks_of(data)) == 1
    lives = life.by_stock(stocks_of(data), reading) or {}
    options = model.point_options(life, recruitment)
    conditions = Conditions.of(options["covariates"], recruitment=options["recruitment"], scale=life.scale)
    swept = parsing.numbers(sweep, "--sweep", "theta=0.1,0.2,0.5")
    how = model.arguments()
    specs = model.options(parsing.priors(model.prior)).specs(model.curves())
    plan = Plan(specs, Sampling(0), conditions, Shares(), None)
    output.prepare()
    seed = choose_seed(seed)
    console.options["seed"] = seed

    maxima: list[tuple[object, ...]] = []

    def analyse(rows: pd.DataFrame) -> list[Result]:
        stock = one_stock(rows, None, how["exclude_years"] or [])
        history = lives.get(stock.name)
        fits = [maximise(plan.problem(spec, stock, history)) for spec in specs]
        found: list[Result] = list(fits)
        if history:
            found += [bsr.reference_points(fit, history, seed=seed, **options) for fit in fits]
        if life.further_survivals:
            found += [extinction_rates(fit, life, conditions) for fit in fits]
        if jackknife:
            found += [bsr.jackknife(fit, history, **conditions.to_json()) for fit in fits]
        for name, values in swept.items():
            having = [fit for fit in fits if name in (*fit.parameters, "steepness")]
            if not having:
                raise unknown(
                    "parameter to sweep", name, dict.fromkeys(n for f in fits for n in f.parameters)
                )
            found += [
                bsr.sweep(fit, name, np.ravel(values), history, **conditions.to_json()) for fit in having
            ]
        maxima.extend(
            (f.stock, f.curve, f.parameters["alpha"], f.parameters["k"], f.aicc, f.verdict) for f in fits
        )
        return found

    failed = skipped_in(data)
    results = []
    for stock, rows in track(list(data.groupby("stock")), "Fitting"):
        try:
            with hushed():
                results += analyse(rows)
        except InputError as error:
            if alone:
                raise
            failed[stock] = for_the_caller(error.marked)
            announce([FAILED.finding(f"{stock} failed.", error.marked)])
    if not results:
        raise InputError(f"No stock could be fitted. {next(iter(failed.values()))}")
    if alone:
        show_in_full(results)
    else:
        frame = pd.DataFrame(maxima, columns=["stock", "curve", "alpha", "k", "aicc", "verdict"])
        print(listing_text([listed_table("Maximum likelihood", frame)]))
    show_findings(results)
    write(output, results, failed=failed)
    finish(output, results, failed=failed)
