"""`bayes-sr fit`: posteriors and reference points, for one stock or many."""

import bayes_sr as bsr
from bayes_sr.cli import console, options, parsing
from bayes_sr.cli.analysis import Analysis, compared, extinction_rates, with_status
from bayes_sr.cli.flags import caution_if, flag, given, refuse, switch
from bayes_sr.cli.life_options import Life
from bayes_sr.cli.model_options import SampledModel
from bayes_sr.messages import hushed


def fit(
    file: options.Data,
    model: SampledModel,
    life: Life,
    now: options.Current,
    output: options.Output,
    reading: options.Reading,
    counts: options.Counts,
    sampler: options.Sampler,
    recruitment: str | None = options.RECRUITMENT,
    weights: str = options.WEIGHTS,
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
    analysis = Analysis(file, reading, counts, life, output, skip_bad=True)
    life = analysis.life
    if "recruits" not in analysis.data:
        analysis.need_one_stock()
        refuse({"scheduler": scheduler}, "does not apply to a table by run year")
    analysis.prepare(model, recruitment)
    refuse(dict.fromkeys(given(now), not analysis.lives), "needs reference points. Add --ages or --survival")

    from bayes_sr.cli.output import conclude, finish, show_in_full

    if len(analysis.stocks) > 1 or scheduler:
        console.release()
        several = {"future": future, "retrospective": retrospective, "survival": life.further_survivals}
        several |= dict.fromkeys(given(now), True)
        refuse(several, "in this form applies to one stock at a time. Choose one with --stock")
        how = analysis.how | given(sampler)
        if len(how["curves"]) > 1:
            how["average"] = parsing.weights(weights)
        else:
            caution_if(weights != "evidence", "weights", "there is only one curve")
        how |= {"ages": analysis.lives, "out": output.out, "workers": workers, "client": scheduler}
        batch = bsr.fit_each(analysis.data, **how)
        console.options["seed"] = batch.seed
        show_in_full([batch])
        return finish(output, [batch])
    caution_if(workers is not None, "workers", "there is only one stock")
    with hushed():
        result = analysis.assess(weights, sampler)
        results = with_status(compared(result, future), result, now)
        if life.further_survivals:
            results.append(extinction_rates(result.average, life, result.conditions))
        if retrospective is not None:
            conditions = result.conditions.to_json()
            for each in result.fits.values():
                results.append(bsr.retrospective(each, result.life_history, retrospective, **conditions))
    return conclude(output, results)
