"""`bayes-sr advice`: from the data to the ICES reference points, or to escapement goals."""

from dataclasses import dataclass

import bayes_sr as bsr
from bayes_sr.cli import console, parsing
from bayes_sr.cli.fit import compared, extinction_rates, one_stock_only
from bayes_sr.cli.flags import flag, refuse
from bayes_sr.cli.life_options import Life
from bayes_sr.cli.model_options import SampledModel
from bayes_sr.cli.options import RECRUITMENT, WEIGHTS, Counts, Data, Output, Reading, Sampler, WithLimit
from bayes_sr.errors import InputError
from bayes_sr.messages import hushed, say


@dataclass(frozen=True)
class Rules(WithLimit):
    b_trigger: float | None = flag("SSB", "Default: B_pa.")
    sigma_ssb: float | None = flag("SD", "The SD of log SSB, for B_pa. Default: 0.2.")
    f_cv: float | None = flag("SD", "The innovation SD of the error in log F. Default: 0.212.")
    f_phi: float | None = flag("RHO", "Its autocorrelation. Default: 0.423.")
    ssb_cv: float | None = flag("SD", "The SD of the log SSB that the trigger rule sees. Default: 0.")
    rho: float | None = flag("RHO", "Autocorrelation of recruitment. Default: the fit's, or its residuals'.")
    replicates: int | None = flag("N", "Default: 1000.")


def advice(
    file: Data,
    life: Life,
    rules: Rules,
    model: SampledModel,
    output: Output,
    reading: Reading,
    counts: Counts,
    sampler: Sampler,
    weights: str = WEIGHTS,
    recruitment: str = RECRUITMENT,
    probability: float | None = flag(
        "SHARE", "For salmon: the chance that an escapement range must meet. Default: 0.8."
    ),
) -> None:
    """B_lim, B_pa, B_trigger, F_MSY, its range, F_p05, F_pa and F_lim; with --survival, escapement goals.

    This follows the ICES procedure as commonly scripted. It is not ICES advice.
    """
    chosen = rules.arguments()
    console.hold(output.verbose)
    data, inexact = counts.read(reading, file)
    life = life.for_table(data, file)
    if life.ages is None and not life.survival:
        raise InputError(
            "Advice needs a life history: --ages PATH, or --survival for a stock that spawns once."
        )
    if life.survival:
        refuse(dict.fromkeys(chosen, True), "applies only to --ages")
    else:
        refuse({"probability": probability}, "applies only to --survival")
    stocks = one_stock_only(data, file)
    lives = life.by_stock(stocks, reading, "recent")
    how = model.analysis(life, recruitment) | inexact
    output.prepare()

    from bayes_sr.cli.output import finish, show, write
    from bayes_sr.data.output import write_csv
    from bayes_sr.equilibrium.salmon import PROBABILITY, profile_of
    from bayes_sr.results.of_estimate import OfEstimate
    from bayes_sr.results.result import Result

    with hushed():
        result = bsr.assess(data, lives, weights=parsing.weights(weights), **how, **sampler.arguments())
        points = list(result.points_by_curve.values())
        fitted = [found for found in compared(result) if not isinstance(found, OfEstimate)]
        listed: list[Result]
        if result.age_schedule:
            if recruitment != "median":
                say("--recruitment changes only the equilibrium values, and not the simulation.")
            listed = [bsr.advice(result, seed=result.seed, **chosen), *fitted]
            # The deterministic F_MSY stays out of the tables, where it could pass for the advised one.
            unlisted = points
        else:
            chance = PROBABILITY if probability is None else probability
            goals = profile_of(points[-1], probability=chance, ricker=result.ricker_points)
            listed = [*fitted, *points, goals]
            unlisted = []
            if life.further_survivals:
                listed.append(extinction_rates(result.average, life, result.conditions))
            if output.out:
                write_csv(goals.profile(), output.out / "yield_profile.csv")
    if result.status:
        listed.append(result.status)
    show(listed, unlisted)
    write(output, listed, unlisted)
    finish(output, [*listed, *unlisted])
