"""`bayes-sr advice`: from the data to the ICES reference points, or to escapement goals."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import bayes_sr as bsr
from bayes_sr.cli import options, parsing
from bayes_sr.cli.analysis import Analysis, asks_for_status, compared, extinction_rates
from bayes_sr.cli.flags import Arguments, flag, given, refuse
from bayes_sr.cli.life_options import Life
from bayes_sr.cli.model_options import SampledModel
from bayes_sr.errors import InputError
from bayes_sr.messages import hushed, say

if TYPE_CHECKING:
    from bayes_sr.results.result import Result
    from bayes_sr.simulation.advised import Advice


@dataclass(frozen=True)
class Rules(options.WithLimit):
    f_msy: str | None = flag("F", "Apply this F_MSY, or the adopted one, and simulate none.")
    b_trigger: str | None = flag(
        "RULE", "An SSB; percentile, for the 5th percentile of SSB at F_MSY; or adopted. Default: B_pa."
    )
    sigma_ssb: float | None = flag("SD", "The SD of log SSB, for B_pa. Default: the file's, or else 0.2.")
    f_cv: float | None = flag("SD", "The innovation SD of the error in log F. Default: 0.212.")
    f_phi: float | None = flag("RHO", "Its autocorrelation. Default: 0.423.")
    ssb_cv: float | None = flag("SD", "The SD of the log SSB that the trigger rule sees. Default: 0.")
    rho: float | None = flag("RHO", "Autocorrelation of recruitment. Default: the fit's, or its residuals'.")
    replicates: int | None = flag("N", "Default: 1000.")
    recruitment_trim: str | None = flag("SDS", "The most that a residual may be: 2, or -2,3. Default: 3.")
    extreme_trim: str | None = flag("LOW,HIGH", "Also find F_MSY for the mean yield between these quantiles.")

    def arguments(self) -> Arguments:
        chosen = super().arguments()
        for name in chosen.keys() & {"f_msy", "b_trigger"}:
            chosen[name] = parsing.number_or_name(chosen[name])
        for name in chosen.keys() & {"recruitment_trim", "extreme_trim"}:
            chosen |= parsing.numbers([f"{name}={chosen[name]}"], f"--{name.replace('_', '-')}", "0.05,0.95")
        return chosen


@dataclass(frozen=True)
class NextYear:
    HEADING: ClassVar = "Catch options"
    interim_catch: float | None = flag("WEIGHT", "The catch that is assumed for the interim year.")
    interim_f: float | None = flag("F", "Or its F. Default: the last one.")
    f: list[float] | None = flag("F", "A further option, at this F. May be repeated.")
    catch: list[float] | None = flag("WEIGHT", "A further option, of this total catch. May be repeated.")
    numbers: Path | None = flag(
        "FILE",
        "Numbers at age to start from. Default: the file's own, or else start from the current SSB and F.",
    )
    start_year: int | None = flag("YEAR", "Default: that of the numbers, or of the latest SSB.")


def advice(
    file: options.Data,
    life: Life,
    rules: Rules,
    next_year: NextYear,
    coming: options.ComingYears,
    now: options.Current,
    model: SampledModel,
    output: options.Output,
    reading: options.Reading,
    counts: options.Counts,
    sampler: options.Sampler,
    weights: str = options.WEIGHTS,
    recruitment: str | None = options.RECRUITMENT,
    probability: float | None = flag(
        "SHARE", "For salmon: the chance that an escapement range must meet. Default: 0.8."
    ),
) -> None:
    """B_lim, B_trigger, F_MSY, F_pa, F_lim and next year's catch options; with --survival, escapement goals.

    This follows the ICES procedure as commonly scripted. It is not ICES advice.
    """
    chosen = rules.arguments()
    asked = given(next_year) | given(coming)
    analysis = Analysis(file, reading, counts, life, output)
    life = analysis.life
    if life.ages is None and not life.survival:
        raise InputError(
            "Advice needs a life history: --ages PATH, or --survival for a stock that spawns once."
        )
    if life.survival:
        refuse(dict.fromkeys([*chosen, *asked], True), "applies only to --ages")
    else:
        refuse({"probability": probability}, "applies only to --survival")
    analysis.need_one_stock()
    analysis.prepare(model, recruitment, rules.replicates)

    from bayes_sr.cli.output import finish, show, write
    from bayes_sr.equilibrium.salmon import PROBABILITY, profile_of
    from bayes_sr.results.of_estimate import OfEstimate
    from bayes_sr.workflows.results_folder import write_table

    with hushed():
        result = analysis.assess(weights, sampler)
        points = list(result.points_by_curve.values())
        fitted = [found for found in compared(result) if not isinstance(found, OfEstimate)]
        listed: list[Result]
        if result.age_schedule:
            if recruitment not in (None, "median"):
                say("--recruitment changes only the equilibrium values, and not the simulation.")
            advised = bsr.advice(result, seed=result.seed, **chosen)
            listed = [advised, *fitted, *_catch_options(advised, asked, now)]
            status = (
                bsr.status(advised, **now.arguments()) if asks_for_status(now, result) else advised.status
            )
            # The deterministic F_MSY stays out of the tables, where it could pass for the advised one.
            unlisted = points
        else:
            chance = PROBABILITY if probability is None else probability
            goals = profile_of(points[-1], probability=chance, ricker=result.ricker_points)
            listed = [*fitted, *points, goals]
            unlisted = []
            status = bsr.status(result, **now.arguments()) if given(now) else result.status
            if life.further_survivals:
                listed.append(extinction_rates(result.average, life, result.conditions))
            if output.out:
                write_table(goals.profile(), output.out / "yield_profile.csv")
    if status:
        listed.append(status)
    show(listed, unlisted)
    write(output, listed, unlisted)
    finish(output, [*listed, *unlisted])


def _catch_options(advised: "Advice", asked: Arguments, now: options.Current) -> "list[Result]":
    """If there is a state to start from. Where one was asked for, a failure is an error."""
    from bayes_sr.simulation.start import NoStart

    start: Arguments = {"spawners_cv": now.current_spawners_cv, "current_f": now.current_f}
    if "numbers" not in asked:
        start["spawners"] = now.current_spawners
    if now.status_year and now.current_spawners:
        start["start_year"] = now.status_year
    try:
        return [bsr.catch_options(advised, replicates=advised.replicates, **start | asked)]
    except NoStart:
        if asked:
            raise
        return []
