"""`bayes-sr project`: the stock's next years under several ways of fishing."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bayes_sr as bsr
from bayes_sr.cli import options, parsing
from bayes_sr.cli.analysis import Analysis, asks_for_status, compared, with_status
from bayes_sr.cli.flags import flag, given, refuse
from bayes_sr.cli.life_options import Life
from bayes_sr.cli.model_options import SampledModel
from bayes_sr.errors import InputError
from bayes_sr.messages import hushed


@dataclass(frozen=True)
class Scenarios(options.WithLimit):
    f: options.Texts = flag(
        "F",
        "A target F, or one by year: 2025=0.3,2026=0.2. May be repeated. Default: 0 and the median F_MSY.",
    )
    catch: options.Texts = flag("WEIGHT", "A total catch, or one by year. May be repeated.")
    rule: options.Texts = flag(
        "RULE",
        "A harvest rule, as NAME:f=0.3,trigger=60000 and any of cutoff=20000, ramp=catch and "
        "max_change=0.2,0.25. May be repeated.",
    )
    performance_years: Any = flag(
        "YEARS", "The years of the table of catch and risk: 10, or 2035-2044. Default: all that are to come.",
        parser=parsing.count_or_span,
    )  # fmt: skip
    numbers: Path | None = flag(
        "FILE",
        "Numbers at age to start from; of a table by year, the last year's. Default: any that come with the "
        "life history, or else start from the current SSB and F.",
    )
    start_year: int | None = flag("YEAR", "Default: that of the numbers, or of the latest SSB.")
    horizon: int | None = flag("YEARS", "How many years to run after the starting one. Default: 20.")
    b_trigger: float | None = flag("SSB", "Below this SSB, each target F is cut in proportion.")
    rebuild_by: int | None = flag("YEAR", "Also find the highest F that rebuilds by this year.")
    rebuild_to: str | None = flag("LEVEL", "s_msy (the default) or b_lim.")
    probability: float | None = flag("SHARE", "The chance that counts as rebuilt. Default: 0.5.")
    f_cv: float | None = flag("SD", "The innovation SD of the error in log F. Default: 0.")
    f_phi: float | None = flag("RHO", "Its autocorrelation. Default: 0.")
    replicates: int | None = flag("N", "Default: 1000.")


def project(
    file: options.Data,
    scenarios: Scenarios,
    coming: options.ComingYears,
    life: Life,
    now: options.Current,
    model: SampledModel,
    output: options.Output,
    reading: options.Reading,
    counts: options.Counts,
    sampler: options.Sampler,
    weights: str = options.WEIGHTS,
    recruitment: str | None = options.RECRUITMENT,
) -> None:
    """Fit and average curves, then run the stock forward under fixed F values, catches or harvest rules."""
    chosen = scenarios.arguments() | given(coming)
    performance_years = chosen.pop("performance_years", None)
    if "rule" in chosen:
        chosen["rules"] = parsing.rules(chosen.pop("rule"))
    refuse(
        {"rebuild_to": scenarios.rebuild_by is None and scenarios.rebuild_to}, "applies only to --rebuild-by"
    )
    for name in chosen.keys() & {"f", "catch"}:
        chosen[name] = parsing.scenarios(chosen[name], f"--{name}")
    if "horizon" in chosen:
        chosen["years"] = chosen.pop("horizon")
    refuse(
        {"current_spawners": scenarios.numbers and now.current_spawners},
        "and --numbers are two ways to start a projection. Give one",
    )
    chosen |= {
        "spawners": now.current_spawners,
        "spawners_cv": now.current_spawners_cv,
        "current_f": now.current_f,
    }
    if now.current_spawners and now.status_year:  # Then that is the year of those spawners.
        chosen.setdefault("start_year", now.status_year)
        if chosen["start_year"] != now.status_year:
            raise InputError("--status-year and --start-year give --current-spawners two years. Keep one.")
    analysis = Analysis(file, reading, counts, life, output)
    if analysis.life.ages is None:
        raise InputError("A projection needs a life history by age: --ages PATH.")
    analysis.need_one_stock()
    analysis.prepare(model, recruitment, scenarios.replicates)

    from bayes_sr.cli.output import conclude

    with hushed():
        result = analysis.assess(weights, sampler)
        results = compared(result)
        if asks_for_status(now, result):
            results = with_status(results, result, now)
        projection = replace(
            bsr.project(result, seed=result.seed, **chosen), performance_years=performance_years
        )
        if performance_years is not None:
            projection.performance()  # Refuses years that it lacks, before anything is shown.
        results.append(projection)
    conclude(output, results)
